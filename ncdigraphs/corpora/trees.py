"""The tree that the writer puts in HEAD, where a graph is no tree. Here 0 is ROOT."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.reach import reached
from ncdigraphs.repair.nearest import best_heads, tie_breakers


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
    if not empty and len(heads := {word: head for head, word in arcs}) == len(arcs):
        return heads
    below, above = defaultdict(list), defaultdict(list)
    for head, dependent in sorted(arcs):
        below[head].append(dependent)
        above[dependent].append(head)
    words = reached([0], below.__getitem__).difference(empty)
    order = sorted(words)
    ranks, values = np.full((2, len(order), len(order)), -np.inf)
    for column, word in enumerate(order[1:], 1):
        own = dict.fromkeys(above[word], 0)
        if any(head in empty for head in own):
            inherited = reached(above[word], lambda node: above[node] if node in empty else [])
            own = dict.fromkeys(words - {0}, -2) | dict.fromkeys(inherited, -1) | own
        for head in words.intersection(own) - {word}:
            cell = bisect_left(order, head), column
            ranks[cell], values[cell] = own[head], score(head, word)
    # In order of importance: one root, no forbidden arc, the graph's own arcs, the score.
    step = 3 * len(order)
    weights = ranks + tie_breakers(values) - step * (values == -np.inf)
    weights[0] -= single_root * 2 * step * len(order)
    heads = {order[word]: order[head] for word, head in best_heads(weights).items()}
    for word in above.keys() - words - set(empty):
        if choices := [(score(head, word), -head) for head in above[word] if head not in empty]:
            heads[word] = -max(choices)[1]
    return heads
