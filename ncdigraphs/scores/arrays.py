"""Scores in NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, shown
from ncdigraphs.corpora.jsontext import encodable
from ncdigraphs.scores.matrix import MAX_SIZE, Matrix, cell_fault, too_large
from ncdigraphs.scores.npy import StoredArray, decoding

NPY = b"\x93NUMPY"
NPZ = (b"PK\x03\x04", b"PK\x05\x06")


def read_npy(source: Source) -> Iterator[Matrix]:
    """A matrix or a batch; several, if `numpy.save` wrote to one open file more than once."""
    chunks, pending = source.chunks(), io.BytesIO()

    def read(count: int) -> bytes:
        nonlocal pending
        if not (data := pending.read(count)):
            pending = io.BytesIO(next(chunks, b""))
        return data or pending.read(count)

    while read(1):
        pending.seek(-1, io.SEEK_CUR)
        yield from _matrices(StoredArray(source.name, read))


def read_npz(source: Source) -> Iterator[Matrix]:
    """A matrix or a batch for each key, or `scores` with optional `lengths` and `words`."""
    import zipfile  # No other format needs it, and it is slow to import.

    stream = io.BytesIO()
    stream.writelines(source.chunks())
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

    if "scores" not in keys:
        for key in keys:
            with opened(key) as array:
                yield from _matrices(array, key)
        return
    if others := sorted(set(keys) - {"scores", "lengths", "words"}):
        raise InputError(f"{place(others[0])}: only 'lengths' and 'words' can go with 'scores'")
    with opened("scores") as array:
        _require_matrices(array)
        lengths, words = (load(key) if key in keys else None for key in ("lengths", "words"))
        yield from _matrices(array, None, lengths, words)


def _require_matrices(array: StoredArray) -> None:
    place, shape = array.place, array.shape
    if array.dtype.kind not in "fiu":
        raise InputError(f"{place}: scores must be real numbers, not {array.dtype}")
    if len(shape) not in (2, 3) or 0 in shape[-2:]:
        raise InputError(f"{place}: the shape {shape} is not (n, n) or (batch, n, n)")
    height, width = shape[-2:]
    if height != width:
        cause = f"the matrix is not square: its height is {height}, and its width {width}"
        raise cell_fault(lambda _: f"{place}, of shape {shape}", 0, min(height, width), cause)
    if height > MAX_SIZE:
        raise too_large(place, str(height))


def _matrices(
    array: StoredArray,
    key: str | None = None,
    lengths: NDArray[Any] | None = None,
    words: NDArray[Any] | None = None,
) -> Iterator[Matrix]:
    _require_matrices(array)
    place, height, is_batch = array.place, array.shape[-1], len(array.shape) == 3
    count = array.shape[0] if is_batch else 1
    sizes = None if lengths is None else _sizes(place, lengths, count, height)
    if words is not None and (words.dtype.kind != "U" or words.shape != array.shape[:-1]):
        raise InputError(f"{place}: 'words' must be strings, of shape {array.shape[:-1]}")
    for index, values in enumerate(array.matrices()):
        name, where, size = key, place, sizes[index] if sizes else height
        if is_batch:
            name, where = key and f"{key}-{index + 1}", f"{place}, matrix {index + 1}"
        row = None if words is None else words.reshape(-1, height)[index, :size]
        yield _matrix(where, values[:size, :size], name, row, is_batch)


def _matrix(
    place: str, values: NDArray[Any], name: str | None, words: NDArray[Any] | None, in_batch: bool
) -> Matrix:
    with decoding(place):
        labels = None if words is None else tuple(map(encodable, words.tolist()))
    return Matrix(lambda _: place, values, name, labels, in_batch)


def _sizes(place: str, lengths: NDArray[Any], count: int, limit: int) -> list[int]:
    if lengths.dtype.kind not in "fiu" or lengths.ndim > 1 or lengths.size != count:
        raise InputError(f"{place}: 'lengths' must hold {count} numbers, one for each matrix")
    sizes = lengths.reshape(-1).tolist()
    for index, size in enumerate(sizes, 1):
        if not 1 <= size <= limit or size % 1:
            cause = f"its length must be a whole number from 1 to {limit}, not {size}"
            raise InputError(f"{place}, matrix {index}: {cause}")
    return [int(size) for size in sizes]
