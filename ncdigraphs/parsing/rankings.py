"""The k best labelled graphs of each sentence, by the automaton or by branch and bound."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from ncdigraphs._errors import BudgetError, LimitError
from ncdigraphs.grammar.parts import NONCROSSING
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import DOUBLE, Bools, Floats
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, best_first
from ncdigraphs.parsing.search import Search

# The parses that branch and bound may spend on a sentence, and on each graph after its first.
BUDGET, BUDGET_FOR_A_GRAPH = 5000, 50
# All the sentences are searched together for this many parses each. The unfinished ones then go on
# one at a time, so that the error comes soon if all of them would pass the budget.
SHARED_BUDGET = 200

# A sentence's best graphs, from the best down.
Ranking = list[LabelledGraph]


def by_automaton(
    plan: Plan, batch: Batch, labels: LabelScores, sentences: Sequence[int], k: int | None
) -> list[Ranking]:
    """Parse a batch that has a row for each of `sentences`, with a plan that enforces every rule.

    If k is None, only the best graph is wanted, and the plan may derive a graph in several ways.
    """
    if k is None:
        values, graphs = jobs.best(plan, batch, DOUBLE, has_graphs=True)
        assert graphs is not None
        values, graphs = values[None], graphs[None]
    else:
        values, graphs = jobs.ranked(plan, batch, k)
    found = (
        labels.open_graphs(sentence, values[:, row], graphs[:, row])
        for row, sentence in enumerate(sentences)
    )
    return [list(islice(best_first(own), k or 1)) for own in found]


def by_branching(
    search: Search,
    labels: LabelScores,
    batch: Batch,
    k: int,
    fallback: Callable[[Sequence[int]], list[Ranking]],
) -> list[Ranking]:
    """Branch and bound needs no automaton of the rules, and is quicker on a trained model's scores.

    The sentences that it does not finish soon go to `fallback`, which uses that automaton, and
    raises `LimitError` if it is too large. With crossing arcs it usually is, so there the fallback
    is tried only once a sentence has spent its whole budget.
    """
    from ncdigraphs.parsing.branching import BranchAndBound

    assert search.scheme
    branching = BranchAndBound(search, search.scheme, labels, batch, k)
    size, budget = len(batch.lengths), BUDGET + (k - 1) * BUDGET_FOR_A_GRAPH
    hard = branching.run(range(size), min(SHARED_BUDGET, budget))
    found: dict[int, Ranking] = {}

    def try_fallback(sentences: list[int]) -> bool:
        try:
            found.update(zip(sentences, fallback(sentences), strict=True))
        except LimitError:
            return False
        return True

    if search.definition.space != NONCROSSING or not try_fallback(hard):
        for at, sentence in enumerate(hard):
            if not branching.run([sentence], budget):
                continue
            if try_fallback(hard[at:]):
                break
            # The chart may have been too large only for a longer sentence.
            if not try_fallback([sentence]):
                cause = (
                    f"the search for a best {search.name} passes its budget of {budget:,} "
                    "parses: the graphs that score best keep breaking the rules on labels"
                )
                raise BudgetError(sentence, cause)
    return [found[at] if at in found else branching.members(at) for at in range(size)]


def scores_of(rankings: list[Ranking], k: int) -> Floats:
    """(k, batch): the scores, with -inf past a sentence's last graph."""
    values = np.full((k, len(rankings)), -np.inf)
    for sentence, ranking in enumerate(rankings):
        for rank, graph in enumerate(ranking):
            values[rank, sentence] = graph.score
    # Two sums of equal scores may differ in the last digit, and the list must still descend.
    return np.minimum.accumulate(values)


def graphs_of(rankings: list[Ranking], k: int, shape: tuple[int, ...]) -> Bools:
    """(k, *shape): the graphs, for scores of this shape; empty past a sentence's last graph."""
    graphs = np.zeros((k, *shape), np.bool_)
    for sentence, ranking in enumerate(rankings):
        for rank, graph in enumerate(ranking):
            graphs[rank, sentence, graph.heads, graph.dependents, graph.labels] = True
    return graphs
