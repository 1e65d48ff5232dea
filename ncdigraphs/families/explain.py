"""Why a digraph is outside a family: a witness in the graph, and a pattern in its latent string."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ncdigraphs.families.definition import Definition
from ncdigraphs.families.names import AXIOMS
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import (
    WITNESS_AGAINST,
    Witness,
    number_from_one,
    outside_every_family,
)

# What every family asks before its own axioms.
BASIC = "loop-free and noncrossing"


class Failure(NamedTuple):
    axiom: str
    witness: Witness
    pattern: slice | None  # Of the latent symbols, where the graph has them.

    def describe(self, name: Callable[[int], str] = number_from_one) -> str:
        witness = self.witness.describe(name)
        return witness if self.axiom == BASIC else f"not {self.axiom}: {witness}"


def failures(graph: Digraph, definition: Definition) -> Iterator[Failure]:
    """The axioms that the graph breaks. The automata decide, and the definitions explain."""
    if witness := outside_every_family(graph):
        yield Failure(BASIC, witness, None)
        for axiom in definition.axioms:
            if witness := WITNESS_AGAINST[axiom](graph):
                yield Failure(axiom, witness, None)
        return
    symbols = graph.encode(latent=True).split()
    for name, automaton in definition.constraints().items():
        if pattern := automaton.forbidden_pattern(symbols):
            witness = WITNESS_AGAINST[name](graph) if name in AXIOMS else None
            yield Failure(name, witness or _brackets_at(symbols, pattern), pattern)


def _brackets_at(symbols: list[str], pattern: slice) -> Witness:
    """For an axiom that has no definition but its script: where the pattern stands."""
    first, last = (symbols[:end].count("}") for end in (pattern.start, pattern.stop))
    if first == last:
        return Witness("the brackets of {}", ((first,),), frozenset())
    return Witness("the brackets from {} to {}", ((first,), (last,)), frozenset())
