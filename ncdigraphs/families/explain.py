"""Why a digraph is outside a family: a witness in the graph, and a pattern in its latent string."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ncdigraphs.families.definition import Definition
from ncdigraphs.families.names import FORMULAS
from ncdigraphs.families.statements import Statement
from ncdigraphs.grammar.derivations import Derivation, derive
from ncdigraphs.grammar.parts import MH4, NONCROSSING, Space
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import (
    WITNESS_AGAINST,
    Witness,
    number_from_one,
    outside_mh4,
    outside_noncrossing,
)

# What every family of a space asks before its own axioms, and the witness against that.
_DEMANDS = {
    NONCROSSING: ("loop-free and noncrossing", outside_noncrossing),
    MH4: ("loop-free and MH4", outside_mh4),
}
BASIC = {space: demand for space, (demand, _) in _DEMANDS.items()}


class Failure(NamedTuple):
    axiom: str
    witness: Witness
    pattern: slice | None  # Of the latent symbols, where the graph has them.

    def describe(self, name: Callable[[int], str] = number_from_one) -> str:
        witness = self.witness.describe(name)
        return witness if self.axiom in BASIC.values() else f"not {self.axiom}: {witness}"


def outside_space(graph: Digraph, space: Space) -> Failure | None:
    """Why no family of the space has the graph."""
    demand, against = _DEMANDS[space]
    return Failure(demand, witness, None) if (witness := against(graph)) else None


def failures(graph: Digraph, definition: Definition) -> Iterator[Failure]:
    """The axioms that the graph breaks. The automata decide, and the definitions explain."""
    if (derivation := derive(graph, definition.space)) is None:
        if failure := outside_space(graph, definition.space):
            yield failure
        for axiom in definition.axioms:
            if witness := WITNESS_AGAINST[axiom](graph):
                yield Failure(axiom, witness, None)
        return
    languages, statements = definition.constraints(), definition.statements()
    symbols = graph.encode(latent=True).split() if languages else []
    for name in definition.parts():
        witness = WITNESS_AGAINST[name](graph) if name in FORMULAS else None
        if name in languages:
            if pattern := languages[name].forbidden_pattern(symbols):
                yield Failure(name, witness or _brackets_at(symbols, pattern), pattern)
        elif not any(statements[name].classes(definition.space).judge(derivation)):
            witness = witness or _culprits(statements[name], definition, graph, derivation)
            yield Failure(name, witness, None)


def _culprits(
    statement: Statement, definition: Definition, graph: Digraph, derivation: Derivation
) -> Witness:
    """For a user's formula: the values of its variables that break it."""
    from ncdigraphs.logic.blame import culprits
    from ncdigraphs.logic.formulas import is_set

    values = culprits(statement.formula(), definition.space, derivation)
    each = (f"{name} = {{{{{{}}}}}}" if is_set(name) else f"{name} = {{}}" for name in values)
    wording = f"it fails for {', '.join(each)}" if values else "the formula is false"
    named = {vertex for vertices in values.values() for vertex in vertices}
    arcs = frozenset(arc for arc in graph.arcs if named.issuperset(arc))
    return Witness(wording, tuple(map(tuple, values.values())), arcs, ", ")


def _brackets_at(symbols: list[str], pattern: slice) -> Witness:
    """For an axiom that has no definition but its script: where the pattern stands."""
    first, last = (symbols[:end].count("}") for end in (pattern.start, pattern.stop))
    if first == last:
        return Witness("the brackets of {}", ((first,),), frozenset())
    return Witness("the brackets from {} to {}", ((first,), (last,)), frozenset())
