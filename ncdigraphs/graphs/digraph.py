"""An ordered digraph."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ncdigraphs._errors import Error, InputError, whole_number
from ncdigraphs.graphs import brackets
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.latent import tag

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, init=False, repr=False, slots=True)
class Digraph:
    """The vertices 0..n-1 in their order, and a set of (head, dependent) arcs.

    Arcs may cross, as in the `mh4` families. A digraph with a self-loop is in no family.
    """

    n: int
    arcs: frozenset[tuple[int, int]]

    # `ncdigraphs/__init__.py` sets this, since `graphs` may not import `drawing`.
    _repr_svg_: ClassVar[Callable[["Digraph"], str]]

    def __init__(self, n: int, arcs: Iterable[tuple[int, int]] = ()) -> None:
        n = whole_number(n, "the number of vertices", least=1)
        try:
            pairs = frozenset((operator.index(u), operator.index(v)) for u, v in arcs)
        except (TypeError, ValueError):
            raise InputError("arcs must be (head, dependent) pairs of whole numbers") from None
        for head, dependent in pairs:
            if not (0 <= head < n and 0 <= dependent < n):
                raise InputError(
                    f"arc {head}->{dependent} is outside the vertices 0..{n - 1}",
                    f"arc {head + 1}->{dependent + 1} is outside the vertices 1..{n}",
                )
        object.__setattr__(self, "n", n)
        object.__setattr__(self, "arcs", pairs)

    @classmethod
    def _unchecked(cls, n: int, arcs: frozenset[Arc]) -> "Digraph":
        """For readers and the decoder, which have checked each arc and would pay for it twice."""
        graph = object.__new__(cls)
        object.__setattr__(graph, "n", n)
        object.__setattr__(graph, "arcs", arcs)
        return graph

    def __repr__(self) -> str:
        return f"Digraph({self.n}, {sorted(self.arcs)})"

    def encode(self, latent: bool = False) -> str:
        """The bracket string; with `latent`, the tagged brackets of section 5, space-separated."""
        plain = brackets.encode(self.n, self.arcs)
        if not latent:
            return plain
        if loops := [head for head, dependent in self.arcs if head == dependent]:
            message = "vertex {} has a self-loop; the latent encoding is for loop-free digraphs"
            raise InputError(message.format(min(loops)), message.format(min(loops) + 1))
        return " ".join(tag(plain))

    @classmethod
    def decode(cls, text: str) -> "Digraph":
        """The digraph of a plain or latent bracket string. White space is passed over."""
        if not isinstance(text, str):
            raise InputError(f"a bracket string must be a str, not {type(text).__name__}")
        symbols = brackets.split(text)
        graph = cls._unchecked(*brackets.decode(symbols))
        if any(len(symbol) > 1 for _, symbol in symbols):
            expected = graph.encode(latent=True).split()
            for (position, symbol), right in zip(symbols, expected, strict=True):
                if symbol != right:
                    raise brackets.fault(position, f"this graph has {right} here, not {symbol}")
        return graph

    def to_networkx(self) -> "networkx.DiGraph[int]":
        """A NetworkX digraph on the nodes 0..n-1."""
        try:
            import networkx
        except ImportError:
            raise Error("this needs NetworkX: pip install networkx") from None
        graph: networkx.DiGraph[int] = networkx.DiGraph()
        graph.add_nodes_from(range(self.n))
        graph.add_edges_from(sorted(self.arcs))
        return graph

    @classmethod
    def from_networkx(
        cls, graph: "networkx.Graph[Any]", order: Iterable[Any] | None = None
    ) -> "Digraph":
        """The digraph of a NetworkX graph; an undirected edge becomes two arcs.

        The vertices stand in `order`: by default sorted if the nodes are numbers, else as added.
        """
        if order is None:
            numbered = all(hasattr(node, "__float__") for node in graph)
            order = sorted(graph) if numbered else graph
        nodes = list(order)
        if len(nodes) != len(graph) or set(nodes) != set(graph):
            raise InputError("order must list every node of the graph once")
        vertex = {node: index for index, node in enumerate(nodes)}
        arcs: list[Arc] = [(vertex[u], vertex[v]) for u, v in graph.edges()]
        if not graph.is_directed():
            arcs += [(v, u) for u, v in arcs]
        return cls(len(nodes), arcs)
