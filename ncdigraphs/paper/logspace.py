"""Figure 5: ACYC_U for a noncrossing graph, with a constant number of vertex indices."""

from ncdigraphs.graphs.digraph import Digraph


def is_forest(graph: Digraph) -> bool:
    """Whether no edge covers a chain between its own ends. The graph must be noncrossing."""
    for arc in graph.arcs:
        left, right = min(arc), max(arc)
        reached: int | None = left
        while reached is not None:
            vertex, reached = reached, None
            for ahead in range(vertex + 1, right + 1):
                joined = (vertex, ahead) in graph.arcs or (ahead, vertex) in graph.arcs
                if joined and (vertex, ahead) != (left, right):
                    if ahead == right:
                        return False
                    reached = ahead  # The last one found is the longest edge.
    return True
