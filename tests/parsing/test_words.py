"""Rules on words, and `valid-ud`, against brute force in plain Python."""

import random
from itertools import product

import numpy as np
import pytest

import ncdigraphs as nc
from tests import oracle
from tests.parsing import contract
from tests.parsing.cases import (
    LABEL_SETS,
    NAMES,
    OTHERS,
    enumerated,
    tagged_case,
    tagged_cases,
    ud_cases,
)
from tests.ud import WORDS, is_valid_ud

pytestmark = pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")

# A family, its root, and a size at which its labelled members can be listed.
SPACES = [
    ("digraph", None, 3),
    ("projective-tree", "single", 4),
    ("out-tree+mh4", "multi", 4),
    ("spanning-tree", "multi", 4),
]

# Each formula, and the same in Python. `t` has each vertex's tag, and None for ROOT.
MASKS = {
    "forall x, y : x -> y implies not y [upos=V] or x < y": lambda t, arcs: all(
        t[y] != "V" or x < y for x, y in arcs
    ),
    "forall x : x [upos=P] implies not exists y : x -> y": lambda t, arcs: all(
        t[x] != "P" for x, _ in arcs
    ),
    "forall x, y : Edge(x, y) and x [upos=N] implies not y [upos=P]": lambda t, arcs: all(
        {t[x], t[y]} != {"N", "P"} for x, y in arcs
    ),
    "not exists x, y : x [upos=N|P] and y [upos=N|V] and x -> y": lambda t, arcs: (
        not any(t[x] in ("N", "P") and t[y] in ("N", "V") for x, y in arcs)
    ),
    "forall y : first -> y implies y [upos=V|N]": lambda t, arcs: all(
        t[y] != "P" for x, y in arcs if x == 0
    ),
    "forall x : x -> last implies not x [upos=N]": lambda t, arcs: all(
        t[x] != "N" for x, y in arcs if y == len(t) - 1
    ),
    "last [upos=P] implies not first -> last": lambda t, arcs: (
        t[-1] != "P" or (0, len(t) - 1) not in arcs
    ),
    "forall x, y : x -> y implies not exists z : x < z and z < y and z [upos=P]": lambda t, arcs: (
        all("P" not in t[x + 1 : y] for x, y in arcs)
    ),
    "forall x, y : y -> x and x < y implies exists>=2 z : z [upos=N]": lambda t, arcs: (
        t.count("N") >= 2 or all(x < y for x, y in arcs)
    ),
    "forall x, y : x -[a]-> y implies y [upos=N]": lambda t, arcs: all(
        t[y] == "N" for (_, y), label in arcs.items() if label == "a"
    ),
    "forall x, y : x -> y implies (x -[b]-> y iff x [upos=V])": lambda t, arcs: all(
        (label == "b") == (t[x] == "V") for (x, _), label in arcs.items()
    ),
}


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("formula", MASKS)
def test_a_mask_works_in_every_call(formula, space, family_with):
    check = contract.check_best if space[0] == "spanning-tree" else contract.check
    for case in tagged_cases(family_with(space[0], formula), space, formula, MASKS[formula]):
        check(*case)


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("formula", OTHERS)
def test_another_rule_gives_the_best_graphs(formula, space, family_with):
    for case in tagged_cases(family_with(space[0], formula), space, formula, OTHERS[formula]):
        contract.check_best(*case)


@pytest.mark.parametrize("name", ["projective-tree", "out-tree+mh4"])
@pytest.mark.parametrize("formula", OTHERS)
def test_a_sum_under_another_rule_is_refused_with_what_works(formula, name, family_with):
    tokens = [{"upos": "V"}, {"upos": "P"}]
    family = family_with(name, formula)
    d = family.distribution(np.zeros((3, 3, 2)), root="multi", labels=NAMES, tokens=tokens)
    for call in [d.log_partition, d.marginals, d.entropy, d.sample, d.mbr, lambda: d.kl(d)]:
        with pytest.raises(nc.LimitError, match=r"argmax, max or top_k.*own\.mso"):
            call()


