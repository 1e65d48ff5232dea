"""The automata, grammars and plans that are built from a family's axioms, and cached."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.automata.cache import cached
from ncdigraphs.families.axioms import Axioms, remember
from ncdigraphs.families.names import TREE_AXIOMS, axioms_of
from ncdigraphs.families.words import check_words, word_automaton
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MH4, TREES
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.grammar.variants import Constraints, Variant, View
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST
from ncdigraphs.logic.structures import Structure

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.grammar.lexicon import Bans
    from ncdigraphs.kernels.plan import Plan

# The smallest automaton of the axioms, without the rules on labels and words.
_FOR_MEMBERSHIP = Variant(one_derivation=False)


class Definition(Axioms):
    def projective_trees(self) -> "Definition":
        """That family, from the same scripts."""
        return Definition(axioms_of("projective-tree"), self.compiler)

    def check(self) -> None:
        """Raise now if an axiom is faulty or too large. The automaton of the rules on labels is
        not tried, since only probabilities need it.
        """
        if self.space != TREES:
            self.grammar(_FOR_MEMBERSHIP)
        for rule in self.rules():
            if self.space == TREES and rule.formula.has_sets:
                raise InputError(
                    f"{rule.axiom} has a set variable, in {rule.name}, and spanning-tree has no "
                    "automaton to judge one by; use out-tree+mh4"
                )
        if self.has_rules:
            self.checker()

    def _normalized(self, variant: Variant | None) -> Variant:
        """One form for all the variants that mean the same automaton, so that they share it. None
        asks for the whole family, which must then have no rule that its automaton lacks.
        """
        self._refuse_trees()
        if variant is None:
            self.refuse_labels()
            variant = Variant()
        return variant if self.space == MH4 else variant._replace(one_derivation=False)

    def classes(self, variant: Variant | None = None) -> "Classes":
        """The minimal automaton over the parts of a graph."""
        return self._classes(self._normalized(variant))

    @remember
    def _classes(self, variant: Variant) -> "Classes":
        from ncdigraphs.grammar.classes import Classes, intersection

        def intersect() -> Classes:
            from ncdigraphs.families.factors import factors_of

            factors = factors_of(self, variant, self.classes)
            with self.explaining_limits(variant):
                return intersection(factors)

        return cached(Classes, [self._fingerprint(), variant], intersect)

    def accepts(
        self, graph: Digraph, variant: Variant = _FOR_MEMBERSHIP, colours: Sequence[int] = ()
    ) -> bool:
        """Whether a graph is a member, leaving aside the `rules`."""
        if self.space == TREES:
            return not any(WITNESS_AGAINST[axiom](graph) for axiom in TREE_AXIOMS)
        derivation = derive(graph, self.space, colours)
        return derivation is not None and any(self._classes(variant).judge(derivation))

    def holds(self, structure: Structure) -> bool:
        """Whether a sentence is a member."""
        return self.accepts(structure.graph) and self.checker().holds(structure)

    def grammar(self, variant: Variant | None = None) -> Grammar:
        return self._grammar(self._normalized(variant))

    @remember
    def _grammar(self, variant: Variant) -> Grammar:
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

    @remember
    def _plan_or_refusal(self, variant: Variant) -> "Plan | str":
        """It can take seconds to find that a grammar is too large, so that is remembered too."""
        from ncdigraphs.kernels.plan import Plan

        try:
            return Plan(self.grammar(variant), colours=len(variant.others))
        except LimitError as error:
            return str(error)

    @remember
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

    @remember
    def bans(self, constraints: Constraints) -> "Bans":
        """The arcs that a word with these constraints cannot have."""
        from ncdigraphs.grammar.lexicon import bans_of

        check_words(constraints, self.space)
        tags = self.compiler.shipped().compile("Hlat")
        return bans_of(word_automaton(self.compiler, constraints), tags)

    def _fingerprint(self) -> list[object]:
        formulas = [formula.text for formula in self.formulas]
        return [self.compiler.fingerprint(), formulas, self.axioms, self.space.name]
