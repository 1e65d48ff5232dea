"""Checking what a caller passes, and bringing it into the one shape that the kernels take."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.parsing import kernels
from ncdigraphs.parsing.plan import Bools, Floats, Ints
from ncdigraphs.parsing.threads import in_parallel

MAX_VERTICES = 4000

# A sum of such scores over any graph is still finite.
_MAX_SCORE = 1e300

_CELLS_FOR_A_THREAD = 500_000


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def as_array(value: Any, name: str) -> NDArray[Any]:
    """An array of numbers, sharing the caller's memory where it can."""
    if is_tensor(value):
        value = value.detach().cpu()
        value = (
            value.float() if value.is_floating_point() and value.itemsize < 4 else value
        ).numpy()
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of real numbers, not of {array.dtype}")
    return array


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous read-only view, so that no kernel can write to it or be compiled twice."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


class Scores:
    """Checked scores of shape (batch, n, n) or (batch, n, n, labels), with their lengths."""

    def __init__(self, scores: Any, lengths: Any, labelled: bool) -> None:
        array = as_array(scores, "scores")
        self.shape = array.shape
        arc_shape = array.shape[:-1] if labelled else array.shape
        if len(arc_shape) not in (2, 3) or arc_shape[-1] != arc_shape[-2]:
            last = ", labels" if labelled else ""
            hint = "" if labelled or array.ndim < 3 else "; for a label axis, pass labelled=True"
            raise InputError(
                f"scores must have the shape (n, n{last}) or (batch, n, n{last}), "
                f"not {array.shape}{hint}"
            )
        if 0 in array.shape[len(arc_shape) - 2 :]:
            raise InputError(f"scores of shape {array.shape} have no vertex or no label")
        self.is_batch = len(arc_shape) == 3
        array = array if self.is_batch else array[None]
        self.lengths = _checked_lengths(lengths, *array.shape[:2])
        is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        self.array: Floats = frozen(array.astype(np.float32 if is_single else float, copy=False))
        self.labelled = labelled
        self.is_modest = self._check_values()

    def real_arcs(self) -> Bools:
        """(batch, n, n): False on the diagonal and in the padding."""
        n = self.array.shape[1]
        is_vertex = np.arange(n) < self.lengths[:, None]
        real: Bools = is_vertex[:, :, None] & is_vertex[:, None, :] & ~np.eye(n, dtype=bool)
        return real

    def arc_set(self, arcs: Any, name: str, shape: tuple[int, ...]) -> Bools:
        """A caller's 0/1 array of this `shape`, with a batch axis, and real arcs only."""
        array = as_array(arcs, name)
        if array.shape != shape:
            raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
        array = array if self.is_batch else array[None]
        real = self.real_arcs()
        array = np.where(real[..., None] if array.ndim == 4 else real, array, False)
        if array.dtype != bool and not ((array == 0) | (array == 1)).all():
            raise InputError(f"{name} must hold only True and False, or 1 and 0")
        return array.astype(bool, copy=False)

    def _check_values(self) -> bool:
        """Refuse NaN and +inf. Returns whether all scores are small enough for float32 sums."""
        size, n = self.array.shape[:2]
        flags = np.full(size, self.labelled)

        def scan(share: int, shares: int) -> None:
            start, stop = size * share // shares, size * (share + 1) // shares
            kernels.flag_unusual(self.array.reshape(-1), n, self.lengths, start, stop, flags)

        if not self.labelled:
            in_parallel(scan, min(size, self.array.size // _CELLS_FOR_A_THREAD))
        if not flags.any():
            return True
        limit = min(_MAX_SCORE, float(np.finfo(self.array.dtype).max))
        for sentence in np.flatnonzero(flags):
            length = self.lengths[sentence]
            is_bad = ~(self.array[sentence, :length, :length] <= limit)
            is_bad[range(length), range(length)] = False
            if is_bad.any():
                cell = (sentence, *np.argwhere(is_bad)[0])
                index = ", ".join(map(str, cell if self.is_batch else cell[1:]))
                cause = f"is {self.array[cell]}; a score must be -inf or a number up to 1e300"
                raise InputError(
                    f"scores[{index}] {cause}", f"row {cell[1] + 1}, column {cell[2] + 1} {cause}"
                )
        return False


def _checked_lengths(lengths: Any, size: int, n: int) -> Ints:
    if lengths is None:
        checked, longest = np.full(size, n, np.int64), n
    else:
        array = np.atleast_1d(as_array(lengths, "lengths"))
        if array.shape != (size,) or (size and array.dtype.kind not in "iu"):
            raise InputError(f"lengths must be {size} whole number(s), one for each sentence")
        if (wrong := np.flatnonzero((array < 1) | (array > n))).size:
            raise InputError(f"lengths[{wrong[0]}] is {array[wrong[0]]}, outside 1..{n}")
        checked, longest = array.astype(np.int64), int(array.max(initial=0))
    check_length(longest)
    return checked


def check_length(n: int) -> None:
    if n > MAX_VERTICES:
        raise LimitError(f"a sentence has {n} vertices; the parser's limit is {MAX_VERTICES}")
