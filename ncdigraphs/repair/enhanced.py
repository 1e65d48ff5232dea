"""The valid basic tree that is nearest to an enhanced graph. Here 0 is ROOT."""

from collections.abc import Callable, Mapping, Sequence, Set
from functools import cache

import numpy as np

from ncdigraphs._family import Family, definition_of, family
from ncdigraphs._text import warn
from ncdigraphs.families.automata import holds
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.logic.structures import UPOS, Structure, Token
from ncdigraphs.repair.nearest import most_words, nearest_trees, tie_breakers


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
    weights += (tie_breakers(values) - 1e-6 * lengths / n**2)[..., None]
    (found,) = nearest_trees(chosen, [weights], labels, [[None, *tokens]])
    return {
        vertices[word]: (vertices[head], own.get((head, word, label), labels[label]))
        for head, word, label in found.arcs
    }
