"""The names of families and of word constraints."""

import difflib
from collections.abc import Iterable

from ncdigraphs._errors import InputError
from ncdigraphs.grammar.parts import MH4, NONCROSSING, TREES, Space
from ncdigraphs.rules.shipped import AXIOMS, FORMULAS, LABEL_AXIOMS, TREE_AXIOMS

_ALL_AXIOMS = [*FORMULAS, *LABEL_AXIOMS]

_FAMILIES = {
    # The 23 classes of Figure 1.
    "digraph": "",
    "connected-digraph": "connected",
    "unambiguous-digraph": "unambiguous",
    "oriented-digraph": "oriented",
    "mixed-forest": "acyclic-u",
    "out-digraph": "out",
    "connected-unambiguous-digraph": "connected unambiguous",
    "connected-oriented-digraph": "connected oriented",
    "unambiguous-oriented-digraph": "unambiguous oriented",
    "dag": "acyclic",
    "out-oriented-digraph": "out oriented",
    "out-mixed-forest": "acyclic-u out",
    "mixed-tree": "acyclic-u connected",
    "multitree": "acyclic unambiguous",
    "connected-dag": "connected acyclic",
    "connected-unambiguous-oriented-digraph": "connected unambiguous oriented",
    "out-mixed-tree": "acyclic-u connected out",
    "connected-out-oriented-digraph": "connected out oriented",
    "connected-multitree": "connected acyclic unambiguous",
    "oriented-forest": "acyclic-u acyclic",
    "polytree": "acyclic-u connected acyclic",
    "out-forest": "acyclic out",
    "out-tree": "connected acyclic out",
    # Dependency trees.
    "projective-tree": "connected acyclic projective out",
    # Undirected graphs.
    "graph": "inverse",
    "connected-graph": "connected inverse",
    "forest": "acyclic-u inverse",
    "tree": "acyclic-u connected inverse",
}
FAMILIES = {name: frozenset(axioms.split()) for name, axioms in _FAMILIES.items()}

# The parts of a name that choose a space other than the noncrossing graphs, with their axioms.
_SPACES = {MH4: frozenset[str](), TREES: TREE_AXIOMS}

# Each constraint on a word, with its names in words.foma and words.mso. Any other is taken as a
# foma expression.
WORD_CONSTRAINTS = {
    "leaf": ("Leaf", "Leaf"),
    "at-most-one-head": ("AtMostOneHead", "AtMostOneHead"),
    "heads-left": ("HeadsLeft", "HeadsLeft"),
    "heads-right": ("HeadsRight", "HeadsRight"),
    "root": ("Root", "Root"),
    "single-root": ("SingleRoot", "SingleRoot"),
    "projective": ("PW", "ProjectiveAt"),
    "inverse": ("I", "InverseAt"),
    "out": ("Out", "AtMostOneHead"),
    "oriented": ("O", "OrientedAt"),
}

_SPELLINGS = FAMILIES | {
    spelling.lower(): frozenset([name])
    for name, axiom in AXIOMS.items()
    for spelling in (name, axiom.language, axiom.property, axiom.definition())
}
_SPELLINGS |= {name: frozenset([name]) for name in _ALL_AXIOMS}
_SPELLINGS |= {space.name: axioms for space, axioms in _SPACES.items()}


def in_order(axioms: Iterable[str]) -> tuple[str, ...]:
    """The shipped axioms among these, in the order of Table 1."""
    return tuple(sorted(set(_ALL_AXIOMS).intersection(axioms), key=_ALL_AXIOMS.index))


def space_of(name: str) -> Space:
    parts = {part.strip().lower() for part in name.split("+")}
    spaces = [space for space in _SPACES if space.name in parts]
    if len(spaces) > 1:
        raise InputError("spanning-tree has any crossings, and mh4 only some: write out-tree+mh4")
    return spaces[0] if spaces else NONCROSSING


def axioms_of(name: str) -> tuple[str, ...]:
    """The axioms of a name such as "dag+connected"."""
    if not isinstance(name, str):
        raise InputError(f"a family's name must be a str, not {name!r}")
    axioms: set[str] = set()
    for part in name.split("+"):
        spelling = part.strip().lower()
        if spelling.endswith((".mso", ".foma")):
            raise InputError(
                f"{part.strip()!r} is a file, and no part of a family's name; "
                f"pass it as axioms={part.strip()!r}"
            )
        if spelling not in _SPELLINGS:
            known = [*FAMILIES, *_ALL_AXIOMS, *(space.name for space in _SPACES)]
            near = difflib.get_close_matches(spelling, known, n=3, cutoff=0.5)
            hint = f"did you mean {' or '.join(near)}? " if near else ""
            raise InputError(
                f"unknown family or axiom {part.strip()!r}; {hint}`ncfst families` lists them all"
            )
        axioms |= _SPELLINGS[spelling]
    return in_order(axioms)
