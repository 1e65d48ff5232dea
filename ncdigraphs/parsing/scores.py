"""Checking what a caller passes, and bringing it into the one shape that the kernels take."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.grammar.parts import MH4, NONCROSSING, Space
from ncdigraphs.kernels.batch import Batch, contiguous
from ncdigraphs.kernels.interface import MAX_SCORE, MAX_VERTICES, Bools, Floats, Ints, Status
from ncdigraphs.parsing.tensors import is_jax_tracer, is_tensor

MAX_MH4_VERTICES = 500
# A score that is this far below the best was meant as a mask.
AS_GOOD_AS_FORBIDDEN = 1e6


def as_array(value: Any, name: str) -> NDArray[Any]:
    """An array of numbers, sharing the caller's memory where it can."""
    # The usual case comes first, since it must be quick.
    if type(value) is np.ndarray and value.dtype.char in "fdl?":
        return value
    if is_jax_tracer(value):
        raise InputError(
            f"{name} is a JAX tracer, and ncfst cannot run under jax.jit, jax.grad or jax.vmap; "
            "pass a concrete array, or use PyTorch for gradients"
        )
    try:
        if is_tensor(value):
            from ncdigraphs.parsing.autograd import contents

            value = contents(value)
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"{name} must be a dense, rectangular array of numbers") from None
    if array.dtype.type.__module__ == "ml_dtypes":  # JAX's bfloat16 and its like.
        array = array.astype(np.float32)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of real numbers, not of {array.dtype}")
    return array


def padded(sentences: Sequence[Floats]) -> Floats:
    """The scores of some sentences as one batch. The longest comes first."""
    dtype = np.result_type(*{own.dtype for own in sentences})
    batch = np.zeros((len(sentences), *sentences[0].shape), dtype)
    for row, own in zip(batch, sentences, strict=True):
        row[: len(own), : len(own)] = own
    return batch


