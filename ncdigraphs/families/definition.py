"""A family's axioms, with the automata, grammars and plans that are built from them and cached.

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
from ncdigraphs.families.statements import Statement, own_statement, shipped_statement
from ncdigraphs.families.words import check_words, word_automaton
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MH4, NONCROSSING, Space
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.grammar.variants import Constraints, Variant, View
from ncdigraphs.graphs.digraph import Digraph

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.grammar.lexicon import Bans
    from ncdigraphs.kernels.plan import Plan
    from ncdigraphs.logic.checking import Checker
    from ncdigraphs.logic.rules import LabelRule
    from ncdigraphs.parsing.scheme import Scheme

_AS_A_SET = Variant()

_remember = lru_cache(maxsize=512)


@dataclass(frozen=True)
class Definition:
    """`axioms` names the shipped axioms. `compiler` holds the text of the scripts and of the
    user's foma axioms, and `formulas` holds the user's axioms in logic.
    """

    axioms: tuple[str, ...]
    compiler: Compiler
    formulas: tuple[Script, ...] = ()
    space: Space = NONCROSSING

    def __hash__(self) -> int:
        """Each parse hashes a definition, so leave out the scripts, which seldom differ."""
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

    def rules(self) -> "list[LabelRule]":
        """All the rules of the `label_axioms`, including those that mention no label."""
        return [rule for name, each in self.label_axioms().items() for rule in each.rules(name)]

    @_remember
    def label_rules(self) -> "list[LabelRule]":
        """The `rules` that mention a label."""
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
        """Raise if an axiom speaks of labels. An operation on unlabelled graphs calls this."""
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
        """Raise now if an axiom is faulty or too large. The automaton of the rules on labels is
        not tried, since only probabilities need it.
        """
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
        """One form for all the variants that mean the same automaton, so that they share it."""
        if variant.channels is None:
            self.refuse_labels()
        firsts, others, one_derivation, channels = variant
        return Variant(firsts, others, one_derivation and self.space == MH4, channels or ())

    @_remember
    def classes(self, variant: Variant = _AS_A_SET) -> "Classes":
        """The minimal automaton over the parts of a graph."""
        from ncdigraphs.grammar.classes import Classes, intersection

        if variant != (variant := self._normalized(variant)):
            return self.classes(variant)

        def intersect() -> Classes:
            from ncdigraphs.families.factors import factors_of

            factors = factors_of(self, variant)
            with self.explaining_limits(variant):
                return intersection(factors)

        return cached(Classes, [self._fingerprint(), variant], intersect)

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
            with self.explaining_limits(variant):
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
            classes = definition.classes(view.variant).recoloured(
                view.first_colour_of, view.other_colour_of
            )
            return classes.relabelled(view.channel_of).within(self.space)

        lacking = side(other, theirs).judging(lambda verdict: [not any(verdict)])
        with self.explaining_limits():
            outside = intersection([side(self, own), lacking])
            if not any(map(any, outside.verdicts)):
                return None
            return Plan(grammar_of(outside), colours=len(own.other_colour_of))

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
    def explaining_limits(self, variant: Variant = _AS_A_SET) -> Iterator[None]:
        """Add to a `LimitError` which axioms led to it, or for rules on labels, what to do."""
        try:
            yield
        except LimitError as error:
            is_mh4 = self.space == MH4
            if not variant.channels:
                parts = [*self.parts(), *[WIDER] * is_mh4]
                raise LimitError(f"{', '.join(parts) or 'digraph'}: {error}") from None
            without_crossing = f", or try the family without {WIDER}" if is_mh4 else ""
            raise LimitError(
                "use argmax, max or top_k with this family; for probabilities, keep fewer rules "
                f"on labels{without_crossing}. Probabilities need one automaton of all the rules "
                f"of {' and '.join(self.label_axioms())}, which passes a limit: {error}"
            ) from None
