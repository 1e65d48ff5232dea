"""Labels and counting: the evaluator, the checker and the compiler, against plain Python."""

import random
from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs._family import definition_of
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MH4, NONCROSSING, edge_letter
from ncdigraphs.logic.evaluation import holds
from ncdigraphs.logic.formulas import ATOMS, WORDS, Formula, conjuncts
from ncdigraphs.logic.structures import Structure
from ncdigraphs.rules.checking import Checker
from ncdigraphs.rules.reasons import Known
from ncdigraphs.rules.rule import Rule
from tests import oracle
from tests.logic.formulas import LABELS, formula_of, random_label_axiom, random_labelling

NOTHING_KNOWN, TREE = Known(), Known(one_head=True, acyclic=True, first_is_root=True)


def structure(n, arcs):
    return Structure(n, {arc: (label,) for arc, label in arcs.items()})


def fits(known, arcs):
    words = [word for _, word in arcs]
    return not (
        (known.one_head and len(set(words)) < len(words))
        or (known.first_is_root and 0 in words)
        or (known.acyclic and any(head in oracle.reached_from(word, arcs) for head, word in arcs))
    )


def random_graph(chance, n, known=NOTHING_KNOWN):
    density, arcs = chance.choice([0.15, 0.3, 0.5]), []
    for arc in chance.sample(list(permutations(range(n), 2)), n * (n - 1)):
        if chance.random() < density and fits(known, [*arcs, arc]):
            arcs.append(arc)
    return random_labelling(chance, arcs)


def rules_in(text, space=NONCROSSING):
    parts = enumerate(conjuncts("Constraint", formula_of(text)).items())
    return [Rule("mine.mso", name, part, space, [text, at]) for at, (part, name) in parts]


@pytest.mark.parametrize("seed", range(60))
def test_the_evaluator_and_the_checker_against_python(seed):
    text, obeys = random_label_axiom(seed, depth=2)
    chance, checker = random.Random(seed), Checker(rules_in(text))
    for n in (1, 2, 3, 4, 5):
        graphs = [random_graph(chance, n) for _ in range(4 * n)]
        expected, structures = [obeys(n, g) for g in graphs], [structure(n, g) for g in graphs]
        assert holds(formula_of(text), structures) == expected, text
        for each, truth in zip(structures, expected, strict=True):
            # A rule with a set is judged only within the space.
            if "X" not in text or derive(each.graph, NONCROSSING) is not None:
                assert checker.holds(each) == truth, (text, each)
                assert bool(list(checker.judge(each).failures())) != truth, (text, each)


@pytest.mark.parametrize(
    ("space", "seed"),
    [*((NONCROSSING, seed) for seed in range(24)), *((MH4, seed) for seed in range(14))],
    ids=lambda value: getattr(value, "name", None),
)
def test_the_compiler_against_python(space, seed):
    text, obeys = random_label_axiom(seed, depth=2 if space == NONCROSSING else 1)
    (rule,), chance = rules_in(text, space), random.Random(seed)
    if (space, seed) == (MH4, 0):  # This formula ends at a stated limit.
        with pytest.raises(nc.LimitError, match="5,000 classes"):
            rule.classes([(label,) for label in LABELS])
        return
    classes, verdicts = rule.classes([(label,) for label in LABELS]), set()
    for n in [1, 2, *[3, 4, 4, 5, 6] * 30]:
        arcs = random_graph(chance, n)
        channels = Counter({arc: LABELS.index(label) + 1 for arc, label in arcs.items()})

        def letter(left, right, channels=channels):
            return edge_letter(channels[left, right], channels[right, left], len(LABELS))

        if (derivation := derive(nc.Digraph(n, arcs), space, kind=letter)) is not None:
            assert any(classes.judge(derivation)) == obeys(n, arcs), (text, n, arcs)
            verdicts.add(obeys(n, arcs))
    assert verdicts == {False, True}


def has_fact(arcs, fact):
    label = arcs.get((fact.head, fact.dependent))
    passes = label is not None and (not fact.test or oracle.has_label(label, *fact.test))
    return passes == fact.is_true


