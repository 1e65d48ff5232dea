"""A family's rules on labels, applied to the names of one label axis."""

import difflib
from collections.abc import Sequence

import numpy as np

from ncdigraphs.grammar.parts import Space
from ncdigraphs.kernels.interface import Bools, Ints, Place
from ncdigraphs.logic.checking import Checker, is_mask
from ncdigraphs.logic.formulas import LabelTest, passes
from ncdigraphs.logic.rules import LabelRule, channels_for

# An example of each `Place`, in a graph of three vertices.
_ARC_AT = {
    Place.from_first: (0, 1),
    Place.to_first: (1, 0),
    Place.rightward: (1, 2),
    Place.leftward: (2, 1),
}


class Scheme:
    """How a family's rules on labels are enforced, for one list of label names.

    The rules that only forbid single labelled arcs become the mask `allowed`. The others are kept
    in `rules`, and need branch and bound or an automaton. For the automaton, the labels that none
    of them tells apart share a channel.
    """

    def __init__(self, rules: Sequence[LabelRule], space: Space, names: tuple[str, ...]) -> None:
        self._arguments, self.names = (rules, space, names), names
        masks = [rule for rule in rules if is_mask(rule, space)]
        self.rules = [rule for rule in rules if rule not in masks]
        self.checker = Checker(self.rules, space)
        holds = Checker(masks, space).holds
        # (places, labels): the labels that an arc may have at each `Place`.
        self.allowed: Bools = np.array(
            [[holds(3, {_ARC_AT[place]: (name,)}) for name in names] for place in Place]
        )
        tests = [test for rule in self.rules for test in rule.tests]
        self.channels, channel_of = channels_for([(name,) for name in names], tests)
        self.channel_of: Ints = np.array(channel_of)
        self.warnings = _unmatched_names(rules, names)
        self._passing: dict[LabelTest, int] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Scheme, self._arguments

    def passing(self, test: LabelTest) -> int:
        """The labels that pass a test, as an integer with a bit for each."""
        if test not in self._passing:
            bits = (1 << at for at, name in enumerate(self.names) if passes((name,), test))
            self._passing[test] = sum(bits)
        return self._passing[test]


def _unmatched_names(rules: Sequence[LabelRule], labels: tuple[str, ...]) -> list[str]:
    """A warning for each label that a user's own file names, but that matches none of `labels`."""
    atoms = {atom: rule.axiom for rule in rules for atom in rule.formula.label_atoms}
    own = {
        (file, name)
        for atom, file in atoms.items()
        if atom.where.startswith(f"{file}:")
        for name in atom.test
    }
    warnings = []
    for file, name in sorted(own):
        if not passes(labels, (name,)):
            spellings = {label.lower(): label for label in labels}
            (near,) = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0)
            warnings.append(
                f"{file} names the label {name!r}, which matches none of the scores' labels; "
                f"the nearest is {spellings[near]!r}"
            )
    return warnings
