"""A family's axioms, analysed once. The parser, the checker and repair all take this value.

NumPy, Lark and pyfoma are slow to import, and a count from a cached grammar needs none of them.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script
from ncdigraphs.grammar.parts import NONCROSSING, TREES, Space
from ncdigraphs.logic.formulas import LABELS, WORDS, conjuncts
from ncdigraphs.logic.structures import UPOS, Tokens, pattern_in
from ncdigraphs.rules.shipped import AXIOMS, FORMULAS, TREE_AXIOMS
from ncdigraphs.rules.statements import Statement, own_statement, shipped_statement

if TYPE_CHECKING:
    from ncdigraphs.rules.rule import Enforcement, Rule


@dataclass(frozen=True)
class Definition:
    """Get one from `analyse`. Its first four fields say which family it is."""

    axioms: tuple[str, ...]  # The names of the shipped axioms.
    compiler: Compiler  # It has the text of the scripts, and of the user's axioms in foma.
    formulas: tuple[Script, ...]  # The user's axioms in logic.
    space: Space
    # Each axiom or file in foma, with the name that its language has in the scripts.
    languages: dict[str, str] = field(compare=False)
    statements: dict[str, Statement] = field(compare=False)  # Each axiom or file in logic.
    # The conjuncts of the statements on labels or words, and of all where there is no automaton.
    rules: "tuple[Rule, ...]" = field(compare=False)

    def __hash__(self) -> int:
        """Each parse hashes its definition, so leave out the scripts, which seldom differ."""
        return hash((self.axioms, self.formulas))

    def __reduce__(self) -> tuple[object, ...]:
        return analyse, (self.axioms, self.compiler, self.formulas, self.space)

    def enforced(self, *ways: "Enforcement") -> "list[Rule]":
        return [rule for rule in self.rules if rule.enforcement in ways]

    @cached_property
    def has_rules(self) -> bool:
        """Whether the family asks for more than its automaton does."""
        return bool(self.enforced("mask", "search"))

    def parts(self) -> list[str]:
        """The names of the axioms, and then of the files."""
        return list(dict.fromkeys([*self.axioms, *self.languages, *self.statements]))

    @property
    def in_foma(self) -> str:
        """The expression for Reg_lat and the axioms that are in foma."""
        return " & ".join(["RegLat", *self.languages.values()])

    @property
    def has_only_trees(self) -> bool:
        return TREE_AXIOMS.issubset(self.axioms)

    @lru_cache(maxsize=512)  # noqa: B019 (a Definition is a value)
    def has_all_trees(self, root: str | None) -> bool:
        """Whether the automaton has every tree of its space, with this kind of root."""
        others = (each for name, each in self.statements.items() if name not in TREE_AXIOMS)
        if any(each.is_on_bare_graphs for each in others):
            return False
        return all(root == "single" and rule.is_one_root for rule in self.enforced("automaton"))

    @lru_cache(maxsize=512)  # noqa: B019
    def axioms_on(self, *topics: str) -> list[str]:
        """The axioms and files that read LABELS, WORDS, or either."""
        return [*dict.fromkeys(rule.axiom for rule in self.rules if rule.reads & {*topics})]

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
        tests = {test: rule.axiom for rule in self.rules for test in rule.word_tests}
        on_upos = [test for test in tests if test.columns == ("upos",)]
        if not on_upos or any("_" in test.values for test in on_upos):
            return None
        return f"the axiom {tests[on_upos[0]]} tests UPOS"

    @cached_property
    def named_labels(self) -> list[str]:
        names = {name for rule in self.rules for test in rule.tests for name in test}
        return sorted(name for name in names if pattern_in(name) is None)

    def refuse_labels(self) -> None:
        """Raise if an axiom speaks of labels or words. An operation on bare graphs calls this."""
        if cause := self.speaks_of(LABELS) or self.speaks_of(WORDS):
            raise InputError(
                f"{cause}, and here there are none. What works is distribution with labels=[...] "
                "and tokens=[...], and `sentence in family` for a Sentence of a corpus",
                f"{cause}, and this command works on arcs alone. What works is parse with labelled "
                "scores, and classify, draw or repair with a labelled corpus",
            )


@lru_cache(maxsize=512)
def analyse(
    axioms: tuple[str, ...],
    compiler: Compiler,
    formulas: tuple[Script, ...] = (),
    space: Space = NONCROSSING,
) -> Definition:
    """The paper's axioms come from foma where graphs have bracket strings, and otherwise from
    logic. Those that make a tree need neither where the space has only trees.
    """
    languages = {}
    if space == NONCROSSING:
        languages = {axiom: AXIOMS[axiom].definition() for axiom in axioms if axiom in AXIOMS}
        for number, (name, _) in enumerate(compiler.constraints, 1):
            languages[f"./{name}" if name in FORMULAS else name] = f"Constraint{number}"
    in_logic = (a for a in axioms if a not in (TREE_AXIOMS if space == TREES else languages))
    statements = {a: shipped_statement(compiler, a, TREE_AXIOMS.issubset(axioms)) for a in in_logic}
    statements |= {file.name: own_statement(compiler, file) for file in formulas}
    rules = []
    for axiom, statement in statements.items():
        if not statement.is_on_bare_graphs or space == TREES:
            from ncdigraphs.rules.rule import Rule

            parts = conjuncts(statement.name, statement.formula)
            for at, (formula, name) in enumerate(parts.items()):
                rules.append(Rule(axiom, name, formula, space, [statement.identity(), at]))
    return Definition(axioms, compiler, formulas, space, languages, statements, tuple(rules))
