"""Seeded random formulas, as text."""

import random
from itertools import combinations

from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named
from ncdigraphs.rules.statements import Statement
from tests.oracle import has_label, reached_from

LABELS = ["a", "a:sub", "ab", "c"]
KINDS = ["demand", "count", "path", "set", "mask", "free"]


def formula_of(text):
    shipped = script_named(Compiler().scripts, "axioms.mso")
    return Statement((shipped, Script("mine.mso", text)), "Constraint").formula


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


class _Writer:
    """Each method gives a formula twice: in the logic, and as a Python expression."""

    def __init__(self, chance):
        self._chance = chance

    def arc(self, x, y):
        names = self._chance.sample(LABELS, self._chance.choice([1, 1, 2]))
        return f"{x} -[{' | '.join(names)}]-> {y}", f"arc({x}, {y}, {names})"

    def atom(self, vertices):
        x, y = self._chance.sample(vertices, 2)
        if self._chance.random() < 0.2:
            x = self._chance.choice(["first", "last", y])
        sign = self._chance.choice(["label"] * 6 + ["->", "->*", "<", "<=", ">", ">=", "=", "!="])
        if sign == "label":
            return self.arc(x, y)
        python = {"->": f"({x}, {y}) in arcs", "->*": f"path({x}, {y})", "=": f"{x} == {y}"}
        return f"{x} {sign} {y}", python.get(sign, f"{x} {sign} {y}")

    def negate(self, formula):
        return tuple(f"not ({each})" for each in formula)

    def join(self, word, left, right):
        python = {"implies": "not ({}) or ({})", "iff": "({}) == ({})"}
        python = python.get(word, f"({{}}) {word} ({{}})")
        return f"({left[0]}) {word} ({right[0]})", python.format(left[1], right[1])

    def bind(self, quantifier, variable, body):
        values = f"({body[1]} for {variable} in {'sets' if variable.isupper() else 'vertices'})"
        bound = quantifier.removeprefix("exists").replace("!", "=1")
        python = {"forall": f"all{values}", "exists": f"any{values}"}
        counted = f"sum{values} {'=' * bound.startswith('=')}{bound}"
        return f"{quantifier} {variable} : {body[0]}", python.get(quantifier, counted)

    def counting(self):
        bounds = ["!", "=0", "=2", "<=1", "<=1", "<=2", ">=1", ">=2", "<2", ">1"]
        return "exists" + self._chance.choice(bounds)

    def quantifier(self):
        return self._chance.choice(["forall", "exists", self.counting()])

    def formula(self, vertices, depth):
        form = self._chance.choice(["atom", "not", "binary", "binary", "quantifier"])
        if not depth or form == "atom":
            return self.atom(vertices)
        if form == "quantifier":
            new = self._chance.choice("xzz")  # It may hide an outer one.
            body = self.formula(sorted({*vertices, new}), depth - 1)
            return self.bind(self.quantifier(), new, body)
        one = self.formula(vertices, depth - 1)
        if form == "not":
            return self.negate(one)
        word = self._chance.choice(["and", "or", "implies", "iff"])
        return self.join(word, one, self.formula(vertices, depth - 1))

    def axiom(self, kind, depth):
        arc, rest = self.arc("x", "y"), self.formula(["x", "y"], depth)
        outer = inner = "forall"
        if kind == "demand":
            outer, inner, body = "exists", "exists", self.join("and", arc, rest)
        elif kind == "count":
            inner, body = self.counting(), self.join(self._chance.choice(["and", "or"]), arc, rest)
        elif kind == "path":
            start, end = self._chance.choice([("y", "last"), ("first", "x"), ("y", "x")])
            path = f"{start} ->* {end}", f"path({start}, {end})"
            body = self.join("implies", arc, self.join("iff", path, rest))
        elif kind == "set":
            # No path over certain arcs leads from the first vertex to the last.
            leaves = ("x in X and not y in X",) * 2
            step = self.join(self._chance.choice(["and", "or"]), arc, rest)
            ends = ("first in X and not last in X",) * 2
            body = self.join("and", ends, self.join("implies", leaves, self.negate(step)))
        elif kind == "mask":
            place = self._chance.choice(["x < y", "x > y", "x != first", "y != first"])
            body = self.join("implies", arc, self.join("or", (place, place), self.arc("x", "y")))
        else:
            outer, inner = self.quantifier(), self.quantifier()
            body = self.join(self._chance.choice(["and", "or", "implies", "iff"]), arc, rest)
        whole = self.bind(outer, "x", self.bind(inner, "y", body))
        return self.bind("exists", "X", whole) if kind == "set" else whole


def random_labelling(chance, arcs):
    return {arc: chance.choice(LABELS) for arc in sorted(arcs)}


def random_label_axiom(seed, depth=1):
    """The text of a file, and `obeys(n, arcs)`, which says the same in plain Python of a dict from
    arcs to labels. The kinds take turns, and the axiom is neither always true nor always false.
    """
    chance = random.Random(seed)
    pairs = [(x, y) for x in range(4) for y in range(4) if x != y]
    graphs = [random_labelling(chance, chance.sample(pairs, 2 + at % 5)) for at in range(30)]
    while True:
        text, python = _Writer(chance).axiom(KINDS[seed % len(KINDS)], depth)
        obeys = _judge(python)
        if 3 <= sum(obeys(4, arcs) for arcs in graphs) <= 27:
            return f"define Constraint {text} ;", obeys


def _judge(python):
    truth = eval(f"lambda vertices, sets, first, last, arcs, arc, path: {python}")

    def obeys(n, arcs):
        def arc(x, y, names):
            return (x, y) in arcs and has_label(arcs[x, y], *names)

        def path(x, y):
            return y in reached_from(x, arcs)

        sets = (each for size in range(n + 1) for each in combinations(range(n), size))
        return truth(range(n), sets, 0, n - 1, arcs, arc, path)

    return obeys


def random_pattern(chance):
    """A formula on labels and tags, in which x and y are free."""
    writer, tag = _Writer(chance), f"{chance.choice('xy')} [upos={chance.choice('NV')}]"
    word = chance.choice(["and", "or", "iff"])
    return writer.join(word, writer.formula(["x", "y"], 2), (tag, ""))[0]
