"""The one search for the valid tree that is nearest to a given one. Here 0 is ROOT.

It is a parse, under scores that reward whatever should be kept.
"""

from collections.abc import Callable, Sequence
from math import isqrt
from typing import NamedTuple

import numpy as np

from ncdigraphs._family import Family, definition_of
from ncdigraphs.families.explain import Failure, failures
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import DOUBLE, Floats, Root
from ncdigraphs.logic.structures import Structure, Tokens
from ncdigraphs.parsing.arguments import inference_for
from ncdigraphs.parsing.labels import listed_cells
from ncdigraphs.parsing.scores import AS_GOOD_AS_FORBIDDEN, padded

# The most labelled arcs that one sentence may have scores for.
_MAX_SCORES = 250_000_000


class Nearest(NamedTuple):
    arcs: list[tuple[int, ...]]  # Each head, word and label; none if there is no tree.
    bound: float  # No tree scores more. This one scores less only if the search gave up.


def most_words(labels: Sequence[str]) -> int:
    return isqrt(_MAX_SCORES // len(labels)) - 1


def nearest_trees(
    family: Family, scores: Sequence[Floats], labels: Sequence[str], tokens: Sequence[Tokens]
) -> list[Nearest]:
    """The best tree for each sentence's (n, n, labels) scores. The longest comes first."""
    definition, lengths = definition_of(family), list(map(len, scores))
    root = "single" if any(rule.is_one_root for rule in definition.rules) else "multi"
    inference, _ = inference_for(
        family.name, definition, padded(scores), lengths, root, labels=labels, tokens=tokens
    )
    values, graphs, losses = inference.argmax(best_effort=True)
    return [
        Nearest(listed_cells(graph), values[at] + losses.get(at, 0))
        for at, graph in enumerate(graphs)
    ]


def best_heads(scores: Floats) -> dict[int, int]:
    """The head of each word in the maximum spanning tree; empty if there is no tree."""
    batch = Batch(np.ascontiguousarray(scores)[None], np.array([len(scores)], np.int64))
    _, graphs = jobs.best(Root.multi, batch, DOUBLE, has_graphs=True)
    assert graphs is not None
    return {word: head for head, word in np.argwhere(graphs[0]).tolist()}


def obstacles(
    family: Family,
    scores: Floats,
    labels: Sequence[str],
    tokens: Tokens,
    name: Callable[[int], str],
) -> str:
    """For (n, n, labels) scores under which a family has no member: what the best tree breaks.

    A label that was a free choice is no obstacle, so such labels are changed until none is at
    fault. Of the failures that last, those whose arcs the scores leave no choice of are preferred.
    """
    words, scores = range(1, len(scores)), scores.copy()
    scores[words, words] = -np.inf
    best = scores.max(-1)
    has_one_head = (best > -np.inf).sum(0) == 1
    has_one_label = (scores.max(0) > -np.inf).sum(-1) == 1
    penalty = 2 * np.abs(scores[scores > -np.inf]).max(initial=0) + 1
    found: list[Failure] = []
    for _ in range(len(words) + len(labels)):
        heads = best_heads(best) or {word: int(best[:, word].argmax()) for word in words}
        chosen = {word: scores[heads[word], word].argmax() for word in words}
        arcs = {(heads[word], word): (labels[chosen[word]],) for word in words}
        now = list(failures(Structure(len(best), arcs, tokens), definition_of(family)))
        rules = {failure.rule for failure in found}
        found = [failure for failure in now if failure.rule in rules] or found or now
        at_fault = {word for failure in now if failure.rule for _, word in failure.witness.arcs}
        if not (free := [word for word in at_fault if not has_one_label[word]]):
            break
        for word in free:
            scores[:, word, chosen[word]] -= penalty
            best[:, word] = scores[:, word].max(-1)
    for is_fixed in has_one_head & has_one_label, has_one_head | has_one_label:
        forced = [
            failure
            for failure in found
            if failure.witness.arcs and all(is_fixed[word] for _, word in failure.witness.arcs)
        ]
        if forced:
            found = forced
            break
    if not found and list(heads.values()).count(0) > 1:
        return "ROOT has more than one dependent"
    return "; ".join(failure.describe(name) for failure in found) or "the constraints leave no tree"


def tie_breakers(scores: Floats) -> Floats:
    """Scores that rank the trees as these do, but add up to less than 1. For -inf they have 0."""
    finite = scores[scores > -np.inf]
    # A score that was meant as a mask would leave no precision.
    lowest = max(finite.min(initial=0), finite.max(initial=0) - AS_GOOD_AS_FORBIDDEN)
    scaled: Floats = (np.maximum(scores, lowest) - lowest) / (finite.max(initial=0) - lowest + 1)
    return scaled / len(scores)
