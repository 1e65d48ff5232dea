"""Seeded random formulas, as text."""

from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named
from ncdigraphs.families.statements import Statement


def formula_of(text):
    shipped = script_named(Compiler().scripts, "axioms.mso")
    return Statement((shipped, Script("mine.mso", text)), "Constraint").formula()


def random_axiom(chance, depth=3):
    """A file with a definition, and with quantifiers over both vertices and sets."""

    def formula(vertices, sets, depth, calls):
        def vertex():
            return chance.choice([*vertices * 4, "first", "last"])

        def inner(vertices=vertices, sets=sets):
            return formula(vertices, sets, depth - 1, calls)

        form = chance.choice(["atom", "not", "binary", "binary", "binary", "vertex", "vertex"])
        if not depth or form == "atom":
            pair = chance.sample(vertices, 2) if chance.random() < 0.7 else [vertex(), vertex()]
            atoms = [f" {sign} ".join(pair) for sign in ("->", "->", "->*", "<", "=", "!=")]
            atoms += [f"{vertex()} in {name}" for name in sets * 3]
            return chance.choice(atoms + [f"Part({', '.join([*pair, sets[0]])})"] * calls)
        if form == "not":
            return f"not ({inner()})"
        if form == "binary":
            return f"({inner()}) {chance.choice(['and', 'or', 'implies', 'iff'])} ({inner()})"
        new = chance.choice("xyz")  # It may hide an outer one.
        return f"{quantifier()} {new} : {inner(sorted({*vertices, new}))}"

    def quantifier():
        return chance.choice(["forall", "exists"])

    prefix = " ".join(f"{quantifier()} {name} :" for name in chance.sample(["x", "y", "X"], 3))
    return (
        f"define Part(x, y, Y) {formula(['x', 'y'], ['Y'], 1, 0)} ;\n"
        f"define Constraint {prefix} {formula(['x', 'y'], ['X'], depth, 2)} ;"
    )
