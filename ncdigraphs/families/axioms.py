"""A family's axioms: where each is stated, its rules, and what they leave no room for.

NumPy, Lark and pyfoma are slow to import, and a count from a cached grammar needs none of them.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError, LimitError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named
from ncdigraphs.families.names import AXIOMS, FORMULAS, TREE_AXIOMS
from ncdigraphs.families.statements import Statement, own_statement, shipped_statement
from ncdigraphs.grammar.parts import MH4, NONCROSSING, TREES, Space
from ncdigraphs.grammar.variants import Variant
from ncdigraphs.logic.spelling import Spelling
from ncdigraphs.logic.structures import UPOS, Tokens, pattern_in

if TYPE_CHECKING:
    from ncdigraphs.logic.checking import Checker
    from ncdigraphs.logic.formulas import Fix
    from ncdigraphs.logic.rules import Rule
    from ncdigraphs.parsing.scheme import Scheme

remember = lru_cache(maxsize=512)


@dataclass(frozen=True)
class Axioms:
    """`axioms` names the shipped axioms. `compiler` holds the text of the scripts and of the
    user's foma axioms, and `formulas` holds the user's axioms in logic.
    """

    axioms: tuple[str, ...]
    compiler: Compiler
    formulas: tuple[Script, ...] = ()
    space: Space = NONCROSSING

    def __hash__(self) -> int:
        """Each parse hashes its axioms, so leave out the scripts, which seldom differ."""
        return hash((self.axioms, self.formulas))

    def _languages(self) -> dict[str, str]:
        """Each foma axiom's or file's name, with the name that its language has in the scripts."""
        if self.space != NONCROSSING:
            return {}
        files = enumerate(self.compiler.constraints, 1)
        shipped = {axiom: AXIOMS[axiom].definition() for axiom in self.axioms if axiom in AXIOMS}
        return shipped | {
            f"./{source.name}" if source.name in FORMULAS else source.name: f"Constraint{number}"
            for number, source in files
        }

    def statements(self) -> dict[str, Statement]:
        """The axioms and files that are in logic, by name."""
        languages, compiler = self._languages(), self.compiler
        elsewhere = TREE_AXIOMS if self.space == TREES else languages
        shipped = {
            a: shipped_statement(compiler, a, self.has_only_trees)
            for a in self.axioms
            if a not in elsewhere
        }
        return shipped | {f.name: own_statement(compiler, f) for f in self.formulas}

    def parts(self) -> list[str]:
        """The names of the axioms, and then of the files."""
        return list(dict.fromkeys([*self.axioms, *self._languages(), *self.statements()]))

    @property
    def has_only_trees(self) -> bool:
        return TREE_AXIOMS.issubset(self.axioms)

    @remember
    def has_all_trees(self, root: str | None) -> bool:
        """Whether only its `rules` can keep out a tree of its space, with this kind of root."""
        others = [each for name, each in self.statements().items() if name not in TREE_AXIOMS]
        return all(each.topics() for each in others) and all(
            rule in self.rules() or (root == "single" and rule.is_one_root)
            for rule in self.all_rules()
        )

    @remember
    def axioms_on(self, *topics: str) -> list[str]:
        """The axioms and files that speak of "labels", of "words", or of either."""
        return [name for name, each in self.statements().items() if {*topics} & {*each.topics()}]

    def speaks_of(self, topic: str) -> str | None:
        """How an error starts if the topic is missing, or None if no axiom needs it."""
        return next((f"the axiom {name} speaks of {topic}" for name in self.axioms_on(topic)), None)

    def lacks_tags(self, tokens: Tokens) -> str | None:
        """How an error starts if an axiom needs UPOS, and none of these words has one."""
        tags = {token.upos for token in tokens if token}
        if tags and "valid-ud" in self.axioms and tags.isdisjoint(UPOS):
            return "the axiom valid-ud needs UD's tags in UPOS"
        if tags != {"_"}:
            return None
        tests = {test: rule.axiom for rule in self.rules() for test in rule.word_tests}
        on_upos = [test for test in tests if test.columns == ("upos",)]
        if not on_upos or any("_" in test.values for test in on_upos):
            return None
        return f"the axiom {tests[on_upos[0]]} tests UPOS"

    def all_rules(self) -> "list[Rule]":
        """The rules of the axioms on labels or words, and of all axioms where none can be an
        automaton.
        """
        split = (
            each.rules(name)
            for name, each in self.statements().items()
            if each.topics() or self.space == TREES
        )
        return [rule for rules in split for rule in rules]

    @remember
    def rules(self) -> "list[Rule]":
        """Those of `all_rules` that are no part of the family's automaton."""
        is_all = self.space == TREES
        return [rule for rule in self.all_rules() if is_all or rule.tests or rule.word_tests]

    @remember
    def named_labels(self) -> list[str]:
        names = {name for rule in self.rules() for test in rule.tests for name in test}
        return sorted(name for name in names if pattern_in(name) is None)

    def fixes(self) -> "list[tuple[Fix, Rule]]":
        """The users' fixes and then the shipped ones, each with a rule here that it serves."""
        from ncdigraphs.logic.reader import read
        from ncdigraphs.logic.rules import rules_of

        rules = {rule.formula.where: rule for rule in self.all_rules()}
        groups = [own_statement(self.compiler, file).files for file in self.formulas]
        shipped = shipped_statement(self.compiler, "valid-ud").files
        groups.append((*shipped, script_named(self.compiler.scripts, "ud-fixes.mso")))
        served = []
        for *earlier, file in groups:
            for fix in read(file, tuple(earlier)).fixes:
                named = (each.formula.where for each in rules_of("", fix.name, fix.rule, None))
                own = [(fix, rules[where]) for where in named if where in rules]
                if not own and file in self.formulas:
                    raise ScriptError(f"{fix.where}: {fix.name} is no rule of this family")
                served += own
        return served

    def spelling(self, fixes: "Iterable[Fix]" = ()) -> Spelling:
        """A new check on the tests in the users' rules, and in their `fixes`."""
        formulas = [rule.formula for rule in self.rules()] + [fix.pattern for fix in fixes]
        return Spelling(formulas, [file.name for file in self.formulas])

    @cached_property
    def has_rules(self) -> bool:
        """Every parse asks this, and a property is quicker than `remember`."""
        return bool(self.rules())

    @remember
    def checker(self) -> "Checker":
        from ncdigraphs.logic.checking import Checker

        return Checker(self.rules(), self.space)

    @remember
    def scheme(self, names: tuple[str, ...] | None) -> "Scheme":
        """The `rules`, for scores whose label axis has these names."""
        from ncdigraphs.parsing.scheme import Scheme

        return Scheme(self.rules(), self.space, names)

    def refuse_labels(self) -> None:
        """Raise if an axiom speaks of labels or words. An operation on bare graphs calls this."""
        if cause := self.speaks_of("labels") or self.speaks_of("words"):
            raise InputError(
                f"{cause}, and here there are none. What works is distribution with labels=[...] "
                "and tokens=[...], and `sentence in family` for a Sentence of a corpus",
                f"{cause}, and this command works on arcs alone. What works is parse with labelled "
                "scores, and classify, draw or repair with a labelled corpus",
            )

    def require_grammar(self) -> None:
        """Raise unless the family is a set of bare graphs with a grammar."""
        self._refuse_trees()
        self.refuse_labels()

    def _refuse_trees(self) -> None:
        if self.space == TREES:
            raise InputError(
                "spanning-tree has no grammar, so it gives only membership and the best trees. For "
                "probabilities, counts, samples and comparisons, use out-tree+mh4"
                + (", and leave out the rules" if self.axioms_on("labels", "words") else "")
            )

    def expression(self, needed_by: str) -> str:
        """The family's latent strings, in foma."""
        self.require_grammar()
        if in_logic := [MH4.name] if self.space == MH4 else list(self.statements()):
            raise InputError(
                f"{needed_by} needs the foma form of every axiom, and there is none for "
                f"{', '.join(in_logic)}; counting by grammar or brute force works with logic, as "
                "do sample, enumerate, compare, classify, coverage, project and parse"
            )
        return self._foma_part()

    def _foma_part(self) -> str:
        return " & ".join(["RegLat", *self._languages().values()])

    @remember
    def constraints(self) -> dict[str, Automaton]:
        """Each foma axiom's or file's language by itself."""
        return {name: self.compiler.compile(part) for name, part in self._languages().items()}

    @remember
    def automaton(self) -> Automaton:
        """Reg_lat and the foma axioms."""
        return self.compiler.compile(self._foma_part())

    @contextmanager
    def explaining_limits(self, variant: Variant | None = None) -> Iterator[None]:
        """Add to a `LimitError` which axioms led to it, or for rules on labels, what to do."""
        try:
            yield
        except LimitError as error:
            is_mh4 = self.space == MH4
            if not (variant and variant.channel_labels):
                parts = [*self.parts(), *[MH4.name] * is_mh4]
                raise LimitError(f"{', '.join(parts) or 'digraph'}: {error}") from None
            without_crossing = ", or try the family without mh4" if is_mh4 else ""
            raise LimitError(
                "use argmax, max or top_k with this family; for probabilities, keep fewer rules "
                f"on labels{without_crossing}. Probabilities need one automaton of all the rules "
                f"of {' and '.join(self.axioms_on('labels'))}, which passes a limit: {error}"
            ) from None
