"""A batch of scores as the kernels take it, and the kernels that need no chart."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import Error
from ncdigraphs.kernels import interface
from ncdigraphs.kernels.interface import (
    DOUBLE,
    PRECISIONS,
    Bools,
    Floats,
    Ints,
    Place,
    address,
    call,
)
from ncdigraphs.kernels.threads import in_parallel

# These kernels go at the speed of memory, so a second thread pays only on a large batch.
_CELLS_FOR_A_THREAD, _LONG_CELLS = 2_000_000, 100_000_000


def contiguous(array: NDArray[Any]) -> NDArray[Any]:
    """A view of the array, or a copy if it is not contiguous and aligned."""
    flags = array.flags
    return array.view() if flags.c_contiguous and flags.aligned else array.copy()


class Batch:
    """Scores of shape (batch, n, n), or with one more axis of channels or labels.

    `required` is (batch, n, n). `colours` is (batch, n): the goal for vertex 0, and the colour of
    each other vertex.
    """

    def __init__(
        self,
        scores: Floats,
        lengths: Ints,
        required: Bools | None = None,
        colours: Ints | None = None,
    ) -> None:
        if scores.ndim not in (3, 4) or scores.dtype not in PRECISIONS:
            raise Error(f"the kernels take no {scores.dtype} scores of shape {scores.shape}")
        self.scores, self.lengths, self.required, self.colours = scores, lengths, required, colours
        size, n, _, *channels = scores.shape
        self.arcs_shape = size, n, n
        self.struct = interface.Batch(
            address(scores, scores.dtype, (size, n, n, *channels)),
            PRECISIONS[scores.dtype],
            size,
            n,
            channels[0] if channels else 1,
            address(lengths, np.int64, (size,)),
            address(required, np.bool_, (size, n, n)),
            address(colours, np.int64, (size, n)),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.scores, self.lengths, self.required, self.colours)

    def scan(self) -> int:
        """The worst `Status` that the scores of the arcs have."""
        return self._in_shares("scan", ())

    # The next three reduce the last axis from labels to channels. `masks` has the shape (places,
    # channels, labels): 0 if an arc at that `Place` may have the label in that channel, and
    # otherwise -inf. With None, one channel has every label.

    def best_labels(self, masks: Floats | None) -> Floats:
        """(batch, n, n, channels): the best score, or NaN if any is; -inf where no arc can be."""
        best = np.full(self._by_channel(masks), -np.inf, self.scores.dtype)
        self._over_labels("best_labels", masks=masks, best=best)
        return best

    def add_up_labels(
        self, masks: Floats | None, best: Floats, direction: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """For each channel of each arc: the log-sum-exp over its labels, the entropy of the choice
        among them, and the mean under that choice of a `direction` like the scores.
        """
        total = np.full(best.shape, -np.inf)
        entropy, mean = np.zeros((2, *best.shape))
        results = {"total": total, "entropy": entropy, "mean": mean}
        self._over_labels("add_up_labels", masks=masks, best=best, direction=direction, **results)
        return total, entropy, mean

    def spread_labels(
        self,
        masks: Floats | None,
        best: Floats,
        total: Floats,
        constant: Floats,
        scaled: tuple[Floats, Floats] | None,
    ) -> Floats:
        """For each label, p(label | channel) * (constant + factor * direction).

        `constant` has a number for each channel. `scaled` is the pair of `factor`, which does too,
        and `direction`, which is shaped like the scores. Without it, their product is 0.
        """
        shares = np.zeros(self.scores.shape, self.scores.dtype)
        factor, direction = scaled or (None, None)
        arrays = {"constant": constant, "factor": factor, "direction": direction, "shares": shares}
        self._over_labels("spread_labels", masks=masks, best=best, total=total, **arrays)
        return shares

    def _by_channel(self, masks: Floats | None) -> tuple[int, ...]:
        return *self.arcs_shape, 1 if masks is None else masks.shape[1]

    def _over_labels(self, kernel: str, **arrays: Floats | None) -> None:
        dtype, shape = self.scores.dtype, self.scores.shape
        by_channel = self._by_channel(arrays["masks"])
        forms = {
            "masks": (dtype, (len(Place), by_channel[-1], self.struct.channels)),
            "best": (dtype, by_channel),
            "direction": (dtype, shape),
            "shares": (dtype, shape),
        }
        struct = interface.LabelArrays(by_channel[-1])
        for name, array in arrays.items():
            setattr(struct, name, address(array, *forms.get(name, (DOUBLE, by_channel))))
        self._in_shares(kernel, (struct,), arrays)

    def _in_shares(self, kernel: str, arguments: tuple[object, ...], arrays: object = None) -> int:
        """Run a kernel on the batch, which several threads share if it is large enough."""
        size, cells = len(self.lengths), self.scores.size
        if cells < _CELLS_FOR_A_THREAD:
            return call(kernel, self.struct, *arguments, 0, size)
        statuses = []

        # After Ctrl-C a thread may outlive this call. The default argument keeps its arrays alive.
        def share(number: int, shares: int, _: object = arrays) -> None:
            start, stop = size * number // shares, size * (number + 1) // shares
            statuses.append(call(kernel, self.struct, *arguments, start, stop))

        in_parallel(share, min(size, cells // _CELLS_FOR_A_THREAD), cells > _LONG_CELLS)
        return max(statuses)
