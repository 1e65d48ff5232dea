"""The smallest graph with each verdict, which is a counterexample where one is wanted."""

from collections import defaultdict
from functools import reduce

import numpy as np

from ncdigraphs.grammar.classes import Classes, Codes, Verdict
from ncdigraphs.grammar.derivations import Derivation, build
from ncdigraphs.grammar.parts import BRACKETS, EDGE_SORTS, GAP, GRAPH
from ncdigraphs.graphs.digraph import Digraph

# A part costs this much for each gap, and 1 for each arc.
_GAP = 1 << 24
_NEVER = 1 << 60

# A part's brackets, which settle ties, with its derivation.
_Example = tuple[str, Derivation]


def smallest_graphs(classes: Classes) -> dict[Verdict, Digraph]:
    """For each verdict that some graph has, one with the fewest vertices, then the fewest arcs.

    The verdicts come in the order of these graphs.
    """
    costs = _costs(classes)
    examples: dict[tuple[str, int], _Example] = {}
    for sort, letters in classes.letters.items():
        for letter in sorted(letters, key=lambda letter: _letter_cost(sort, letter)):
            examples.setdefault((sort, letters[letter]), ("{}" * (sort == GAP), [(sort, letter)]))

    # Each cheapest way to a class. Its operands are cheaper, or come from earlier operations.
    ways = defaultdict(list)
    for name, (result, _) in classes.space.operations.items():
        table, total = classes.tables[name], _totals(classes, costs, name)
        for cell in np.argwhere((total == costs[result.sort][table]) & (total < _NEVER)).tolist():
            ways[int(total[*cell])].append((name, cell))
    for cost in sorted(ways):
        for name, cell in ways[cost]:
            result, parts = classes.space.operations[name]
            operands = [examples[part.sort, at] for part, at in zip(parts, cell, strict=True)]
            steps = [name, *(step for _, derivation in operands for step in derivation)]
            string = "".join(brackets for brackets, _ in operands)
            if parts[-1].sort in EDGE_SORTS:
                string = string.join(BRACKETS[int(steps[-1][1])])
            key = result.sort, int(classes.tables[name][*cell])
            if key not in examples or string < examples[key][0]:
                examples[key] = string, steps

    smallest: dict[Verdict, Digraph] = {}
    found = (number for sort, number in examples if sort == GRAPH)
    for number in sorted(found, key=lambda at: (costs[GRAPH][at], examples[GRAPH, at][0])):
        if (verdict := classes.verdicts[number]) not in smallest:
            smallest[verdict] = build(classes.space, examples[GRAPH, number][1])
    return smallest


def _letter_cost(sort: str, letter: int) -> int:
    return letter.bit_count() if sort in EDGE_SORTS else _GAP * (sort == GAP)


def _totals(classes: Classes, costs: dict[str, Codes], name: str) -> Codes:
    operands = classes.space.operations[name].operands
    return reduce(np.add.outer, (costs[part.sort] for part in operands))


def _costs(classes: Classes) -> dict[str, Codes]:
    costs = {sort: np.full(size, _NEVER, np.int64) for sort, size in classes.sizes.items()}
    for sort, letters in classes.letters.items():
        for letter, number in letters.items():
            costs[sort][number] = min(costs[sort][number], _letter_cost(sort, letter))
    is_settled = False
    while not is_settled:
        is_settled = True
        for name, (result, _) in classes.space.operations.items():
            before = costs[result.sort].copy()
            np.minimum.at(costs[result.sort], classes.tables[name], _totals(classes, costs, name))
            is_settled &= np.array_equal(before, costs[result.sort])
    return costs