@pytest.mark.parametrize("space", SPACES[:3], ids=str)
def test_a_rule_with_a_set_variable(space, family_with):
    formula = """exists X : (forall x : x [upos=N] implies x in X)
        and forall x, y : x -> y implies (x in X iff not y in X)"""

    def holds(tags, arcs):
        sides = product([False, True], repeat=len(tags))
        return any(
            all(side[x] for x, tag in enumerate(tags) if tag == "N")
            and all(side[x] != side[y] for x, y in arcs)
            for side in sides
        )

    for d, expected, scores in tagged_cases(family_with(space[0], formula), space, formula, holds):
        contract.check_best(d, expected, scores)
        with pytest.raises(nc.LimitError, match="argmax, max or top_k"):
            d.log_partition()


@pytest.mark.parametrize("name", ["projective-tree", "out-tree+mh4", "spanning-tree"])
@pytest.mark.parametrize("formula", [list(MASKS)[5], list(MASKS)[7], next(iter(OTHERS))])
def test_each_sentence_of_a_batch_has_its_own_words(formula, name, family_with):
    rng, lengths, holds = np.random.default_rng(2), [4, 2, 4, 3, 4, 3], (MASKS | OTHERS)[formula]
    batch, tokens, expected = np.full((len(lengths), 6, 6), np.nan), [], []
    for padded, n in zip(batch, lengths, strict=True):
        tags, padded[:n, :n] = [None, *rng.choice(list("NVP"), n - 1)], rng.normal(size=(n, n))
        tokens.append([{"upos": tag} for tag in tags[1:]])
        space = name, "multi", n
        expected.append(enumerated(space, padded[:n, :n], lambda arcs, t=tags: holds(t, arcs)))
    before = batch.copy()
    d = family_with(name, formula).distribution(batch, lengths, "multi", tokens=tokens)
    assert d.max() == pytest.approx([own.max for own in expected])
    if formula in MASKS and name != "spanning-tree":
        assert d.log_partition() == pytest.approx([own.log_partition for own in expected])
    np.testing.assert_equal(batch, before)


class Formulas:
    """Random formulas, each as a pair of its text and a Python expression that means the same."""

    def __init__(self, seed, is_labelled):
        self.chance, self.labels = random.Random(seed), [None, *NAMES * is_labelled]

    def rule(self):
        """Its shape is that of a mask, or nearly so."""
        names = ["x", "y"]
        text, code = self.joined(self.part(names, 2), self.word(names))
        guard = self.chance.choice([self.arc("x", "y")] * 4 + [self.part(names, 1)])
        text, code = self.joined(guard, (text, code), self.chance.choice(["implies"] * 5 + [None]))
        for name in self.chance.sample(names, 2):
            kind = self.chance.choice(["forall"] * 7 + [None])
            text, code = self.quantified(name, (text, code), kind)
        return text, eval(f"lambda t, arcs: {code}", {"reached_from": oracle.reached_from})

    def part(self, names, depth):
        kind = self.chance.choice(["atom", "not", "join", "join", "bind"]) if depth else "atom"
        if kind == "atom":
            return self.atom(names)
        if kind == "not":
            return tuple(f"(not {each})" for each in self.part(names, depth - 1))
        if kind == "join":
            return self.joined(self.part(names, depth - 1), self.part(names, depth - 1))
        inner = self.chance.choice(["z", "z", "z", "x", "y"])  # It may hide an end of the arc.
        body = self.joined(self.atom([inner, *names]), self.part([inner, inner, *names], depth - 1))
        return self.quantified(inner, body)

    def atom(self, names):
        u, v = (self.chance.choice([*names * 3, "first", "last"]) for _ in range(2))
        a, b = self.vertex(u), self.vertex(v)
        atoms = [
            *[self.word(names), self.arc("x", "y")] * 2,
            self.arc(u, v),
            (f"{u} < {v}", f"({a} < {b})"),
            (f"{u} = {v}", f"({a} == {b})"),
            (f"Next({u}, {v})", f"({a} + 1 == {b})"),
            (f"Edge({u}, {v})", f"(({a}, {b}) in arcs or ({b}, {a}) in arcs)"),
            (f"{u} ->* {v}", f"({b} in reached_from({a}, arcs))"),
        ]
        return self.chance.choice(atoms)

    def vertex(self, name):
        return {"first": "0", "last": "(len(t) - 1)"}.get(name, name)

    def word(self, names):
        name = self.chance.choice([*names * 3, "first", "last"])
        tags = self.chance.sample("NVP", self.chance.randint(1, 2))
        return f"{name} [upos={'|'.join(tags)}]", f"(t[{self.vertex(name)}] in {tags})"

    def arc(self, u, v):
        pair = f"({self.vertex(u)}, {self.vertex(v)})"
        if label := self.chance.choice(self.labels):
            return f"{u} -[{label}]-> {v}", f"(arcs.get({pair}) == {label!r})"
        return f"{u} -> {v}", f"({pair} in arcs)"

    def joined(self, left, right, word=None):
        operators = {"and": "and", "or": "or", "implies": "<=", "iff": "=="}
        word = word or self.chance.choice(list(operators))
        return f"({left[0]} {word} {right[0]})", f"({left[1]} {operators[word]} {right[1]})"

    def quantified(self, name, body, kind=None):
        counts = {"forall": "== len(t)", "exists": "> 0", "exists<=1": "<= 1", "exists>=2": ">= 2"}
        kind = kind or self.chance.choice(list(counts))
        code = f"(sum({body[1]} for {name} in range(len(t))) {counts[kind]})"
        return f"({kind} {name} : {body[0]})", code


