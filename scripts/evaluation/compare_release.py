"""Check that the parser gives the results of an earlier commit, on seeded random inputs:

    python -m scripts.evaluation.compare_release [COMMIT] [--cases N] [--first SEED]

Graphs must be identical, ties and seeded samples included. The exceptions are `out-tree+mh4` and
the families with rules on labels, whose best graphs need only have the same scores. Numbers must
agree to rounding, and errors in their type and message. Derivatives are compared if PyTorch is
installed.
"""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

import ncdigraphs
from scripts import release
from scripts.peers import has

NONCROSSING = ["digraph", "dag", "projective-tree", "out-tree", "polytree", "tree", "rooted"]
NONCROSSING += ["connected-dag", "multitree"]
MH4 = ["digraph+mh4", "out-tree+mh4", "dag+mh4", "rooted+mh4"]
WITH_RULES = ["projective-tree+ud", "out-tree+mh4+ud", "enhanced-ud"]
LABELS = ["root", "nsubj", "obj", "conj", "case", "punct", "dep"]

# In these families, these calls may choose any of the graphs that tie.
FAMILIES_WITH_FREE_TIES = {"out-tree+mh4", *WITH_RULES}
CALLS_WITH_FREE_TIES = {"argmax", "top_k", "relax", "gradient of max", "gradient of top_k"}

# Each set of constraints needs a grammar of its own, so the cases share a few.
WORDS = [["leaf", "heads-left", "heads-right"], ["at-most-one-head", "leaf"]]
FAMILIES_WITH_COLOURS = ["digraph", "dag", "digraph+mh4"]

Shape = tuple[int, ...]
SCORES: dict[str, Callable[[np.random.Generator, Shape], np.ndarray]] = {
    "normal": lambda random, shape: random.normal(size=shape),
    "tied": lambda random, shape: random.integers(-1, 2, shape),
    "zero": lambda random, shape: np.zeros(shape),
    "sparse": lambda random, shape: random.normal(-4, 2, shape),  # MH4 may then need no chart.
    "shifted": lambda random, shape: random.normal(60, 10, shape),  # Sums must be scaled.
    "huge": lambda random, shape: random.normal(0, 3000, shape),  # Sums need logarithms.
    "masked with -1e9": lambda random, shape: np.where(
        random.random(shape) < 0.2, -1e9, random.normal(size=shape)
    ),
}


@dataclass
class Case:
    """The arguments of a distribution, and of a second one for the calls that take two."""

    seed: int
    kind: str
    family: str
    other_family: str
    scores: np.ndarray
    other_scores: np.ndarray
    direction: np.ndarray  # Derivatives are taken along it.
    options: dict[str, Any]
    k: int
    threads: int

    @property
    def axes_of_a_graph(self) -> int:
        return 3 if self.options.keys() & {"labelled", "labels"} else 2

    def __str__(self) -> str:
        given = [
            f"root={value}" if name == "root" else name for name, value in self.options.items()
        ]
        scores = f"{self.kind} {self.scores.dtype} {self.scores.shape}"
        return ", ".join([f"case {self.seed}", self.family, scores, *given])


