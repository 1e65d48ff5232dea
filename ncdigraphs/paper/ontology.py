"""Figure 1 for all n: which sets of axioms some digraph has, and the lattice that they make."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, compress

from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.families.automata import classes_of
from ncdigraphs.families.methods import check_size, counts
from ncdigraphs.families.names import FAMILIES, in_order
from ncdigraphs.grammar.classes import Classes, minimize, product
from ncdigraphs.grammar.smallest import smallest_graphs
from ncdigraphs.rules.definition import analyse
from ncdigraphs.rules.shipped import AXIOMS

FIGURE_1_AXIOMS = tuple(axiom for axiom in AXIOMS if axiom not in ("projective", "inverse"))

MAX_FOR_CLASS_SIZES = 1000

_Axioms = frozenset[str]


@dataclass(frozen=True)
class OntologyClass:
    """A family, and its class: the members that satisfy no further axiom."""

    name: str
    axioms: tuple[str, ...]  # All that its members have in common.
    size: int  # Of the class, at the given n.
    members: int  # Of the family, at the given n.
    example: str | None  # A smallest digraph of the class; None if it is empty for all n.


@dataclass(frozen=True)
class Ontology:
    n: int
    nodes: list[OntologyClass]
    edges: list[tuple[str, str]]  # (wider, narrower), with nothing between them.


def classifier(compiler: Compiler, axioms: Sequence[str]) -> Classes:
    """Classes whose verdict on a graph says which of the axioms hold."""
    return minimize(product([classes_of(analyse((axiom,), compiler)) for axiom in axioms]))


def build_ontology(compiler: Compiler, n: int, all_axioms: bool = False) -> Ontology:
    """Figure 1's classes; or, with `all_axioms`, every distinct family, empty class or not."""
    check_size(n, limit=MAX_FOR_CLASS_SIZES)
    axioms = tuple(AXIOMS) if all_axioms else FIGURE_1_AXIOMS
    examples = smallest_graphs(classifier(compiler, axioms)).items()
    example = {frozenset(compress(axioms, verdict)): graph.encode() for verdict, graph in examples}

    def implied(given: _Axioms) -> _Axioms:
        return frozenset(axioms).intersection(*(held for held in example if given <= held))

    families = set(map(implied, _subsets(axioms))) if all_axioms else set(example)
    names = _names(axioms, implied)
    order = sorted(families, key=lambda held: (len(held), in_order(held)))
    members = {held: counts(analyse(in_order(held), compiler), [n], "grammar")[0] for held in order}
    size: dict[_Axioms, int] = {}
    for held in reversed(order):
        size[held] = members[held] - sum(size[narrower] for narrower in size if held < narrower)
    nodes = [
        OntologyClass(names[held], in_order(held), size[held], members[held], example.get(held))
        for held in order
    ]
    edges = [
        (names[wider], names[narrower])
        for wider, narrower in combinations(order, 2)
        if wider < narrower and not any(wider < between < narrower for between in order)
    ]
    return Ontology(n, nodes, edges)


def _subsets(axioms: Sequence[str]) -> Iterator[_Axioms]:
    """From the smallest to the largest."""
    by_size = (combinations(axioms, size) for size in range(len(axioms) + 1))
    return map(frozenset, chain.from_iterable(by_size))


def _names(axioms: Sequence[str], implied: Callable[[_Axioms], _Axioms]) -> dict[_Axioms, str]:
    """Call each family by the most telling name, with as few axioms added to it as will do."""
    bases = sorted(FAMILIES.items(), key=lambda family: -len(implied(family[1])))
    names: dict[_Axioms, str] = {}
    # Table 2 adds "projective" to its families, so try that axiom first.
    for added in _subsets(sorted(axioms, key=lambda axiom: axiom != "projective")):
        for name, named in bases:
            if named.issubset(axioms):
                names.setdefault(implied(named | added), "+".join([name, *in_order(added)]))
    return names
