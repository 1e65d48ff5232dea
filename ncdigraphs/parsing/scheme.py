"""A family's rules, applied to the names of one label axis."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ncdigraphs.kernels.interface import Bools, Floats, Ints, Place
from ncdigraphs.logic.structures import LabelTest, Structure, passes
from ncdigraphs.rules.checking import checker_of
from ncdigraphs.rules.definition import Definition
from ncdigraphs.rules.masks import DEPENDENT, HEAD, Offence, masks_of
from ncdigraphs.rules.queries import Queries
from ncdigraphs.rules.rule import channels_for
from ncdigraphs.rules.spelling import Spelling

# The heads and the dependents of an example of each `Place`, in a graph of three vertices.
_ARC_AT_EACH_PLACE = [0, 1, 1, 2], [1, 0, 2, 1]
# For more labels than this, one pass over all the scores is quicker than one for each label.
_FEW_LABELS = 8


class Masks:
    """What some rules that only forbid single arcs do to the scores."""

    def __init__(self, offences: Sequence[Offence], names: Sequence[str]) -> None:
        self._masks, self._queries = masks_of(offences, names), Queries()
        for mask in self._masks:  # The queries must know every test before they index a sentence.
            self._queries.filter(mask.formula)

    def __bool__(self) -> bool:
        return bool(self._masks)

    def apply(self, scores: Floats, sentences: Sequence[Structure]) -> None:
        """Put -inf in (batch, n, n, labels) scores wherever an arc offends."""
        graphs, n = list(map(self._queries.indexed, sentences)), scores.shape[1]
        for formula, labels in self._masks:
            # Most masks look at one end only, and then one row of bits serves the whole sentence.
            inner = DEPENDENT if DEPENDENT in formula.free else HEAD
            heads = n if {HEAD, DEPENDENT} <= formula.free else 1
            offending = self._queries.filter(formula, inner)
            rows = [
                offending(graph, graph.ends() | {HEAD: head}, graph.everyone)
                if head < graph.n
                else 0
                for graph in graphs
                for head in range(heads)
            ]
            arcs = _as_array(rows, n).reshape((-1, heads, n) if inner == DEPENDENT else (-1, n, 1))
            if len(labels) > _FEW_LABELS:
                is_named = np.isin(np.arange(scores.shape[-1]), labels)
                np.copyto(scores, -np.inf, where=arcs[..., None] & is_named)
            elif arcs.any():
                for label in labels:
                    np.copyto(scores[..., label], -np.inf, where=arcs)


def _as_array(bit_sets: list[int], n: int) -> Bools:
    size = (n + 7) // 8
    data = np.frombuffer(b"".join(bits.to_bytes(size, "little") for bits in bit_sets), np.uint8)
    return np.unpackbits(data.reshape(-1, size), axis=1, count=n, bitorder="little").view(bool)


class Scheme:
    """How a family's rules are enforced, for one list of label names, or None for no label axis.

    The rules that only forbid single arcs become `allowed` if they are the same in every sentence,
    and otherwise `masks`. The others are `searched`, and need branch and bound or an
    automaton. For the automaton, the labels that none of them tells apart share a channel.
    """

    def __init__(self, definition: Definition, names: tuple[str, ...] | None) -> None:
        self._arguments, self.names = (definition, names), names or ("",)
        self.searched = definition.enforced("search")
        self.checker = checker_of(definition, "search")
        offences = [each for rule in definition.enforced("mask") for each in rule.offences]
        self._by_place = [each for each in offences if names and each.is_by_place]
        self.allowed = self._allowed(self.names)
        self.masks = Masks([each for each in offences if each not in self._by_place], self.names)
        tests = [test for rule in self.searched for test in rule.tests]
        self.channel_labels, channel_of = channels_for([(name,) for name in self.names], tests)
        self.channel_of: Ints = np.array(channel_of)
        self._passing: dict[LabelTest, Bools] = {}

        spelling = Spelling(definition)
        spelling.see(self.names)
        self.warnings = list(spelling.warnings("the scores' labels"))
        if unused := [repr(self.names[at]) for at in np.flatnonzero(~self.allowed.any(0))]:
            more = f" and {len(unused) - 20} more" if len(unused) > 20 else ""
            listed = ", ".join(unused[:20])
            self.warnings.append(f"the family allows these labels on no arc: {listed}{more}")

    def __reduce__(self) -> tuple[object, ...]:
        return Scheme, self._arguments

    def _allowed(self, names: Sequence[str]) -> Bools:
        """(places, labels): the labels that an arc may have at each `Place`."""
        scores = np.zeros((1, 3, 3, len(names)))
        Masks(self._by_place, names).apply(scores, [Structure(3, {})])
        allowed: Bools = scores[0][_ARC_AT_EACH_PLACE] == 0
        return allowed

    def passing(self, test: LabelTest) -> Bools:
        """Which labels pass a test."""
        if test not in self._passing:
            self._passing[test] = np.array([passes((name,), test) for name in self.names])
        return self._passing[test]

    def why_no_root(self) -> str | None:
        """If an arc from the first vertex can have none of the labels, a message that says so."""
        if self.allowed[Place.from_first].any():
            return None
        atoms = (atom for each in self._by_place for atom in each.formula.tests)
        named = sorted({name for atom in atoms for name in atom.test})
        is_allowed = self._allowed(named)[Place.from_first]
        wanted = " or ".join(repr(name) for at, name in enumerate(named) if is_allowed[at])
        return "ROOT's arc can take none of these labels" + (wanted and f"; it needs {wanted}")


scheme_of = lru_cache(maxsize=512)(Scheme)
