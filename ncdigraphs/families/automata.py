"""The automata and the grammar that are built from a family's definition, and cached."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError
from ncdigraphs.automata.cache import cached
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MH4, TREES
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.grammar.variants import Variant
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST
from ncdigraphs.logic.formulas import LABELS, SETS, WORDS
from ncdigraphs.logic.structures import Structure
from ncdigraphs.rules.definition import Definition
from ncdigraphs.rules.shipped import TREE_AXIOMS

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes

# The smallest automaton of the axioms, without the rules on labels and words.
_FOR_MEMBERSHIP = Variant(one_derivation=False)


def expression(definition: Definition, needed_by: str) -> str:
    """The family's latent strings, in foma."""
    require_grammar(definition)
    if in_logic := [MH4.name] if definition.space == MH4 else list(definition.statements):
        raise InputError(
            f"{needed_by} needs the foma form of every axiom, and there is none for "
            f"{', '.join(in_logic)}; counting by grammar or brute force works with logic, as "
            "do sample, enumerate, compare, classify, coverage, project and parse"
        )
    return definition.in_foma


def classes_of(definition: Definition, variant: Variant | None = None) -> "Classes":
    """The minimal automaton over the parts of a graph."""
    return _classes(definition, _normalized(definition, variant))


def grammar_of(definition: Definition, variant: Variant | None = None) -> Grammar:
    return _grammar(definition, _normalized(definition, variant))


@lru_cache(maxsize=512)
def _classes(definition: Definition, variant: Variant) -> "Classes":
    from ncdigraphs.grammar.classes import Classes, intersection

    def intersect() -> Classes:
        from ncdigraphs.families.factors import explaining_limits, factors_of

        factors = factors_of(definition, variant, partial(classes_of, definition))
        with explaining_limits(definition, variant):
            return intersection(factors)

    return cached(Classes, _identity(definition, variant), intersect)


@lru_cache(maxsize=512)
def _grammar(definition: Definition, variant: Variant) -> Grammar:
    def factor() -> Grammar:
        from ncdigraphs.families.factors import explaining_limits
        from ncdigraphs.grammar.factoring import factored

        classes = _classes(definition, variant)
        with explaining_limits(definition, variant):
            return factored(classes)

    return cached(Grammar, _identity(definition, variant), factor)


def _identity(definition: Definition, variant: Variant) -> list[object]:
    texts = definition.compiler.fingerprint(), [formula.text for formula in definition.formulas]
    return [texts, definition.axioms, definition.space.name, variant]


def _normalized(definition: Definition, variant: Variant | None) -> Variant:
    """One form for all the variants that mean the same automaton, so that they share it. None asks
    for the whole family, which must then have no rule that its automaton lacks.
    """
    if variant is None or definition.space == TREES:
        require_grammar(definition)
    variant = variant or Variant()
    return variant if definition.space == MH4 else variant._replace(one_derivation=False)


def require_grammar(definition: Definition) -> None:
    """Raise unless the family is a set of bare graphs with a grammar."""
    if definition.space == TREES:
        raise InputError(
            "spanning-tree has no grammar, so it gives only membership and the best trees. For "
            "probabilities, counts, samples and comparisons, use out-tree+mh4"
            + (", and leave out the rules" if definition.axioms_on(LABELS, WORDS) else "")
        )
    definition.refuse_labels()


def accepts(
    definition: Definition,
    graph: Digraph,
    variant: Variant = _FOR_MEMBERSHIP,
    colours: Sequence[int] = (),
) -> bool:
    """Whether a graph is a member, leaving aside the rules that the automaton lacks."""
    if definition.space == TREES:
        return not any(WITNESS_AGAINST[axiom](graph) for axiom in TREE_AXIOMS)
    derivation = derive(graph, definition.space, colours)
    return derivation is not None and any(_classes(definition, variant).judge(derivation))


def holds(definition: Definition, structure: Structure) -> bool:
    """Whether a sentence is a member."""
    from ncdigraphs.rules.checking import checker_of

    checker = checker_of(definition, "mask", "search")
    return accepts(definition, structure.graph) and checker.holds(structure)


def check(definition: Definition) -> None:
    """Raise now if an axiom is faulty or too large. The automaton of the rules on labels is not
    tried, since only probabilities need it.
    """
    if definition.space != TREES:
        grammar_of(definition, _FOR_MEMBERSHIP)
    # Working out how a rule is enforced also refuses one that is too large.
    for rule in definition.enforced("search"):
        if definition.space == TREES and SETS in rule.reads:
            raise InputError(
                f"{rule.axiom} has a set variable, in {rule.name}, and spanning-tree has no "
                "automaton to judge one by; use out-tree+mh4"
            )