class Scores:
    """Checked scores of shape (batch, n, n) or (batch, n, n, labels), with their lengths."""

    def __init__(self, scores: Any, lengths: Any, labelled: bool, space: Space) -> None:
        if hasattr(scores, "filled"):  # A masked array. `isinstance` would import numpy.ma.
            scores = np.where(scores.mask, np.float32(-np.inf), scores.data)
        array = as_array(scores, "scores")
        self.shape = array.shape
        arc_shape = array.shape[:-1] if labelled else array.shape
        if len(arc_shape) not in (2, 3) or arc_shape[-1] != arc_shape[-2]:
            last = ", labels" if labelled else ""
            hint = (
                ""
                if labelled or array.ndim < 3
                else "; for a label axis, pass labelled=True, or its names as labels"
            )
            raise InputError(
                f"scores must have the shape (n, n{last}) or (batch, n, n{last}), "
                f"not {array.shape}{hint}"
            )
        if 0 in array.shape[len(arc_shape) - 2 :]:
            raise InputError(f"scores of shape {array.shape} have no vertex or no label")
        self.is_batch = len(arc_shape) == 3
        array = array if self.is_batch else array[None]
        self.lengths = _checked_lengths(lengths, len(array), array.shape[1], space)
        is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        self.array: Floats = contiguous(
            array.astype(np.float32 if is_single else float, copy=False)
        )
        self.labelled = labelled
        self.batch = Batch(self.array, self.lengths)
        # (batch, n, n): each arc's score under its best label. NaN and +inf show here too.
        self.best = self.batch.best_labels(None)[..., 0] if labelled else self.array
        status = (Batch(self.best, self.lengths) if labelled else self.batch).scan()
        if status == Status.illegal_scores:
            raise self._illegal_score()
        self.sums_fit_float32 = status == Status.ok

    def matches(self, other: "Scores") -> bool:
        """Whether the other scores could be for the same sentences."""
        same_shape = (self.shape, self.labelled) == (other.shape, other.labelled)
        return same_shape and np.array_equal(self.lengths, other.lengths)

    def real_arcs(self) -> Bools:
        """(batch, n, n): False on the diagonal and in the padding."""
        n = self.array.shape[1]
        is_vertex = np.arange(n) < self.lengths[:, None]
        real: Bools = is_vertex[:, :, None] & is_vertex[:, None, :] & ~np.eye(n, dtype=bool)
        return real

    def total(self, graphs: Bools) -> Floats:
        """The sum of the scores of each sentence's arcs."""
        totals: Floats = np.where(graphs, self.array, 0).sum(tuple(range(1, graphs.ndim)), float)
        return totals

    def arc_set(self, arcs: Any, name: str, shape: tuple[int, ...]) -> Bools:
        """Check a caller's 0/1 array, give it a batch axis, and clear its diagonal and padding."""
        array = as_array(arcs, name)
        if array.shape != shape:
            raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
        array = array if self.is_batch else array[None]
        real = self.real_arcs()
        array = np.where(real[..., None] if array.ndim == 4 else real, array, False)
        if array.dtype != bool and not ((array == 0) | (array == 1)).all():
            raise InputError(f"{name} must hold only True and False, or 1 and 0")
        return array.astype(bool, copy=False)

    def with_required(self, required: Any, space: Space) -> tuple["Scores", Bools]:
        """The scores and the required arcs. If `required` has a label axis, the other labels of a
        required arc get the score -inf.
        """
        array, shape = as_array(required, "required"), self.shape
        if not self.labelled or array.ndim != len(shape):
            return self, self.arc_set(array, "required", shape[:-1] if self.labelled else shape)
        labels = self.arc_set(array, "required", shape)
        counts = labels.sum(-1, keepdims=True)
        # No graph has two labels on one arc.
        is_allowed = (counts == 0) | (labels & (counts == 1))
        kept = np.where(is_allowed, self.array, self.array.dtype.type(-np.inf)).reshape(shape)
        return Scores(kept, self.lengths, True, space), counts[..., 0] > 0

    def masked(self, apply: Callable[[Floats], None], space: Space) -> "Scores":
        """New scores, after a function has changed a copy that has a label axis."""
        array = self.array.copy()
        apply(array if self.labelled else array[..., None])
        return Scores(array.reshape(self.shape), self.lengths, self.labelled, space)

    def in_use(self) -> Bools:
        """The scores that results depend on: not -inf, the diagonal or the padding."""
        is_real = self.real_arcs()[..., None] if self.labelled else self.real_arcs()
        return is_real & (self.array > -np.inf)

    def _illegal_score(self) -> InputError:
        limit = np.float64(MAX_SCORE)
        arc = tuple(np.argwhere(self.real_arcs() & ~(self.best <= limit))[0])
        cell = (*arc, np.argmin(self.array[arc] <= limit)) if self.labelled else arc
        index = ", ".join(map(str, cell if self.is_batch else cell[1:]))
        cause = f"is {self.array[cell]}; a score must be -inf or a number up to {limit}"
        return InputError(
            f"scores[{index}] {cause}", f"row {arc[1] + 1}, column {arc[2] + 1} {cause}"
        )


def label_names(labels: Any, shape: tuple[int, ...]) -> tuple[str, ...]:
    """A caller's names for the last axis of scores of this shape."""
    if isinstance(labels, str | bytes | Mapping | Set) or not isinstance(labels, Iterable):
        raise InputError(
            "labels must be a list of names, in the order of the scores' last axis, "
            f"not a {type(labels).__name__}"
        )
    names = list(labels)
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"labels must be strings, and one is {name!r}")
    if len(set(names)) < len(names):
        raise InputError(
            f"labels has the name {str(Counter(names).most_common(1)[0][0])!r} more than once"
        )
    if len(names) != shape[-1]:
        raise InputError(
            f"labels has {len(names)} names, and the last axis of the scores has {shape[-1]} places"
        )
    return tuple(map(str, names))


def _checked_lengths(lengths: Any, size: int, n: int, space: Space) -> Ints:
    if lengths is None:
        check_length(n, space)
        return np.full(size, n, np.int64)
    array = as_array(lengths, "lengths")
    if array.ndim > 1 or array.size != size or (size and array.dtype.kind not in "iu"):
        raise InputError(f"lengths must be {size} whole number(s), one for each sentence")
    checked = array.astype(np.int64).reshape(size)
    for sentence in (checked.argmin(), checked.argmax()) if size else ():
        if not 1 <= (length := checked.item(sentence)) <= n:
            raise InputError(f"lengths[{sentence}] is {length}, outside 1..{n}")
        check_length(length, space)
    return checked


def check_length(n: int, space: Space = NONCROSSING) -> None:
    limit, which = (MAX_MH4_VERTICES, " with mh4") if space == MH4 else (MAX_VERTICES, "")
    if n > limit:
        raise LimitError(f"a sentence has {n} vertices; the parser's limit{which} is {limit}")
