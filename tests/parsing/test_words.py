"""Rules on words, `valid-ud` and `best_effort`, against brute force in plain Python."""

import io
import random
import re
import warnings
from functools import cache
from itertools import product

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.parsing import rankings
from tests import oracle
from tests.parsing import contract
from tests.parsing.test_spanning import random_scores, trees, with_few_labels
from tests.support import needs_module

pytestmark = pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")

NAMES = ["a", "b"]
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
OTHERS = {
    "forall x : exists<=1 y : x -> y and y [upos=N|P]": lambda t, arcs: all(
        sum(x == head and t[y] in ("N", "P") for x, y in arcs) <= 1 for head in range(len(t))
    ),
    "forall x : x [upos=V] implies exists y : x -> y": lambda t, arcs: all(
        x in dict(list(arcs)) for x, tag in enumerate(t) if tag == "V"
    ),
    "forall x, y : x [upos=V] and y [upos=P] implies x ->* y": lambda t, arcs: all(
        y in oracle.reached_from(x, arcs)
        for x, y in product(range(len(t)), repeat=2)
        if (t[x], t[y]) == ("V", "P")
    ),
    "forall h, x, y : h -[a]-> x and x -> y implies y [upos=P]": lambda t, arcs: all(
        t[y] == "P" for (_, w), label in arcs.items() for x, y in arcs if (w, label) == (x, "a")
    ),
}


@cache
def members(name, root, n):
    if name == "spanning-tree":
        return trees(n, root)
    if name == "projective-tree" and root:
        return trees(n, root)[~oracle.has_crossing(trees(n, root))]
    graphs = oracle.member_matrices(oracle.axioms_in(name), n)
    graphs = graphs[~graphs[:, :, 0].any(1)] if root else graphs
    return graphs[graphs[:, 0].sum(1) == 1] if root == "single" else graphs


def enumerated(space, scores, obeys, names=NAMES):
    """The distribution over the graphs whose arcs, as a dict to their labels, `obeys` accepts."""
    with_axis = scores if scores.ndim == 3 else scores[..., None]
    graphs = oracle.labelled_matrices(members(*space), with_axis, names, lambda _, a: obeys(a))
    return oracle.Enumerated(graphs.reshape(-1, *scores.shape), scores)


def tagged_case(rng, family, space, holds, is_labelled, kind):
    """A distribution over random words and scores, its oracle, and the scores."""
    _, root, n = space
    tags = [None] * bool(root) + rng.choice(list("NVP"), n - bool(root)).tolist()
    scores = random_scores(rng, (n, n, len(NAMES))[: 2 + is_labelled], kind)
    tokens, labels = [{"upos": tag} for tag in tags if tag], NAMES if is_labelled else None
    d = family.distribution(scores, root=root, labels=labels, tokens=tokens)
    return d, enumerated(space, scores, lambda arcs: holds(tags, arcs)), scores


def tagged_cases(family, space, formula, holds):
    rng = np.random.default_rng(1)
    yield tagged_case(rng, family, space, holds, True, "normal")
    for kind in ["ties", "forbidden"]:
        yield tagged_case(rng, family, space, holds, "-[" in formula, kind)


@pytest.fixture
def family_with(axiom_file):
    return lambda name, text: nc.family(name, axiom_file(f"define Constraint {text} ;", "own.mso"))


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


# `valid-ud` in plain Python. tests/corpora/test_valid_ud.py holds this to the real validator.

RELATIONS = sorted(oracle.UNIVERSAL)
NEEDS_TAG = {
    "det": "DET PRON",
    "nummod": "NUM NOUN SYM",
    "expl": "PRON DET PART",
    "aux": "AUX",
    "cop": "AUX PRON DET SYM",
    "punct": "PUNCT",
    "advmod": "ADV ADJ CCONJ DET PART SYM",
}
BARS_TAG = {
    "case": "PROPN ADJ PRON DET NUM AUX",
    "mark": "PROPN ADJ PRON DET NUM AUX NOUN INTJ",
    "cc": "PROPN ADJ PRON DET NUM AUX NOUN INTJ VERB",
    "fixed": "PROPN",
}
NOMINAL_ROLES = ["nsubj", "obj", "iobj", "obl", "vocative", "dislocated", "expl", "nmod"]