def graphs_that_share(facts, arcs, n, names, known, chance, steps=40):
    """A random walk from a graph, one arc at a time, through graphs that have these facts."""
    for _ in range(steps):
        head, word = chance.sample(range(n), 2)
        changed = {arc: label for arc, label in arcs.items() if arc != (head, word)}
        if chance.random() < 0.6:
            if known.one_head:
                changed = {arc: label for arc, label in changed.items() if arc[1] != word}
            changed[head, word] = chance.choice(names)
        if all(has_fact(changed, fact) for fact in facts) and fits(known, changed):
            yield (arcs := changed)


@pytest.mark.parametrize("known", [NOTHING_KNOWN, Known(one_head=True), TREE])
@pytest.mark.parametrize("seed", range(36))
def test_graphs_that_share_a_reason_break_the_rule(seed, known):
    text, obeys = random_label_axiom(seed, depth=2)
    chance, checker = random.Random(seed), Checker(rules_in(text))
    for n in [2, *[3] * 8, *[4] * 8 * ("X" not in text)]:
        arcs = random_graph(chance, n, known)
        reasons = list(checker.judge(structure(n, arcs)).faults(known))
        assert (not reasons) == obeys(n, arcs), (text, arcs)
        for reason in reasons:
            assert all(has_fact(arcs, fact) for fact in reason.facts), (text, arcs)
            for other in graphs_that_share(reason.facts, arcs, n, LABELS, known, chance):
                assert not obeys(n, other), (text, arcs, other)


@pytest.mark.parametrize("known", [Known(*each) for each in product([False, True], repeat=3)])
def test_the_reason_for_a_path_or_its_absence_against_all_graphs(known):
    graphs = oracle.member_matrices(["mh4"], 4)  # All there are.
    arcs = [dict.fromkeys(map(tuple, np.argwhere(graph).tolist()), ()) for graph in graphs]
    kept = [at for at, own in enumerate(arcs) if fits(known, own)]
    graphs, arcs, chance = graphs[kept], [arcs[at] for at in kept], random.Random(0)
    for text, start, end in [("x ->* last", 1, 3), ("first ->* x", 0, 1), ("x ->* first", 1, 0)]:
        reaches = np.array([end in oracle.reached_from(start, own) for own in arcs])
        checkers = [
            Checker(
                rules_in(f"define Constraint forall x : Next(first, x) implies {no}{text} ;", MH4)
            )
            for no in ("", "not ")
        ]
        for at in chance.sample(range(len(arcs)), min(len(arcs), 40)):
            ((facts, _),) = checkers[int(reaches[at])].judge(Structure(4, arcs[at])).faults(known)
            shares = np.ones(len(graphs), bool)
            for fact in facts:
                shares &= graphs[:, fact.head, fact.dependent] == fact.is_true
            assert shares[at] and (reaches[shares] == reaches[at]).all(), (text, arcs[at])


UD_LABELS = [
    *oracle.MAY_HAVE,
    *sorted(set(oracle.MAY_HAVE["det"]) - set(oracle.MAY_HAVE)),
    *["root", "appos", "obj", "iobj", "nsubj", "nsubj:pass", "nsubj:outer", "csubj", "csubj:outer"],
    *["flat:name", "aux:pass", "ccomp", "dobj"],
]


def ud_checker(name="ud"):
    return Checker(definition_of(nc.family(name)).rules)


def test_ud_on_every_pair_of_labels():
    checker, seen = ud_checker(), set()
    for upper, lower in ((one, other) for one in UD_LABELS for other in UD_LABELS):
        for arcs in (
            {(0, 1): "root", (1, 2): upper, (2, 3): lower},
            {(0, 2): "root", (2, 1): upper, (2, 3): lower},
            {(0, 1): upper, (0, 2): lower},
        ):
            assert checker.holds(structure(4, arcs)) == oracle.obeys_ud(4, arcs), arcs
            seen |= oracle.broken_ud_rules(arcs)
    assert seen == {1, 2, 3, 4, 6, 7}


