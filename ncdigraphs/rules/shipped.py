"""The shipped axioms, and what the scripts and formulas in `fst/` call them."""

from typing import NamedTuple


class Axiom(NamedTuple):
    language: str  # The constraint language in Table 1; the scripts leave out its underscore.
    property: str  # The property that it stands for.
    meaning: str

    def definition(self) -> str:
        return self.language.replace("_", "")


AXIOMS = {
    "acyclic-u": Axiom("A_U", "ACYC_U", "the underlying graph has no cycle"),
    "connected": Axiom("C_W", "CONN_W", "the underlying graph is connected"),
    "acyclic": Axiom("A_D", "ACYC_D", "there is no directed cycle"),
    "unambiguous": Axiom("U_S", "UNAMB_S", "at most one path leads from a vertex to another"),
    "projective": Axiom("P_W", "PROJ_W", "no outgoing arc of a vertex covers an incoming one"),
    "inverse": Axiom("I", "INV", "every arc has its inverse: an undirected graph"),
    "out": Axiom("Out", "OUT", "no vertex has two incoming arcs"),
    "oriented": Axiom("O", "ORIENTED", "no arc has its inverse"),
}

# Every axiom, with its name in axioms.mso. The last is not the paper's, and has no foma form.
FORMULAS = {name: name.title().replace("-", "") for name in [*AXIOMS, "rooted"]}
ROOTED = "every vertex can be reached from the first"

# The axioms on labels, each with its name in ud.mso and its meaning.
LABEL_AXIOMS = {
    "ud": ("Ud", "the labels obey the rules of Universal Dependencies on basic trees"),
    "valid-ud": ("ValidUd", "the UD validator accepts HEAD and DEPREL, given the words"),
    "enhanced-ud": ("EnhancedUd", "rooted, and just the arcs from ROOT are labelled root"),
}

# A family with these axioms has only trees.
TREE_AXIOMS = frozenset(["connected", "acyclic", "out"])