def is_valid_ud(tokens, arcs):
    """Whether a tree, as a dict from arcs to labels, is valid over these mappings."""
    words = [{}, *tokens]
    kinds = {word: label.partition(":")[0] for (_, word), label in arcs.items()}

    def has(word, item, column="feats"):
        return item in words[word].get(column, "_").split("|")

    def tag(word):
        found = re.search(r"ExtPos=(\w+)", words[word].get("feats", "_"))
        return found[1] if found else words[word].get("upos")

    def below(word, *wanted):
        return [y for x, y in arcs if x == word and kinds[y] in wanted]

    def is_fine(head, word, label):
        kind, own, above = kinds[word], words[word], kinds.get(head)
        if kind not in RELATIONS or not re.fullmatch("[a-z]+(:[a-z]+)?", label):
            return False
        if (kind == "root") != (head == 0) or (kind == "root" and len(below(0, "root")) > 1):
            return False
        if kind in ("conj", "fixed", "flat", "goeswith", "appos") and word < head:
            return False
        is_waived = kind == "advmod" and below(word, "goeswith")
        if kind in NEEDS_TAG and tag(word) not in NEEDS_TAG[kind].split() and not is_waived:
            return False
        if tag(word) in BARS_TAG.get(kind, "").split() or (kind, tag(head)) == ("fixed", "PROPN"):
            return False
        if tag(word) == "PUNCT" and kind not in ("punct", "root"):
            return False
        if above in oracle.MAY_HAVE and kind not in oracle.MAY_HAVE[above]:
            negates = own["upos"] in ("PART", "ADV") and has(word, "Polarity=Neg")
            if not (kind == "advmod" and negates and above != "punct") and not (
                above == "det" and has(head, "Poss=Yes") and kind in ("appos", "acl", "nmod")
            ):
                return False
        if kind == "obl" and words[head].get("upos") in ("NOUN", "PROPN", "PRON"):
            return above not in NOMINAL_ROLES or bool(below(head, "cop", "nsubj", "csubj"))
        if kind in ("nsubj", "csubj"):
            inner = [y for y in below(head, "nsubj", "csubj") if ":outer" not in arcs[head, y]]
            return sum(not has(y, "Subject=Outer", "misc") for y in inner) <= 1
        if kind == "goeswith":
            return (
                (own["upos"], own.get("lemma", "_"), own.get("feats", "_")) == ("X", "_", "_")
                and has(head, "Typo=Yes")
                and not has(word - 1, "SpaceAfter=No", "misc")
                and set(range(head + 1, word)) <= set(below(head, "goeswith"))
            )
        return kind != "obj" or len(below(head, "obj")) == 1

    return all(is_fine(*arc, label) for arc, label in arcs.items()) and (
        "punct" not in kinds.values() or 5 not in oracle.broken_ud_rules(arcs)
    )


WORDS = [
    {"upos": "NOUN"},
    {"upos": "NOUN", "misc": "Subject=Outer"},
    {"upos": "NOUN", "feats": "Typo=Yes"},
    {"upos": "PROPN"},
    {"upos": "VERB"},
    {"upos": "AUX"},
    {"upos": "ADP"},
    {"upos": "DET", "feats": "Poss=Yes"},
    {"upos": "PART", "feats": "Polarity=Neg"},
    {"upos": "NOUN", "feats": "ExtPos=ADV"},
    {"upos": "PUNCT"},
    {"upos": "PUNCT"},
    {"upos": "X"},
]
# Labels that the rules relate to each other, so that a few of them already break some.
LABEL_SETS = [
    ["root", "punct", "nsubj", "obj"],
    ["root", "punct", "nsubj", "obl", "cop"],
    ["root", "punct", "det", "nmod", "advmod", "aux"],
    ["root", "punct", "goeswith", "advmod", "fixed", "dep"],
    ["root", "punct", "case", "conj", "nsubj:outer", "csubj", "<UNK>"],
]


def ud_cases(name, kind, seed):
    """Distributions under `valid-ud`, each with its oracle and its scores."""
    rng, family = np.random.default_rng(seed), nc.family(f"{name}+valid-ud")
    for labels, (n, most) in product(LABEL_SETS, [(3, 7), (4, 3), (5, 2)]):
        tokens = [WORDS[at] for at in rng.integers(len(WORDS), size=n - 1)]
        scores = random_scores(rng, (n, n, len(labels)), kind)
        if kind == "masked":
            scores[rng.random(scores.shape) < 0.4] = -1e9
        scores = with_few_labels(rng, scores, most)
        scores[0, :, 1:] = scores[1:, :, 0] = -np.inf  # It only saves listing the invalid ones.
        d = family.distribution(scores, root="single", labels=labels, tokens=tokens)
        space = name, "single", n
        yield d, enumerated(space, scores, lambda a, t=tokens: is_valid_ud(t, a), labels), scores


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


