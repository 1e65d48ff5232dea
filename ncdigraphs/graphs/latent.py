"""The latent encoding of section 5, by running Figure 4's chain automaton over a string.

This is written apart from `fst/` on purpose: each is the check on the other.
"""

from ncdigraphs.graphs.brackets import CLOSER

_TWO_WAY, _FORWARD, _FORWARD_2, _BACKWARD, _BACKWARD_2 = range(5)

_NON_LOOSE, _LOOSE = "0", "1"

# For each state and kind of edge: tag:next state.
_UPPER_HALF = {
    #     two-way  forward  forward-2  backward  backward-2
    "0": "I':I     F':F     V':Q       f':f      v':q",
    "I": "I:I      0:A      V:Q        0:a       v:q",
    "A": "A:A      A:A      A:A        1:C       1:C",
    "F": "Q:Q      F:F      V:Q        1:C       1:C",
    "Q": "Q:Q      P:Q      V:Q        1:C       1:C",
    "C": "C:C      2:E      2:E        C:C       C:C",
    "E": "E:E      E:E      E:E        3:Z       3:Z",
    "Z": "Z:Z      Z:Z      Z:Z        Z:Z       Z:Z",
    "1": ".:1      .:1      .:1        .:1       .:1",
}
_MIRROR = str.maketrans("AFQCEPVafqcepv", "afqcepvAFQCEPV")

_CHAIN = {state: row.split() for state, row in _UPPER_HALF.items()}
_CHAIN |= {
    state.lower(): [_CHAIN[state][kind].translate(_MIRROR) for kind in (0, 3, 4, 1, 2)]
    for state in "AFQCE"
}

_RIGHT, _LEFT = set("FQIA"), set("fqIa")
_RIGHT_2 = {">P", ">2", ">E", "\\E", "]E"}
_LEFT_2 = {"\\p", "\\2", "\\e", ">e", "]e"}


def _kind(opener: str, covered: str, covered_state: str) -> int:
    """The kind of an edge, from the last symbol under it and the state which that reached."""
    if opener == "/" and covered_state not in _LEFT:
        return _FORWARD_2 if covered in _RIGHT_2 else _FORWARD
    if opener == "<" and covered_state not in _RIGHT:
        return _BACKWARD_2 if covered in _LEFT_2 else _BACKWARD
    return _TWO_WAY


def tag(plain: str) -> list[str]:
    """The latent symbols for the plain encoding of a loop-free digraph."""
    symbols = list(plain)
    stack: list[tuple[int, str]] = []
    state = _NON_LOOSE
    for index, bracket in enumerate(plain):
        if bracket in "{}":
            state = _LOOSE
        elif bracket in CLOSER:
            stack.append((index, state))
            state = _NON_LOOSE
        else:
            opened_at, continued = stack.pop()
            kind = _kind(plain[opened_at], symbols[index - 1], state)
            edge_tag, state = _CHAIN[continued][kind].split(":")
            symbols[opened_at] += edge_tag
            symbols[index] += edge_tag
    return symbols
