"""The tree that stands for a graph in the HEAD column. Here 0 is ROOT."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from math import inf
from operator import sub

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.reach import reached

# Weights add up by component, and an earlier component outweighs all later ones.
_Weight = tuple[float, ...]


def basic_heads(
    arcs: Collection[Arc],
    score: Callable[[int, int], float],
    empty: Collection[int] = (),
    single_root: bool = False,
) -> dict[int, int]:
    """A head for each word that has one: the best tree over the words that ROOT reaches, and
    for each other word its best arc.

    The tree leaves out the `empty` nodes. If the arcs between words give no such tree, a word
    under an empty node takes that node's head, or failing that any word.
    """
    below, above = defaultdict(list), defaultdict(list)
    for head, dependent in sorted(arcs):
        below[head].append(dependent)
        above[dependent].append(head)
    words = reached([0], below.__getitem__).difference(empty)
    weights: dict[Arc, _Weight] = {}
    for word in sorted(words - {0}):
        ranks = dict.fromkeys(above[word], 0)
        if any(head in empty for head in ranks):
            inherited = reached(above[word], lambda node: above[node] if node in empty else [])
            ranks = dict.fromkeys(words - {0}, -2) | dict.fromkeys(inherited, -1) | ranks
        for head in sorted(words.intersection(ranks) - {word}):
            value, roots = score(head, word), -(single_root and head == 0)
            is_forbidden = value == -inf
            # In order of importance: one root, no forbidden arc, the graph's own arcs, the score.
            weights[head, word] = roots, -is_forbidden, ranks[head], 0 if is_forbidden else value
    heads = {dependent: head for head, dependent in best_tree(weights)}
    for word in above.keys() - words - set(empty):
        if choices := [(score(head, word), -head) for head in above[word] if head not in empty]:
            heads[word] = -max(choices)[1]
    return heads


def best_tree(weights: Mapping[Arc, _Weight]) -> list[Arc]:
    """The heaviest spanning tree from vertex 0, which must reach every other and have no head.

    This is the algorithm of Chu and Liu, and of Edmonds. Of equal arcs, the first wins.
    """
    # An arc keeps its name while its ends are merged into cycles and its weight is reduced.
    arcs = [(arc, *arc, weight) for arc, weight in weights.items()]
    merged_into: dict[int, int] = {}
    chosen: dict[int, Arc] = {}
    fresh = max(map(max, weights), default=0)
    while True:
        best: dict[int, tuple[int, _Weight]] = {}
        for name, head, dependent, weight in arcs:
            if dependent not in best or weight > best[dependent][1]:
                best[dependent], chosen[dependent] = (head, weight), name
        cycles = _cycles({dependent: head for dependent, (head, _) in best.items()})
        if not cycles:
            break
        for cycle in cycles:
            fresh += 1
            merged_into.update(dict.fromkeys(cycle, fresh))
        arcs = [
            (name, u, v, weight if v == old else tuple(map(sub, weight, best[old][1])))
            for name, head, old, weight in arcs
            if (u := merged_into.get(head, head)) != (v := merged_into.get(old, old))
        ]
    # The arc into a cycle displaces the choices on its way in, so the outermost cycles go first.
    tree, entered = [], set()
    for vertex in sorted(chosen, reverse=True):
        if vertex not in entered:
            tree.append(chosen[vertex])
            inner = chosen[vertex][1]
            while inner != vertex:
                entered.add(inner)
                inner = merged_into[inner]
    return tree


def _cycles(heads: Mapping[int, int]) -> list[list[int]]:
    cycles, seen = [], set()
    for vertex in heads:
        path = []
        while vertex in heads and vertex not in seen:
            seen.add(vertex)
            path.append(vertex)
            vertex = heads[vertex]
        if vertex in path:
            cycles.append(path[path.index(vertex) :])
    return cycles
