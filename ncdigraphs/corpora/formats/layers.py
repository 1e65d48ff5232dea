"""Noticing that the layer asked for is empty, while the file has its arcs elsewhere."""

from collections import Counter
from collections.abc import Iterator

from ncdigraphs._errors import InputError
from ncdigraphs._text import warn
from ncdigraphs.corpora.formats.conll import Graph
from ncdigraphs.graphs.notation import ROOT

# At most this much is held back until an arc is seen, so that a file with no arcs fails before
# any of its graphs is passed on.
_HELD_BACK = 2000
_HELD_CHARACTERS = 5_000_000

# A sentence, or the text that stands between two.
_Piece = Graph | str


def _characters(piece: _Piece) -> int:
    return len(piece if isinstance(piece, str) else piece.text(frozenset()))


def requiring_arcs(pieces: Iterator[_Piece], complaint: str) -> Iterator[_Piece]:
    """Fail with the `complaint` if there are graphs, and none of them has an arc."""
    held: list[_Piece] = []
    any_graph, characters = False, 0
    for count, piece in enumerate(pieces):
        held.append(piece)
        if not isinstance(piece, str):
            any_graph = True
            if piece.pairs:
                break
        characters += _characters(piece)
        if count >= _HELD_BACK or characters > _HELD_CHARACTERS:
            yield from held
            held.clear()
    else:
        if any_graph:
            raise InputError(complaint)
    yield from held
    yield from pieces


def checking_other_columns(source: str, pieces: Iterator[_Piece], strict: bool) -> Iterator[_Piece]:
    """Warn of sentences that have no arcs in HEAD, and some in other columns. If `strict`, fail
    where that hides the whole of an enhanced layer.
    """
    held: list[_Piece] = []
    missed: Counter[str] = Counter()  # The sentences with no arc in HEAD, by where theirs are.
    has_seen_arc, characters = False, 0

    def complain() -> None:
        columns, _ = missed.popitem()
        missed.clear()
        message = f"{source}: HEAD is _ and the arcs are in {columns}{_advice(columns)}"
        if strict and columns != "PHEAD":
            raise InputError(message)
        warn(message)

    has_warned = False
    for piece in pieces:
        if not isinstance(piece, str):
            has_seen_arc = has_seen_arc or bool(piece.pairs)
            for head, _ in piece.pairs:
                if head != ROOT:
                    break
            else:
                if not has_warned and (columns := piece.other_arc_columns()):
                    missed[columns] += 1
        held.append(piece)
        if missed and not has_seen_arc:
            characters += _characters(piece)
            if len(held) < _HELD_BACK and characters < _HELD_CHARACTERS:
                continue
            complain()
            has_warned = True
        yield from held
        held.clear()
    if missed and not has_seen_arc:
        complain()
    yield from held
    for columns, count in missed.items():
        warn(
            f"{source}: {count} of the sentences have arcs in {columns} "
            f"and none in HEAD{_advice(columns)}"
        )


def _advice(columns: str) -> str:
    if columns == "PHEAD":
        return ", but PHEAD is never read; copy it to HEAD"
    return "; read those with --layer enhanced"
