"""The graph with a given rank. Ranks in order enumerate; a uniform rank is a uniform sample."""

from collections.abc import Iterator

from ncdigraphs.grammar.counting import Counts
from ncdigraphs.grammar.derivations import Step, build
from ncdigraphs.grammar.parts import FIRST
from ncdigraphs.grammar.rules import COPY, Choice, Grammar
from ncdigraphs.graphs.digraph import Digraph

# A nonterminal, its width, and the rank among its parts of that width.
_Task = tuple[int, int, int]


def unrank(grammar: Grammar, counts: Counts, width: int, rank: int) -> Digraph:
    steps: list[Step] = ["whole" if width else "single", (FIRST, 0)]
    pending: list[_Task | Step] = [(grammar.goals[0], width, rank)] if width else []
    while pending:
        task = pending.pop()
        if isinstance(task, tuple) and len(task) == 3:
            pending += reversed(_expand(grammar, counts, *task))
        elif task != COPY:
            steps.append(task)
    return build(grammar.space, steps)


def _expand(
    grammar: Grammar, counts: Counts, nonterminal: int, width: int, rank: int
) -> list[_Task | Step]:
    for term in grammar.rules[nonterminal]:
        children = term.children
        if len(children) == 2:
            left, right = children
            for split in _ends_first(width):
                rights = counts[right][width - split]
                size = counts[left][split] * rights
                if rank < size:
                    left_rank, right_rank = divmod(rank, rights)
                    lefts, rest = (left, split, left_rank), (right, width - split, right_rank)
                    return [term.operation, lefts, rest]
                rank -= size
            continue
        ways, gaps = term.ways, term.gaps
        size = counts[children[0]][width - gaps] if children else width == gaps
        if rank < ways * size:
            letter, rank = divmod(rank, size)
            return [
                term.operation,
                *(
                    (at.sort, at.letters[letter])
                    if isinstance(at, Choice)
                    else (at, width - gaps, rank)
                    for at in term.operands
                ),
            ]
        rank -= ways * size
    raise IndexError("the rank is not below the count")


def _ends_first(width: int) -> Iterator[int]:
    """The splits 1, width - 1, 2, width - 2, ...: most parts split near an end."""
    for step in range(width - 1):
        yield width - 1 - step // 2 if step % 2 else 1 + step // 2