@pytest.mark.parametrize("is_labelled", [False, True])
@pytest.mark.parametrize("space", [SPACES[0], ("spanning-tree", None, 3)], ids=str)
def test_random_rules(space, is_labelled, family_with):
    """A rule that is wrongly taken for a mask gives a wrong sum, or loses some graph."""
    formulas, rng = Formulas(f"{space} {is_labelled}", is_labelled), np.random.default_rng(3)
    kind = "forbidden" if is_labelled and space[0] == "digraph" else "normal"
    has_sums = []
    for _ in range(30):
        text, holds = formulas.rule()
        print(text)
        family = family_with(space[0], text)
        d, expected, scores = tagged_case(rng, family, space, holds, is_labelled, kind)
        contract.check_best(d, expected, scores, k=10)
        if space[0] != "spanning-tree":
            try:
                contract.check_sums(d, expected, scores)
                has_sums.append(True)
            except nc.LimitError as error:
                assert "argmax, max or top_k" in str(error)
                has_sums.append(False)
    assert not has_sums or 5 <= sum(has_sums) <= 25, "both kinds of rule must be common"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("projective-tree", "masked"),
        ("out-tree+mh4", "ties"),
        *product(["spanning-tree"], ["normal", "ties", "forbidden", "masked"]),
    ],
)
def test_valid_ud(name, kind):
    cases = list(ud_cases(name, kind, seed=4))
    for case in cases:
        contract.check_best(*case)
    assert sum(len(expected.graphs) > 0 for _, expected, _ in cases) >= 5


def test_valid_ud_has_one_root_labelled_root_whatever_the_scores_say():
    rng, labels, tokens = np.random.default_rng(5), LABEL_SETS[0], [WORDS[0], WORDS[4], WORDS[10]]
    scores = rng.normal(size=(4, 4, len(labels)))
    scores[0] += 5
    family, space = nc.family("spanning-tree+valid-ud"), ("spanning-tree", "multi", 4)
    expected = enumerated(space, scores, lambda arcs: is_valid_ud(tokens, arcs), labels)
    d = family.distribution(scores, root="multi", labels=labels, tokens=tokens)
    contract.check_best(d, expected, scores, k=len(expected.graphs) + 1)
