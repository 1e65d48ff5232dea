"""Scores in NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, shown
from ncdigraphs.corpora.jsontext import encodable
from ncdigraphs.scores.matrix import Matrix, require_square

NPY = b"\x93NUMPY"
NPZ = (b"PK\x03\x04", b"PK\x05\x06")


def read_npy(source: Source) -> Iterator[Matrix]:
    """A matrix or a batch; several, if `numpy.save` wrote to one open file more than once."""
    data = b"".join(source.chunks())
    stream = io.BytesIO(data)
    while stream.tell() < len(data):
        with _decoding(source.name):
            array = _array(stream)
        yield from _matrices(source.name, array)


def read_npz(source: Source) -> Iterator[Matrix]:
    """A matrix or a batch for each key, or `scores` with optional `lengths` and `words`."""
    stream = io.BytesIO(b"".join(source.chunks()))
    with _decoding(source.name):
        archive = zipfile.ZipFile(stream)
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise InputError(
            f"{source.name} is a zip archive but not .npz; "
            "save a workbook as CSV, and a tensor with numpy.save"
        )
    keys = [name.removesuffix(".npy") for name in archive.namelist()]

    def place(key: str) -> str:
        return f"{source.name}, array {shown(key)}"

    def load(key: str) -> NDArray[Any]:
        with _decoding(place(key)), archive.open(key + ".npy") as member:
            array = _array(member)
            member.read()  # The checksum is compared only at the end of the member.
            return array

    if "scores" not in keys:
        for key in keys:
            yield from _matrices(place(key), load(key), key)
        return
    if others := sorted(set(keys) - {"scores", "lengths", "words"}):
        raise InputError(f"{place(others[0])}: only 'lengths' and 'words' can go with 'scores'")
    lengths, words = (load(key) if key in keys else None for key in ("lengths", "words"))
    yield from _matrices(place("scores"), load("scores"), None, lengths, words)


def _array(stream: IO[bytes]) -> NDArray[Any]:
    with warnings.catch_warnings(action="ignore"):  # About headers that Python 2 wrote.
        return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))


@contextmanager
def _decoding(place: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # NumPy and zipfile raise a dozen kinds on damaged data.
        if "allow_pickle" in str(error):
            raise InputError(
                f"{place} holds pickled objects, which are never loaded; save matrices of "
                "different sizes with numpy.savez, one a key"
            ) from None
        raise InputError(f"{place} is damaged or cut short: {error}") from None


def _matrices(
    place: str,
    array: NDArray[Any],
    key: str | None = None,
    lengths: NDArray[Any] | None = None,
    words: NDArray[Any] | None = None,
) -> Iterator[Matrix]:
    if array.dtype.kind not in "fiu":
        raise InputError(f"{place}: scores must be real numbers, not {array.dtype}")
    if array.ndim not in (2, 3) or 0 in array.shape[-2:]:
        raise InputError(f"{place}: the shape {array.shape} is not (n, n) or (batch, n, n)")
    height, width = array.shape[-2:]
    require_square(lambda _: f"{place}, of shape {array.shape}", [width] * height)
    batch = array if array.ndim == 3 else array[None]
    sizes = [height] * len(batch) if lengths is None else _sizes(place, lengths, len(batch), height)
    if words is not None and (words.dtype.kind != "U" or words.shape != array.shape[:-1]):
        raise InputError(f"{place}: 'words' must be strings, of shape {array.shape[:-1]}")
    for index, size in enumerate(sizes):
        name, where = key, place
        if array.ndim == 3:
            name, where = key and f"{key}-{index + 1}", f"{place}, matrix {index + 1}"
        row = None if words is None else words.reshape(-1, height)[index, :size]
        yield _matrix(where, batch[index, :size, :size], name, row)


def _matrix(
    place: str, values: NDArray[Any], name: str | None, words: NDArray[Any] | None
) -> Matrix:
    with _decoding(place):
        labels = None if words is None else tuple(map(encodable, words.tolist()))
    return Matrix(lambda _: place, values, name, labels)


def _sizes(place: str, lengths: NDArray[Any], count: int, limit: int) -> list[int]:
    if lengths.dtype.kind not in "fiu" or lengths.ndim > 1 or lengths.size != count:
        raise InputError(f"{place}: 'lengths' must hold {count} numbers, one for each matrix")
    sizes = lengths.reshape(-1).tolist()
    for index, size in enumerate(sizes, 1):
        if not 1 <= size <= limit or size % 1:
            cause = f"its length must be a whole number from 1 to {limit}, not {size}"
            raise InputError(f"{place}, matrix {index}: {cause}")
    return [int(size) for size in sizes]
