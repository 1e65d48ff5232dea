from hypothesis import strategies as st

from ncdigraphs import Digraph


def crosses(one, other):
    (a, b), (c, d) = sorted([sorted(one), sorted(other)])
    return a < c < b < d


@st.composite
def digraphs(draw, max_n=9, loops=False, crossing=False):
    n = draw(st.integers(1, max_n))
    vertex = st.integers(0, n - 1)
    arcs = []
    for arc in draw(st.lists(st.tuples(vertex, vertex), max_size=3 * n)):
        if (loops or arc[0] != arc[1]) and (crossing or not any(crosses(arc, a) for a in arcs)):
            arcs.append(arc)
    return Digraph(n, arcs)