def random_case(seed: int) -> Case:
    random = np.random.default_rng(seed)

    def pick(choices: list[Any]) -> Any:
        return choices[random.integers(len(choices))]

    def chance(probability: float) -> bool:
        return random.random() < probability

    families, longest = pick([(NONCROSSING, 40)] * 3 + [(MH4, 14)] * 2 + [(WITH_RULES, 6)])
    family, kind = pick(families), pick(list(SCORES))
    size = pick([1, 1, int(random.integers(2, 9)), int(random.integers(9, 71))])
    # Long sentences come in small batches, so that no case takes long.
    n = int(random.integers(1, 1 + pick([6, longest // 2, longest * (2 if size == 1 else 1)])))
    is_batch = size > 1 or chance(0.5)
    arcs = (size, n, n) if is_batch else (n, n)

    options: dict[str, Any] = {}
    lengths = np.full(size, n)
    if is_batch and chance(0.6):
        options["lengths"] = lengths = random.integers(1 if chance(0.2) else min(n, 2), n + 1, size)
    if chance(0.1 if family == "tree" else 0.6):  # An undirected tree cannot have a ROOT.
        options["root"] = pick(["single", "multi"])
    label_axis: Shape = ()
    if families is WITH_RULES:
        options |= {"root": "single", "labels": LABELS}
        label_axis = (len(LABELS),)
    elif chance(0.25):
        options["labelled"] = True
        label_axis = (int(random.integers(1, 20)),)
    if chance(0.25):
        required = np.zeros((size, n, n), bool)
        for own, length in zip(required, lengths, strict=True):
            if length > 1 and chance(0.7):
                dependent = random.integers(1, length)
                own[pick([head for head in range(length) if head != dependent]), dependent] = True
        options["required"] = required.reshape(arcs)
    if chance(0.3):
        names = pick(WORDS) if family in FAMILIES_WITH_COLOURS else WORDS[0]
        words = [
            {vertex: pick(names) for vertex in range(1, length) if chance(0.25)}
            for length in lengths
        ]
        options["words"] = words if is_batch else words[0]

    shape = (*arcs, *label_axis)
    dtype = pick([np.float32, np.float64])
    scores, other_scores = (SCORES[kind](random, shape).astype(dtype) for _ in range(2))
    if chance(0.3):
        forbidden = random.random(shape) < pick([0.05, 0.3])
        scores[forbidden] = -np.inf
        other_scores[forbidden if chance(0.7) else random.random(shape) < 0.02] = -np.inf
    if chance(0.03):
        scores.flat[random.integers(scores.size)] = pick([np.nan, np.inf])
    return Case(
        seed=seed,
        kind=kind,
        family=family,
        other_family=pick([family, family, families[0]]),
        scores=scores,
        other_scores=other_scores,
        direction=random.normal(size=shape).astype(dtype),
        options=options,
        k=pick([1, 2, 5, 20]),
        threads=pick([1, 2]),
    )


@cache
def family_in(package: ModuleType, name: str) -> Any:
    return package.family(name)


def calls(package: ModuleType, case: Case, derivatives: bool) -> Iterator[tuple[str, Callable]]:
    """Every public call by name. Each makes its own distributions, so none sees a kept result."""

    def own(scores: Any = case.scores) -> Any:
        return family_in(package, case.family).distribution(scores, **case.options)

    def other(scores: Any = case.other_scores) -> Any:
        return family_in(package, case.other_family).distribution(scores, **case.options)

    def best_graphs() -> list[np.ndarray]:
        """Today's, for both versions, so that no tie gives them different graphs to judge."""
        sides = (case.family, case.scores), (case.other_family, case.other_scores)
        try:
            return [
                family_in(ncdigraphs, family).distribution(scores, **case.options).argmax()
                for family, scores in sides
            ]
        except ncdigraphs.Error:
            return [np.zeros(case.scores.shape, bool)] * 2

    for name in "argmax", "max", "log_partition", "marginals", "entropy":
        yield name, lambda name=name: getattr(own(), name)()
    yield "kl", lambda: own().kl(other())
    yield "cross_entropy", lambda: own().cross_entropy(other())
    yield "log_prob", lambda: own().log_prob(np.stack(best_graphs()))
    yield "top_k", lambda: own().top_k(case.k)
    yield "sample", lambda: own().sample(case.k, case.seed)
    yield "relax", lambda: own().relax(other(), margin=case.k - 1)
    if not derivatives:
        return
    import torch

    direction = torch.tensor(case.direction)

    def gradients(function: Callable, order: int = 1) -> tuple[np.ndarray, ...]:
        both = [torch.tensor(each, requires_grad=True) for each in (case.scores, case.other_scores)]
        value = function(own(both[0]), other(both[1]))
        if order == 2:
            value = torch.autograd.grad(value.sum(), both[0], create_graph=True)[0] * direction
        value.sum().backward()
        return tuple(each.grad.numpy() for each in both if each.grad is not None)

    functions = {
        "max": lambda p, q: p.max(),
        "log_partition": lambda p, q: p.log_partition(),
        "marginals": lambda p, q: p.marginals(differentiable=True) * direction,
        "entropy": lambda p, q: p.entropy(differentiable=True),
        "kl": lambda p, q: p.kl(q),
        "cross_entropy": lambda p, q: p.cross_entropy(q),
        "log_prob": lambda p, q: p.log_prob(torch.tensor(best_graphs()[1])),
        "top_k": lambda p, q: p.top_k(case.k, differentiable=True)[0],
    }
    for name, function in functions.items():
        yield f"gradient of {name}", partial(gradients, function)
    yield "second derivative of log_partition", partial(gradients, functions["log_partition"], 2)


def outcome(package: ModuleType, call: Callable) -> tuple[Any, ...] | str:
    """The call's results, or the text of its error."""
    try:
        result = call()
    except package.Error as error:
        # Each version has its own copy of the rules, in another folder and on other lines.
        message = re.sub(r"\S+\.mso:\d+:\d+", "the rule", str(error))
        return f"{type(error).__name__}: {message}"
    return result if isinstance(result, tuple) else (result,)


def with_scores_for_graphs(case: Case, name: str, results: tuple[Any, ...] | str) -> Any:
    """The outcome of a call, with each graph's score in place of the graph."""
    if isinstance(results, str):
        return results

    def score(graphs: np.ndarray, scores: np.ndarray = case.scores) -> np.ndarray:
        chosen = np.where(graphs, scores, 0).astype(np.float64) * graphs
        totals = chosen.sum(tuple(range(-case.axes_of_a_graph, 0)))
        return np.asarray(totals, scores.dtype)

    if name == "top_k":
        values, graphs = results
        return values, score(graphs)
    if name == "relax":
        graphs, fell_back = results
        return np.where(fell_back, score(graphs, case.other_scores), score(graphs)), fell_back
    # The gradient of a best score is its graph, and that of several is the sum of their graphs.
    return tuple(map(score, results))


def rounding(case: Case, expected: np.ndarray) -> float:
    """How far two correct results may differ: by the precision of the result, and by that of a
    float64 sum of the scores, which becomes the error of a probability.
    """
    largest_result, largest_score = (
        float(np.abs(each[np.isfinite(each)]).max(initial=1)) for each in (expected, case.scores)
    )
    precision = 2e-6 if expected.dtype == np.float32 else 1e-11
    return (precision + 1e-14 * largest_score * case.scores.shape[-2]) * largest_result


def difference(case: Case, found: Any, expected: Any) -> str | None:
    """What is wrong with an outcome, if anything."""
    if isinstance(found, str) or isinstance(expected, str):
        texts = [each if isinstance(each, str) else "a result" for each in (found, expected)]
        return None if texts[0] == texts[1] else f"{texts[0]!r}, not {texts[1]!r}"
    kinds = [[(type(each), each.dtype, each.shape) for each in side] for side in (found, expected)]
    if kinds[0] != kinds[1]:
        return f"{kinds[0]}, not {kinds[1]}"
    for ours, theirs in zip(found, expected, strict=True):
        ours, theirs = np.atleast_1d(ours, theirs)
        tolerance = 0 if ours.dtype == bool else rounding(case, theirs)
        wrong = np.argwhere(~np.isclose(ours, theirs, rtol=0, atol=tolerance))
        if len(wrong):
            at = tuple(wrong[0].tolist())
            return f"{len(wrong)} cells differ; at {at}, {ours[at]}, not {theirs[at]}"
    return None


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("commit", nargs="?", default=release.RELEASE)
    parser.add_argument("--cases", type=int, default=300, help="how many inputs to try")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    arguments = parser.parse_args()
    old, derivatives = release.load(arguments.commit), has("torch")

    counts = Counter[str]()
    for case in map(random_case, range(arguments.first, arguments.first + arguments.cases)):
        ncdigraphs.set_threads(case.threads)
        old.set_threads(case.threads)
        both = calls(ncdigraphs, case, derivatives), calls(old, case, derivatives)
        for (name, ours), (_, theirs) in zip(*both, strict=True):
            found, expected = outcome(ncdigraphs, ours), outcome(old, theirs)
            if case.family in FAMILIES_WITH_FREE_TIES and name in CALLS_WITH_FREE_TIES:
                found = with_scores_for_graphs(case, name, found)
                expected = with_scores_for_graphs(case, name, expected)
            if wrong := difference(case, found, expected):
                print(f"{case}: {name}: {wrong}", flush=True)
            counts["different" if wrong else "errors" if type(expected) is str else "results"] += 1
    print(
        f"{arguments.cases} cases: {counts['results']} results and {counts['errors']} errors "
        f"agree, and {counts['different']} calls differ"
    )
    sys.exit(int(counts["different"] > 0))


if __name__ == "__main__":
    main()
