"""The string with a given rank. Ranks in order enumerate; a uniform rank is a uniform sample."""

from collections.abc import Iterator

from ncdigraphs.grammar.classes import BRACKETS
from ncdigraphs.grammar.counting import Counts
from ncdigraphs.grammar.rules import EDGE, LEAF, PRODUCT, SHIFT, Grammar

# A nonterminal, its width, and the rank among its strings of that width.
_Task = tuple[int, int, int]


def unrank(grammar: Grammar, counts: Counts, width: int, rank: int) -> str:
    written = []
    pending: list[_Task | str] = [(grammar.goals[0], width, rank)] if width else []
    while pending:
        task = pending.pop()
        if isinstance(task, str):
            written.append(task)
        else:
            pending += reversed(_expand(grammar, counts, *task))
    return "".join(written)


def _expand(
    grammar: Grammar, counts: Counts, nonterminal: int, width: int, rank: int
) -> tuple[_Task | str, ...]:
    for operation, child, other in grammar.rules[nonterminal]:
        if operation == PRODUCT:
            for split in _ends_first(width):
                rights = counts[other][width - split]
                size = counts[child][split] * rights
                if rank < size:
                    left_rank, right_rank = divmod(rank, rights)
                    return (child, split, left_rank), (other, width - split, right_rank)
                rank -= size
            continue
        child_width = width - (operation == SHIFT)
        size = width == 1 if operation == LEAF else counts[child][child_width]
        if rank >= size:
            rank -= size
        elif operation == LEAF:
            return ("{}",)
        elif operation == EDGE:
            return BRACKETS[other][0], (child, width, rank), BRACKETS[other][1]
        else:
            return (child, child_width, rank), "{}" if operation == SHIFT else ""
    raise IndexError("the rank is not below the count")


def _ends_first(width: int) -> Iterator[int]:
    """The splits 1, width - 1, 2, width - 2, ...: most strings split near an end."""
    for step in range(width - 1):
        yield width - 1 - step // 2 if step % 2 else 1 + step // 2
