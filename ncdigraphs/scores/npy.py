"""One array in NumPy's format: its header first, and its data only as they are asked for."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError

_MAX_HEADER = 10_000  # NumPy's own limit.
_MAX_WHOLE = 1 << 30
_PIECE = 1 << 20


@contextmanager
def decoding(place: str) -> Iterator[None]:
    """Report whatever goes wrong inside as damage to the data at `place`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NumPy and zipfile raise a dozen kinds on damaged data.
        raise InputError(f"{place} is damaged or cut short: {error}") from None


class StoredArray:
    """The array that `read` gives next. Nothing is ever unpickled."""

    def __init__(self, place: str, read: Callable[[int], bytes]) -> None:
        self.place, self._read = place, read
        with decoding(place), warnings.catch_warnings(action="ignore"):  # Of Python 2's headers.
            major, minor = np.lib.format.read_magic(io.BytesIO(self._bytes(8)))
            if major not in (1, 2, 3) or minor:
                raise ValueError(f"there is no version {major}.{minor} of the format")
            size = int.from_bytes(self._bytes(2 if major == 1 else 4), "little")
            if size > _MAX_HEADER:
                raise InputError(
                    f"{place}: its header has {size:,} bytes, and NumPy reads at most "
                    f"{_MAX_HEADER:,}; save the array again with numpy.save"
                )
            # The versions differ only in that length, and in how the names of fields are spelt.
            header = io.BytesIO(size.to_bytes(4, "little") + self._bytes(size))
            self.shape, self._by_columns, self.dtype = np.lib.format.read_array_header_2_0(header)
            if min(self.shape, default=0) < 0:
                raise ValueError(f"its shape is {self.shape}")
        if self.dtype.hasobject:
            raise InputError(
                f"{place} holds pickled objects, which are never loaded; save matrices of "
                "different sizes with numpy.savez, one a key"
            )

    def whole(self) -> NDArray[Any]:
        if max(1, self.dtype.itemsize) * math.prod(self.shape) > _MAX_WHOLE:
            advice = "; save it in C order" if self._by_columns else ""
            raise InputError(
                f"{self.place}: the shape {self.shape} is past the limit of 1 GiB "
                f"on an array that must be read whole{advice}"
            )
        return self._array(self.shape)

    def matrices(self, is_batch: bool) -> Iterator[NDArray[Any]]:
        """The array, or one at a time those of a batch."""
        if not is_batch:
            return iter([self.whole()])
        if self._by_columns:
            return iter(self.whole())
        return (self._array(self.shape[1:]) for _ in range(self.shape[0]))

    def _array(self, shape: tuple[int, ...]) -> NDArray[Any]:
        with decoding(self.place):
            data = self._bytes(self.dtype.itemsize * math.prod(shape))
            return np.ndarray(shape, self.dtype, data, order="F" if self._by_columns else "C")

    def _bytes(self, count: int) -> bytearray:
        """Memory follows the data that are there, whatever the header promises."""
        data = bytearray()
        while len(data) < count:
            if not (piece := self._read(min(_PIECE, count - len(data)))):
                raise ValueError(f"{count - len(data):,} more bytes should follow")
            data += piece
        return data