def best_effort(d):
    """The graph, and the bounds on the loss that the warnings give, by sentence."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph = d.argmax(best_effort=True)
    found = (re.match(r"sentence (\d+):.* up to (\S+) below", str(w.message)) for w in caught)
    return graph, {int(match[1]): float(match[2]) for match in found}


def check_best_effort(d, expected):
    """Returns whether there was a warning."""
    if not len(expected.graphs):
        with pytest.raises((nc.NoMemberError, nc.LimitError), match="sentence 0"):
            d.argmax(best_effort=True)
        return False
    graph, bounds = best_effort(d)
    assert expected.max - expected.totals[expected.index(graph)] <= bounds.get(0, 0) + 1e-6
    return bool(bounds)


@pytest.fixture
def no_budget(monkeypatch):
    monkeypatch.setattr(rankings, "BUDGET", 1)


def test_a_best_effort_is_a_member_within_its_bound(no_budget):
    kinds = ["normal", "ties", "forbidden", "masked"]
    cases = (case for at, kind in enumerate(kinds) for case in ud_cases("spanning-tree", kind, at))
    assert sum(check_best_effort(d, expected) for d, expected, _ in cases) >= 5


@pytest.mark.parametrize("kind", ["normal", "ties", "forbidden"])
def test_a_best_effort_under_ud(kind, no_budget):
    rng, labels = np.random.default_rng(7), ["root", "punct", "nsubj", "case", "obj"]
    family, space = nc.family("spanning-tree+ud"), ("spanning-tree", "single", 5)
    for _ in range(8):
        scores = with_few_labels(rng, random_scores(rng, (5, 5, len(labels)), kind))
        scores[0, :, 1:] = scores[1:, :, 0] = -np.inf
        expected = enumerated(space, scores, lambda arcs: oracle.obeys_ud(5, arcs), labels)
        check_best_effort(family.distribution(scores, root="single", labels=labels), expected)


@pytest.mark.parametrize("formula", OTHERS)
def test_a_best_effort_under_a_users_rule(formula, no_budget, family_with):
    family, space = family_with("spanning-tree", formula), ("spanning-tree", "multi", 4)
    for d, expected, _ in tagged_cases(family, space, formula, OTHERS[formula]):
        check_best_effort(d, expected)


def many_subjects():
    """Two sentences. In the second, every word would rather be a subject of the first word."""
    scores = np.random.default_rng(8).random((2, 7, 7, 3))
    scores[:, 0, 1, 0] = scores[:, 1, :, 1] = 9
    tokens = [[{"upos": "VERB"}], [{"upos": "NOUN"}] * 6]
    family, labels = nc.family("spanning-tree+valid-ud"), ["root", "nsubj", "dep"]
    return family.distribution(scores, [2, 7], "single", labels=labels, tokens=tokens)


def test_the_default_stays_exact_and_its_error_names_best_effort(no_budget):
    d = many_subjects()
    with pytest.raises(nc.LimitError, match=r"sentence 1.*best_effort=True"):
        d.argmax()
    graphs, bounds = best_effort(d)
    assert graphs.sum((1, 2, 3)).tolist() == [1, 6] and list(bounds) == [1]
    for call in [d.argmax, d.max, lambda: d.top_k(1)]:  # The best effort is not remembered.
        with pytest.raises(nc.LimitError, match="best_effort"):
            call()


def test_within_the_budget_a_best_effort_is_the_best_and_silent():
    graphs, bounds = best_effort(many_subjects())
    assert (graphs == many_subjects().argmax()).all() and not bounds


@needs_module("udtools")
def test_random_scores_for_100_words_give_a_tree_that_the_validator_accepts():
    from udtools import Validator

    rng = np.random.default_rng(9)
    tokens = [WORDS[at] for at in rng.integers(len(WORDS), size=100)]
    scores = rng.normal(size=(101, 101, len(RELATIONS))).astype(np.float32)
    family = nc.family("spanning-tree+valid-ud")
    d = family.distribution(scores, root="single", labels=RELATIONS, tokens=tokens)
    report, text = io.StringIO(), f"# sent_id = 1\n# text = {' '.join('w' * 100)}\n"
    for word, head, label in np.argwhere(best_effort(d)[0].swapaxes(0, 1)):
        upos, feats, misc = (tokens[word - 1].get(key, "_") for key in ("upos", "feats", "misc"))
        text += f"{word}\tw\t_\t{upos}\t_\t{feats}\t{head}\t{RELATIONS[label]}\t_\t{misc}\n"
    state = Validator(lang="ud", level=3, output=report).validate_file_handle(
        io.StringIO(text + "\n")
    )
    assert state.passed(), report.getvalue()
