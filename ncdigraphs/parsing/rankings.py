"""The k best labelled graphs of each sentence, by the automaton or by branch and bound."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from ncdigraphs._errors import BudgetError, LimitError
from ncdigraphs.grammar.parts import MH4, NONCROSSING, TREES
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

# A best effort has a budget of work. A sentence up to this length gets the whole of BUDGET, and
# then of the rounds of mending. A longer one gets fewer, as a parse takes time n^degree.
_LONGEST_IN_FULL = 50
_DEGREE = {TREES: 2, NONCROSSING: 3, MH4: 4}
_ROUNDS_FOR_A_VERTEX, _FEWEST_ROUNDS = 40, 100
_ROUNDING = 1e-9

# A sentence's best graphs, from the best down.
Ranking = list[LabelledGraph]
# For the sentences that got only a best effort: how far below the best score it may be.
Losses = dict[int, float]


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
    best_effort: bool,
) -> tuple[list[Ranking], Losses]:
    """Branch and bound needs no automaton of the rules, and is quicker on a trained model's scores.

    The sentences that it does not finish soon go to `fallback`, which uses that automaton, and
    raises `LimitError` if it is too large. With crossing arcs it usually is, so there the fallback
    is tried only once a sentence has spent its whole budget. After that comes the `best_effort`.
    """
    from ncdigraphs.parsing.branching import BranchAndBound
    from ncdigraphs.parsing.mending import Mender

    space, size = search.definition.space, len(batch.lengths)

    def scaled(parses: int, n: int) -> int:
        return int(parses * min(1, _LONGEST_IN_FULL / n) ** _DEGREE[space])

    def budget(n: int) -> int:
        for_a_graph = BUDGET_FOR_A_GRAPH + (n if space == TREES else 0)
        return scaled(BUDGET, n) if best_effort else BUDGET + (k - 1) * for_a_graph

    def try_fallback(sentences: list[int]) -> bool:
        if space == TREES:
            return False
        try:
            found.update(zip(sentences, fallback(sentences), strict=True))
        except LimitError:
            return False
        return True

    found: dict[int, Ranking] = {}
    losses: Losses = {}
    if k == 1 and search.has_all_mh4_trees:
        # A trained model's trees seldom fail to be MH4, and an MH4 chart costs n² spanning trees.
        quick = BranchAndBound(search.over_all_trees(), labels, batch, k)
        left = set(quick.run(range(size), lambda n: min(n * n, budget(n))))
        found = {at: quick.members(at) for at in range(size) if at not in left}
    branching = BranchAndBound(search, labels, batch, k)
    waiting = [at for at in range(size) if at not in found]
    hard = branching.run(waiting, lambda n: min(SHARED_BUDGET, budget(n)))
    for at, sentence in enumerate([] if space == NONCROSSING and try_fallback(hard) else hard):
        if not branching.run([sentence], budget):
            continue
        if try_fallback(hard[at:]):
            break
        if try_fallback([sentence]):  # The chart may have been too large only for a longer one.
            continue
        n = int(batch.lengths[sentence])
        rounds = max(scaled(_ROUNDS_FOR_A_VERTEX * n, n), _FEWEST_ROUNDS)
        if not (member := best_effort and Mender(search, labels, batch, sentence).member(rounds)):
            raise _past_budget(search.name, sentence, budget(n), best_effort)
        found[sentence] = [member]
        if (loss := branching.bound(sentence) - member.score) > _ROUNDING:
            losses[sentence] = loss
    return [found[at] if at in found else branching.members(at) for at in range(size)], losses


def shortfall(loss: float) -> str:
    """The warning for a best effort. Its bound is rounded up."""
    from decimal import ROUND_CEILING, Context

    bound = Context(prec=4, rounding=ROUND_CEILING).create_decimal(loss)
    return f"the search passed its budget, and this graph may score up to {bound:g} below the best"


def _past_budget(family: str, sentence: int, budget: int, best_effort: bool) -> BudgetError:
    cause = f"the search for a best {family} passes its budget of {budget:,} parses"
    if best_effort:
        return BudgetError(sentence, f"{cause}, and no other member was found")
    cause += ": the graphs that score best keep breaking the rules. For a member all the same, use"
    return BudgetError(sentence, f"{cause} argmax(best_effort=True)", f"{cause} --best-effort")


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
    graphs = np.zeros((k, *shape[:3], *(shape[3:] or [1])), np.bool_)
    for sentence, ranking in enumerate(rankings):
        for rank, graph in enumerate(ranking):
            graphs[rank, sentence, graph.heads, graph.dependents, graph.labels] = True
    return graphs.reshape(k, *shape)
