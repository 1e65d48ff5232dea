"""Parses over all trees, for the writer and for error messages. Here 0 is ROOT."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from functools import cache

import numpy as np

from ncdigraphs._family import Family, definition_of, family
from ncdigraphs._text import warn
from ncdigraphs.families.automata import (
    holds,
)
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.reach import reached
from ncdigraphs.kernels.interface import Floats
from ncdigraphs.logic.structures import UPOS, Structure, Token
from ncdigraphs.repair.nearest import best_heads, most_words, nearest_trees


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
    weights = ranks + _below_one(values) - step * (values == -np.inf)
    weights[0] -= single_root * 2 * step * len(order)
    heads = {order[word]: order[head] for word, head in best_heads(weights).items()}
    for word in above.keys() - words - set(empty):
        if choices := [(score(head, word), -head) for head in above[word] if head not in empty]:
            heads[word] = -max(choices)[1]
    return heads


def are_ud(relations: Set[str]) -> bool:
    """Whether `ud` names most of these. A model may have a few other labels, such as <PAD>."""
    named = definition_of(_ud(has_tags=False)).named_labels
    return 2 * len(relations & set(named)) > len(relations)


@cache
def _ud(has_tags: bool) -> Family:
    return family("spanning-tree+valid-ud" if has_tags else "spanning-tree+ud")


def valid_tree(
    tree: dict[int, tuple[int, str]],
    relations: Mapping[Arc, str],
    score: Callable[[int, int], float],
    words: Sequence[int],
    tokens: Sequence[Token],
) -> dict[int, tuple[int, str]]:
    """The head and the relation of each word: `tree` if it is valid, and otherwise a valid tree
    with as many of the graph's arcs as can be, which keep their `relations` if they may.
    """
    chosen = _ud(has_tags=all(token.upos in UPOS for token in tokens))
    definition, vertices, n = definition_of(chosen), [0, *words], len(words) + 1
    place = {vertex: at for at, vertex in enumerate(vertices)}
    arcs = {(place[head], place[word]): (own,) for word, (head, own) in tree.items()}
    if holds(definition, Structure(n, arcs, [None, *tokens])):
        return tree
    # One label axis serves every sentence, so a relation stands in for its unnamed subtypes.
    labels = definition.named_labels
    if len(words) > most_words(labels):
        warn(f"HEAD is not a valid tree: {len(words)} words are too many to repair")
        return tree
    # In order of importance: the graph's arcs with their labels, or with others; the arcs that
    # `tree` has in place of those through empty nodes; the score; short arcs.
    weights, values = np.zeros((n, n, len(labels))), np.full((n, n), -np.inf)
    weights[..., ~np.isin(labels, ["root", "dep", "punct"])] = -np.inf
    for arc in arcs:
        weights[arc] += 1
    own: dict[tuple[int, int, int], str] = {}
    for (head, word), relation in relations.items():
        if head in place and word in place:
            arc = place[head], place[word]
            weights[arc] += 2 - (arc in arcs)
            values[arc], name = score(head, word), relation.partition(":")[0]
            if name in labels:
                cell = (*arc, labels.index(relation if relation in labels else name))
                weights[cell], own[cell] = 4, relation
    lengths = abs(np.arange(n)[:, None] - np.arange(n))
    weights += (_below_one(values) - 1e-6 * lengths / n**2)[..., None]
    (found,) = nearest_trees(chosen, [weights], labels, [[None, *tokens]])
    return {
        vertices[word]: (vertices[head], own.get((head, word, label), labels[label]))
        for head, word, label in found.arcs
    }


def _below_one(scores: Floats) -> Floats:
    """Scores that rank the trees as these do, but add up to less than 1. For -inf they have 0."""
    finite = scores[scores > -np.inf]
    # A score that is so far below the best was meant as a mask, and would leave no precision.
    lowest = max(finite.min(initial=0), finite.max(initial=0) - 1e6)
    scaled: Floats = (np.maximum(scores, lowest) - lowest) / (finite.max(initial=0) - lowest + 1)
    return scaled / len(scores)
