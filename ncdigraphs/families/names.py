"""The names of families and of word constraints."""

import difflib
from collections.abc import Iterable

from ncdigraphs._errors import InputError
from ncdigraphs.grammar.parts import MH4, NONCROSSING, TREES, Space
from ncdigraphs.rules.shipped import AXIOMS, FORMULAS, LABEL_AXIOMS, TREE_AXIOMS

_ALL_AXIOMS = [*FORMULAS, *LABEL_AXIOMS]

# Each family's axioms, and its name in the paper.
_FAMILIES = {
    # The 23 classes of Figure 1.
    "digraph": ("", "digraph"),
    "connected-digraph": ("connected", "w.c.digraph"),
    "unambiguous-digraph": ("unambiguous", "unamb.digr."),
    "oriented-digraph": ("oriented", "or.digraph"),
    "mixed-forest": ("acyclic-u", "m-forest"),
    "out-digraph": ("out", "out digraph"),
    "connected-unambiguous-digraph": ("connected unambiguous", "w.c.unamb."),
    "connected-oriented-digraph": ("connected oriented", "w.c.or."),
    "unambiguous-oriented-digraph": ("unambiguous oriented", "unamb.or."),
    "dag": ("acyclic", "dag"),
    "out-oriented-digraph": ("out oriented", "out oriented"),
    "out-mixed-forest": ("acyclic-u out", "out m-forest"),
    "mixed-tree": ("acyclic-u connected", "mixed tree"),
    "multitree": ("acyclic unambiguous", "multitree"),
    "connected-dag": ("connected acyclic", "w.c.dag"),
    "connected-unambiguous-oriented-digraph": ("connected unambiguous oriented", "w.c.unamb.or."),
    "out-mixed-tree": ("acyclic-u connected out", "out mixed tree"),
    "connected-out-oriented-digraph": ("connected out oriented", "w.c. out oriented"),
    "connected-multitree": ("connected acyclic unambiguous", "w.c.multitree"),
    "oriented-forest": ("acyclic-u acyclic", "or.forest"),
    "polytree": ("acyclic-u connected acyclic", "polytree"),
    "out-forest": ("acyclic out", "out or.forest"),
    "out-tree": ("connected acyclic out", "out or.tree"),
    # Dependency trees.
    "projective-tree": ("connected acyclic projective out", "projective out or.tree"),
    # Undirected graphs.
    "graph": ("inverse", "graph"),
    "connected-graph": ("connected inverse", "connected graph"),
    "forest": ("acyclic-u inverse", "forest"),
    "tree": ("acyclic-u connected inverse", "tree"),
}
FAMILIES = {name: frozenset(axioms.split()) for name, (axioms, _) in _FAMILIES.items()}
PAPER_NAMES = {name: printed for name, (_, printed) in _FAMILIES.items()}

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

# The paper's names, without their spaces. It has two more spellings, and two for weakly projective.
_PRINTED = {printed.replace(" ", ""): FAMILIES[name] for name, printed in PAPER_NAMES.items()}
_PRINTED |= {"dags": FAMILIES["dag"], "nc-digraph": FAMILIES["digraph"]}
_PRINTED |= {
    prefix + name: axioms | {"projective"}
    for name, axioms in _PRINTED.items()
    for prefix in ("w.p.", "weaklyprojective")
}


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
        own = _SPELLINGS.get(spelling, _PRINTED.get("".join(spelling.split())))
        if own is None:
            known = [*FAMILIES, *_ALL_AXIOMS, *(space.name for space in _SPACES)]
            known = list(PAPER_NAMES.values()) if "." in spelling else known
            near = difflib.get_close_matches(spelling, known, n=3, cutoff=0.5)
            hint = f"did you mean {' or '.join(near)}? " if near else ""
            raise InputError(
                f"unknown family or axiom {part.strip()!r}; {hint}`ncfst families` lists them all"
            )
        axioms |= own
    return in_order(axioms)
