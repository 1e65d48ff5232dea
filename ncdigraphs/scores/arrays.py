"""Scores in NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import GZIP, Source, shown
from ncdigraphs.corpora.formats.jsontext import encodable
from ncdigraphs.scores.matrix import MAX_SIZE, Matrix, cell_fault, require_few_scores, too_large
from ncdigraphs.scores.names import IF_LABELLED, MAX_LABELS, LabelAxis
from ncdigraphs.scores.npy import StoredArray, decoding

NPY = b"\x93NUMPY"
NPZ = (b"PK\x03\x04", b"PK\x05\x06")
_IN_MEMORY = 1 << 24


def read_npy(source: Source, axis: LabelAxis) -> Iterator[Matrix]:
    """A matrix or a batch; several, if `numpy.save` wrote to one open file more than once."""
    chunks, pending = source.chunks(), io.BytesIO()

    def read(count: int) -> bytes:
        nonlocal pending
        if not (data := pending.read(count)):
            pending = io.BytesIO(next(chunks, b""))
        return data or pending.read(count)

    while read(1):
        pending.seek(-1, io.SEEK_CUR)
        yield from _matrices(StoredArray(source.name, read), axis)


def read_npz(source: Source, axis: LabelAxis) -> Iterator[Matrix]:
    """A matrix or a batch for each key, or `scores` with optional `lengths` and `words`. Either
    may have the names of the label axis under `labels`.
    """
    with _seekable(source) as stream:
        yield from _read_archive(source, stream, axis)


@contextmanager
def _seekable(source: Source) -> Iterator[IO[bytes]]:
    """The file itself, or a copy of what comes through a pipe or gzip."""
    if source.size is not None:
        with Path(source.path).open("rb") as stored:
            if stored.read(len(GZIP)) != GZIP:
                yield stored
                return
    with SpooledTemporaryFile(_IN_MEMORY) as copy:
        for chunk in source.chunks():
            copy.write(chunk)
        yield copy


def _read_archive(source: Source, stream: IO[bytes], axis: LabelAxis) -> Iterator[Matrix]:
    import zipfile  # No other format needs it, and it is slow to import.

    with decoding(source.name):
        archive = zipfile.ZipFile(stream)
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise InputError(
            f"{source.name} is a zip archive but not .npz; "
            "save a workbook as CSV, and a tensor with numpy.save"
        )
    keys = [name.removesuffix(".npy") for name in archive.namelist()]

    def place(key: str) -> str:
        return f"{source.name}, array {shown(key)}"

    @contextmanager
    def opened(key: str) -> Iterator[StoredArray]:
        with decoding(place(key)), archive.open(key + ".npy") as member:
            yield StoredArray(place(key), member.read)
            while member.read(1 << 20):  # The checksum is compared only at the member's end.
                pass

    def load(key: str) -> NDArray[Any]:
        with opened(key) as array:
            return array.whole()

    if "labels" in keys:
        with opened("labels") as array:
            # Without "scores", a matrix of numbers under this key is a sentence called "labels".
            if "scores" in keys or array.dtype.kind not in "fiu" or len(array.shape) < 2:
                axis.declare(array.place, _names(array))
                keys.remove("labels")
    if "scores" not in keys:
        for key in keys:
            with opened(key) as array:
                yield from _matrices(array, axis, key)
        return
    if others := sorted(set(keys) - {"scores", "lengths", "words"}):
        raise InputError(
            f"{place(others[0])}: only 'lengths', 'words' and 'labels' go with 'scores'"
        )
    with opened("scores") as array:
        _sentence_shape(array, axis)
        lengths, words = (load(key) if key in keys else None for key in ("lengths", "words"))
        yield from _matrices(array, axis, None, lengths, words)


def _names(array: StoredArray) -> list[str]:
    if array.dtype.kind not in "US" or len(array.shape) != 1:
        raise InputError(
            f"{array.place} must be a list of strings, the names of the scores' last axis; "
            f"it has the shape {array.shape} and holds {array.dtype}"
        )
    if array.shape[0] > MAX_LABELS:
        cause = f"the limit is {MAX_LABELS:,} labels, and there are {array.shape[0]:,}"
        raise InputError(f"{array.place}: {cause}")
    with decoding(array.place):
        return [x.decode() if isinstance(x, bytes) else x for x in array.whole().tolist()]


def _sentence_shape(array: StoredArray, axis: LabelAxis) -> tuple[int, ...]:
    """The shape of one sentence's scores, after checking the array's type and shape."""
    place, shape = array.place, array.shape
    if array.dtype.kind not in "fiu":
        raise InputError(f"{place}: scores must be real numbers, not {array.dtype}")
    axes, form = (2, "n, n") if axis.names is None else (3, "n, n, labels")
    own = shape[-axes:]
    could_have_labels = axis.names is None and len(shape) in (3, 4) and shape[-3] == shape[-2]
    advice = IF_LABELLED if could_have_labels else ""
    is_not_square = len(own) == axes and own[0] != own[1]
    if (
        len(shape) - axes not in (0, 1)
        or 0 in own[2:]
        or (is_not_square and (advice or axis.names))
    ):
        raise InputError(f"{place}: the shape {shape} is not ({form}) or (batch, {form}){advice}")
    height, width = own[:2]
    if is_not_square:
        cause = f"the matrix is not square: its height is {height}, and its width {width}"
        raise cell_fault(lambda _: f"{place}, of shape {shape}", 0, min(height, width), cause)
    if height > MAX_SIZE:
        raise too_large(place, str(height))
    axis.require(place, own)
    require_few_scores(place, own)
    return own


def _matrices(
    array: StoredArray,
    axis: LabelAxis,
    key: str | None = None,
    lengths: NDArray[Any] | None = None,
    words: NDArray[Any] | None = None,
) -> Iterator[Matrix]:
    shape = _sentence_shape(array, axis)
    place, height, is_batch = array.place, shape[0], array.shape != shape
    count = array.shape[0] if is_batch else 1
    sizes = None if lengths is None else _sizes(place, lengths, count, height)
    words_shape = array.shape[: 1 + is_batch]
    if words is not None and (words.dtype.kind != "U" or words.shape != words_shape):
        raise InputError(f"{place}: 'words' must be strings, of shape {words_shape}")
    for index, values in enumerate(array.matrices(is_batch)):
        name, where, size = key, place, sizes[index] if sizes else height
        if is_batch:
            name, where = key and f"{key}-{index + 1}", f"{place}, matrix {index + 1}"
        row = None if words is None else words.reshape(count, height)[index, :size]
        yield _matrix(where, values[:size, :size], name, row, is_batch)


def _matrix(
    place: str, values: NDArray[Any], name: str | None, words: NDArray[Any] | None, in_batch: bool
) -> Matrix:
    with decoding(place):
        forms = None if words is None else tuple(map(encodable, words.tolist()))
    return Matrix(lambda _: place, values, name, forms, in_batch)


def _sizes(place: str, lengths: NDArray[Any], count: int, limit: int) -> list[int]:
    if lengths.dtype.kind not in "fiu" or lengths.ndim > 1 or lengths.size != count:
        raise InputError(f"{place}: 'lengths' must hold {count} numbers, one for each matrix")
    sizes = lengths.reshape(-1).tolist()
    for index, size in enumerate(sizes, 1):
        if not 0 <= size <= limit or size % 1:
            cause = f"its length must be a whole number from 0 to {limit}, not {size}"
            raise InputError(f"{place}, matrix {index}: {cause}")
    return [int(size) for size in sizes]