@pytest.mark.parametrize("name", ["ud", "spanning-tree+ud"])
def test_ud_on_punctuation_in_random_trees(name):
    """A family of trees has the rule in another form."""
    checker, chance, seen = ud_checker(name), random.Random(0), set()
    for _ in range(400):
        order = chance.sample(range(1, 7), 6)
        pairs = [(chance.choice(order[:at]), order[at]) for at in range(1, 6)]
        heads = {head for head, _ in pairs}
        arcs = {(0, order[0]): "root"} | {
            arc: "punct" if arc[1] not in heads and chance.random() < 0.5 else "obl"
            for arc in pairs
        }
        reasons = list(checker.judge(structure(7, arcs)).faults(TREE))
        assert (not reasons) == oracle.obeys_ud(7, arcs), arcs
        seen.add(frozenset(oracle.broken_ud_rules(arcs)))
        for reason in reasons:
            for other in graphs_that_share(reason.facts, arcs, 7, ["obl"], TREE, chance, 10):
                assert 5 in oracle.broken_ud_rules(other), (arcs, other)
    assert seen == {frozenset(), frozenset([5])}


def test_a_label_atom_holds_if_any_label_of_the_arc_matches():
    text = "define Constraint first -[a]-> last and first -[c]-> last ;"
    each = [("a:sub", "c"), ("a@sub", "c"), ("a",), ("ab", "c"), ()]
    structures = [Structure(2, {(0, 1): labels}) for labels in each]
    expected = [True, True, False, False, False]
    assert holds(formula_of(text), structures) == expected
    checker = Checker(rules_in(text))
    assert list(map(checker.holds, structures)) == expected


def out_degrees(graph):
    return [sum(head == vertex for head, _ in graph.arcs) for vertex in range(graph.n)]


DEPENDENTS = "forall x : exists X : {}(X) and forall y : y in X iff x -> y"
MEANINGS = {
    "forall x, y : x -> y implies Next(x, y)": lambda g: all(y == x + 1 for x, y in g.arcs),
    DEPENDENTS.format("Even"): lambda g: not any(each % 2 for each in out_degrees(g)),
    DEPENDENTS.format("Odd"): lambda g: all(each % 2 for each in out_degrees(g)),
    "forall x : exists<=2 y : Edge(x, y)": lambda g: all(
        sum(x in edge for edge in set(map(frozenset, g.arcs))) <= 2 for x in range(g.n)
    ),
    "exists! x : x -> last": lambda g: sum(y == g.n - 1 for _, y in g.arcs) == 1,
    "exists >= 2 y : first -> y": lambda g: out_degrees(g)[0] >= 2,
    "(exists<0 x : x = x) or (exists>=0 x : x != x) and first -> last": lambda g: (
        (0, g.n - 1) in g.arcs
    ),
}


@pytest.mark.parametrize("space", ["digraph", "mh4"])
@pytest.mark.parametrize("text", MEANINGS)
def test_counting_and_the_helpers_against_their_meanings(text, space, axiom_file):
    file = f"define Constraint {text} ;"
    family = nc.family(space, axiom_file(file, "mine.mso"))
    for n in (1, 2, 3, 4):
        graphs = list(map(oracle.graph_of, oracle.member_matrices(["mh4"] * (space == "mh4"), n)))
        expected = list(map(MEANINGS[text], graphs))
        assert holds(formula_of(file), graphs) == expected
        assert family.count(n) == sum(expected)
        # The count covers every graph, so a sample is enough for the slower test of membership.
        assert [graph in family for graph in graphs[::11]] == expected[::11]


def test_counting_to_ten(axiom_file):
    def sizes(text):
        family = nc.family("digraph", axiom_file(f"define Constraint {text} ;", "mine.mso"))
        stars = (nc.Digraph(13, [(0, word + 1) for word in range(size)]) for size in range(13))
        return [len(star.arcs) for star in stars if star in family]

    assert sizes("exists=10 y : exists x : x -> y") == [10]
    assert sizes("forall x : exists<=10 y : x -> y") == list(range(11))


def test_a_new_atom_on_words_is_refused_where_it_needs_an_automaton(monkeypatch):
    monkeypatch.setitem(ATOMS, "agree", (WORDS,))
    formula = Formula("exists", ("x", "y"), (Formula("agree", ("x", "y")),))
    with pytest.raises(nc.LimitError, match="its words take only"):
        Rule("mine.mso", "Constraint", formula, NONCROSSING, "agree").classes()
