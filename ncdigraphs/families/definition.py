"""What a family is made from, and everything that is derived from that, each once.

NumPy, Lark and pyfoma are slow to import, and a count from a cached grammar needs none of them.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script
from ncdigraphs.families.names import AXIOMS, FORMULAS, WIDER
from ncdigraphs.families.statements import (
    Statement,
    component_classes,
    own_statement,
    shipped_statement,
)
from ncdigraphs.families.words import check_words, word_automaton, word_classes
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MAX_CHANNELS, MH4, NONCROSSING, Space
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.grammar.variants import UNCONSTRAINED, Colours, Constraints, Variant, View
from ncdigraphs.graphs.digraph import Digraph

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.grammar.lexicon import Bans
    from ncdigraphs.kernels.plan import Plan
    from ncdigraphs.logic.checking import Checker
    from ncdigraphs.logic.rules import Rule
    from ncdigraphs.parsing.scheme import Scheme

_AS_A_SET = Variant()
_WITHOUT_AUTOMATON = (
    ". Probabilities need one automaton of all the rules on labels; argmax, max and top_k do not"
)

_remember = lru_cache(maxsize=512)


@dataclass(frozen=True)
class Definition:
    """Shipped axioms, a compiler that has the text of the scripts and of users' foma axioms, and
    users' axioms in logic.
    """

    axioms: tuple[str, ...]
    compiler: Compiler
    formulas: tuple[Script, ...] = ()
    space: Space = NONCROSSING

    def __hash__(self) -> int:
        """Every call of the parser looks a definition up, and these two tell most of them apart."""
        return hash((self.axioms, self.formulas))

    def _languages(self) -> dict[str, str]:
        """Each foma axiom's or file's name, with the name that its language has in the scripts."""
        if self.space == MH4:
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
        shipped = {a: shipped_statement(compiler, a) for a in self.axioms if a not in languages}
        return shipped | {f.name: own_statement(compiler, f) for f in self.formulas}

    def parts(self) -> list[str]:
        """The names of the axioms, and then of the files."""
        return list(dict.fromkeys([*self.axioms, *self._languages(), *self.statements()]))

    @_remember
    def label_axioms(self) -> dict[str, Statement]:
        """The axioms and files that speak of labels."""
        return {name: each for name, each in self.statements().items() if each.has_labels()}

    def rules(self) -> "list[Rule]":
        """What those axioms are made of. Some of their rules may have no label in them."""
        return [rule for name, each in self.label_axioms().items() for rule in each.rules(name)]

    @_remember
    def label_rules(self) -> "list[Rule]":
        return [rule for rule in self.rules() if rule.tests]

    @_remember
    def checker(self) -> "Checker":
        from ncdigraphs.logic.checking import Checker

        return Checker(self.label_rules(), self.space)

    @_remember
    def scheme(self, names: tuple[str, ...] | None) -> "Scheme | None":
        """The rules on labels, if there are any, for scores whose label axis has these names."""
        if not self.label_axioms():
            return None
        if names is None:
            raise InputError(
                f"{self._speaks_of_labels()}, so the scores need a label axis with names: "
                "pass labels=[...]",
                f"{self._speaks_of_labels()}, so the scores need a label axis with names: "
                "give --labels FILE, or a list under the key 'labels' in the file",
            )
        from ncdigraphs.parsing.scheme import Scheme

        return Scheme(self.label_rules(), self.space, names)

    def refuse_labels(self) -> None:
        """For all that has no labels to go by."""
        if self.label_axioms():
            raise InputError(
                f"{self._speaks_of_labels()}, and here there are none. What works is distribution "
                "with labels=[...], and `sentence in family` for a Sentence of a corpus",
                f"{self._speaks_of_labels()}, and this command has none to go by. What works is "
                "parse with labelled scores, and classify or draw with a labelled corpus",
            )

    def _speaks_of_labels(self) -> str:
        return f"the axiom {next(iter(self.label_axioms()))} speaks of labels"

    def check(self) -> None:
        """Report now what is faulty or too large, but for the automaton of the rules on labels."""
        self.grammar(Variant(one_derivation=False, channels=()))
        if self.label_axioms():
            self.checker()

    def expression(self, needed_by: str) -> str:
        """The family's latent strings, in foma."""
        self.refuse_labels()
        if in_logic := [WIDER] if self.space == MH4 else list(self.statements()):
            raise InputError(
                f"{needed_by} needs the foma form of every axiom, and there is none for "
                f"{', '.join(in_logic)}; counting by grammar or brute force works with logic, as "
                "do sample, enumerate, compare, classify, coverage, project and parse"
            )
        return self._foma_part()

    def _foma_part(self) -> str:
        return " & ".join(["RegLat", *self._languages().values()])

    @_remember
    def constraints(self) -> dict[str, Automaton]:
        """Each foma axiom's or file's language by itself."""
        return {name: self.compiler.compile(part) for name, part in self._languages().items()}

    @_remember
    def automaton(self) -> Automaton:
        """Reg_lat and the foma axioms."""
        return self.compiler.compile(self._foma_part())

    def _normalized(self, variant: Variant) -> Variant:
        """Variants that mean the same automaton become equal."""
        if variant.channels is None:
            self.refuse_labels()
        firsts, others, one_derivation, channels = variant
        return Variant(firsts, others, one_derivation and self.space == MH4, channels or ())

    @_remember
    def classes(self, variant: Variant = _AS_A_SET) -> "Classes":
        """The minimal automaton."""
        from ncdigraphs.grammar.classes import Classes, intersection

        if variant != (variant := self._normalized(variant)):
            return self.classes(variant)

        def intersect() -> Classes:
            factors = self._factors(variant)
            with self._blame(variant):
                return intersection(factors)

        return cached(Classes, [self._fingerprint(), variant], intersect)

    def _factors(self, variant: Variant) -> "list[Classes]":
        firsts, others, one_derivation, channels = variant

        def plain(classes: "Classes") -> "Classes":
            return classes.recoloured([0] * len(firsts), [0] * len(others))

        if one_derivation:
            ambiguous = self.classes(variant._replace(one_derivation=False))
            words = plain(component_classes(self.compiler))
            return [ambiguous, words.relabelled([0] * ambiguous.channels)]
        if channels:
            from ncdigraphs.logic.checking import is_mask

            unlabelled = self.classes(variant._replace(channels=()))
            rules = (rule for rule in self.label_rules() if not is_mask(rule, self.space))
            with self._blame(variant):
                if len(channels) > MAX_CHANNELS:
                    raise LimitError(
                        f"its rules tell more than {MAX_CHANNELS} kinds of label apart"
                    )
                each = [plain(rule.classes(self.space, channels)) for rule in rules]
            return [unlabelled.relabelled([0] * len(channels)), *each]
        statements = (each for each in self.statements().values() if not each.has_labels())
        axioms = [plain(each.classes(self.space)) for each in statements]
        axioms += [plain(rule.classes(self.space)) for rule in self.rules() if not rule.tests]
        if self.space == MH4:
            return [*axioms, *word_classes(self.compiler, firsts, others)]
        return [self._from_foma(firsts, others), *axioms]

    def _from_foma(self, firsts: Colours, others: Colours) -> "Classes":
        from ncdigraphs.grammar.lexicon import lexicalize
        from ncdigraphs.grammar.relations import PAIRS, classes_of

        automaton, pairs = self.automaton(), self.compiler.shipped().compile(PAIRS)
        if firsts == others == UNCONSTRAINED:
            with self._blame():
                return classes_of(automaton, pairs)
        words = ([word_automaton(self.compiler, w) for w in group] for group in (firsts, others))
        return lexicalize(automaton, pairs, *words)

    def accepts(
        self, graph: Digraph, variant: Variant = _AS_A_SET, colours: Sequence[int] = ()
    ) -> bool:
        """Whether the automaton, which must not have several channels, accepts a graph."""
        if variant.channels is None:
            self.refuse_labels()
        if (derivation := derive(graph, self.space, colours)) is None:
            return False
        return any(
            self.classes(Variant(variant.firsts, variant.others, False, ())).judge(derivation)
        )

    @_remember
    def grammar(self, variant: Variant = _AS_A_SET) -> Grammar:
        if variant != (variant := self._normalized(variant)):
            return self.grammar(variant)

        def factor() -> Grammar:
            from ncdigraphs.grammar.factoring import grammar_of

            classes = self.classes(variant)
            with self._blame(variant):
                return grammar_of(classes)

        return cached(Grammar, [self._fingerprint(), variant], factor)

    def plan(self, variant: Variant) -> "Plan":
        if isinstance(plan := self._plan_or_refusal(variant), str):
            raise LimitError(plan)
        return plan

    @_remember
    def _plan_or_refusal(self, variant: Variant) -> "Plan | str":
        """It can take seconds to find that a grammar is too large, so that is remembered too."""
        from ncdigraphs.kernels.plan import Plan

        try:
            return Plan(self.grammar(variant), colours=len(variant.others))
        except LimitError as error:
            return str(error)

    @_remember
    def plan_outside(self, other: "Definition", own: View, theirs: View) -> "Plan | None":
        """The parser's rules for the members that `other` lacks, or None if there are none."""
        from ncdigraphs.grammar.classes import intersection
        from ncdigraphs.grammar.factoring import grammar_of
        from ncdigraphs.kernels.plan import Plan

        if (self, own) == (other, theirs):
            return None

        def side(definition: Definition, view: View) -> "Classes":
            classes = definition.classes(view.variant).recoloured(view.firsts, view.others)
            return classes.relabelled(view.channels).within(self.space)

        lacking = side(other, theirs).judging(lambda verdict: [not any(verdict)])
        with self._blame():
            outside = intersection([side(self, own), lacking])
            if not any(map(any, outside.verdicts)):
                return None
            return Plan(grammar_of(outside), colours=len(own.others))

    @_remember
    def bans(self, constraints: Constraints) -> "Bans":
        """The arcs that a word with these constraints cannot have."""
        from ncdigraphs.grammar.lexicon import bans_of

        check_words(constraints, self.space)
        tags = self.compiler.shipped().compile("Hlat")
        return bans_of(word_automaton(self.compiler, constraints), tags)

    def _fingerprint(self) -> list[object]:
        formulas = [formula.text for formula in self.formulas]
        return [self.compiler.fingerprint(), formulas, self.axioms, self.space.name]

    @contextmanager
    def _blame(self, variant: Variant = _AS_A_SET) -> Iterator[None]:
        try:
            yield
        except LimitError as error:
            parts = [*self.parts(), *[WIDER] * (self.space == MH4)]
            advice = _WITHOUT_AUTOMATON if variant.channels else ""
            raise LimitError(f"{', '.join(parts) or 'digraph'}: {error}{advice}") from None
