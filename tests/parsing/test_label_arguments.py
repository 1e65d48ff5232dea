"""What a family with axioms on labels takes, and what it refuses."""

import pickle
import warnings

import numpy as np
import pytest

import ncdigraphs as nc
from tests.support import refusal

LABELS = ["root", "nsubj", "obj"]
SCORES = np.random.default_rng(0).normal(size=(5, 5, 3))
ONE_OBJECT = "define Constraint forall x : exists<=1 y : x -[{}]-> y ;"


@pytest.mark.parametrize("name", ["projective-tree+ud", "mh4+enhanced-ud"])
@pytest.mark.parametrize(("scores", "labelled"), [(SCORES[..., 0], False), (SCORES, True)])
def test_an_axiom_on_labels_needs_named_labels(name, scores, labelled):
    with pytest.raises(nc.InputError, match=r"ud speaks of labels.*pass labels=\[\.\.\.\]"):
        nc.family(name).distribution(scores, labelled=labelled)


@pytest.mark.parametrize("name", ["projective-tree", "projective-tree+ud"])
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["root", "obj", "obj"], "'obj' more than once"),
        (["root", "obj"], "2 names, and the last axis of the scores has 3 places"),
        ([], "0 names"),
        ("abc", "must be a list of names"),
        (set(LABELS), "must be a list of names"),
        ({"root": 0, "nsubj": 1, "obj": 2}, "must be a list of names"),
        ([0, 1, 2], "must be strings"),
    ],
)
def test_names_that_do_not_fit_the_axis(name, labels, message):
    with pytest.raises(nc.InputError, match=message):
        nc.family(name).distribution(SCORES, labels=labels)


def test_names_for_scores_that_have_no_label_axis():
    with pytest.raises(nc.InputError, match="label"):
        nc.family("projective-tree+ud").distribution(SCORES[..., 0], labels=LABELS)


def test_names_imply_a_label_axis_and_may_be_an_array():
    tree = nc.family("projective-tree")
    named = tree.distribution(SCORES, labels=np.array(LABELS))
    assert (named.argmax() == tree.distribution(SCORES, labelled=True).argmax()).all()


@pytest.mark.parametrize(("label", "nearest"), [("ojb", "obj"), ("NSUBJ", "nsubj")])
def test_a_users_label_that_matches_nothing_gets_a_warning(label, nearest, axiom_file):
    family = nc.family("dag", axiom_file(ONE_OBJECT.format(f"root | {label}"), "mine.mso"))
    with pytest.warns(nc.InputWarning, match=f"'{label}'.*the nearest is '{nearest}'") as caught:
        d = family.distribution(SCORES, labels=LABELS)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert d.argmax()[..., 0].sum(1).max() <= 1


def test_subtypes_and_the_labels_of_ud_get_no_warning(axiom_file):
    files = [ONE_OBJECT.format("obl"), "define Constraint OneSubject and LeafDet ;"]
    families = [nc.family("dag", axiom_file(text, "mine.mso")) for text in files]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for family in [*families, nc.family("projective-tree+ud")]:
            family.distribution(SCORES, labels=["root", "obl:tmod", "dep"])
    assert not caught


@pytest.mark.parametrize(
    "call",
    [
        *(lambda f, m=m: f.count(3, m) for m in ("grammar", "brute", "cascade", "contraction")),
        lambda f: f.sample(3),
        lambda f: f.graphs(3),
        lambda f: f.formula(),
        lambda f: f <= nc.family("dag"),
        lambda f: f > nc.family("dag"),
        lambda f: f.smallest_outside(nc.family("dag")),
        lambda f: nc.Digraph(2, [(0, 1)]) in f,
    ],
)
def test_calls_that_have_no_labels_to_go_by_name_what_works(call):
    with pytest.raises(nc.InputError, match=r"ud speaks of labels.*What works is distribution"):
        call(nc.family("projective-tree+ud"))


@pytest.mark.parametrize("command", ["count -n 3", "sample -n 3", "enumerate -n 3", "formula"])
def test_commands_that_have_no_labels_to_go_by_name_what_works(command):
    assert "What works is parse" in refusal(*command.split(), "--family", "projective-tree+ud")


def test_such_a_family_equals_only_one_of_the_same_axioms():
    names = "projective-tree+ud", "ud+projective-tree", "projective-tree", "out-tree+ud"
    first, *others = map(nc.family, names)
    assert [first == other for other in others] == [True, False, False]
    assert len({first, *others}) == 3


def test_the_family_and_its_distribution_pickle(axiom_file, tmp_path):
    family = nc.family("projective-tree+ud", axiom_file(ONE_OBJECT.format("nsubj"), "mine.mso"))
    d = family.distribution(SCORES, root="single", labels=LABELS)
    fresh = pickle.dumps(d)
    best, marginals = d.argmax(), d.marginals()
    (tmp_path / "mine.mso").unlink()
    copy = pickle.loads(pickle.dumps(family))
    assert copy == family
    again = copy.distribution(SCORES, root="single", labels=LABELS)
    for each in (again, pickle.loads(fresh), pickle.loads(pickle.dumps(d))):
        assert (each.argmax() == best).all() and (each.marginals() == marginals).all()


@pytest.mark.parametrize(
    ("words", "families"),
    [
        ("2 nsubj, 0 root, 2 obj", "mh4+ud projective-tree+ud enhanced-ud"),
        ("2 nsubj:outer, 0 root, 2 nsubj", "mh4+ud projective-tree+ud enhanced-ud"),
        ("2 nsubj:pass, 0 root, 2 csubj", "enhanced-ud"),
        ("3 obl, 0 root, 2 obj", "mh4+ud enhanced-ud+mh4"),
        ("3 punct, 0 root, 2 obj", "enhanced-ud+mh4"),
        ("2 nsubj, 0 dep, 2 obj", ""),
    ],
)
def test_a_sentence_is_judged_with_its_labels(words, families, tmp_path):
    rows = enumerate((word.split() for word in words.split(", ")), 1)
    lines = [f"{at}\tw\t_\tX\t_\t_\t{head}\t{label}\t_\t_\n" for at, (head, label) in rows]
    (path := tmp_path / "one.conllu").write_text("".join(lines) + "\n", encoding="utf-8")
    (sentence,) = nc.read_corpus(path, root=True)
    for name in ("mh4+ud", "projective-tree+ud", "enhanced-ud"):
        assert (sentence in nc.family(name)) == (name in families.split()), name
    assert (sentence in nc.family("enhanced-ud+mh4")) == ("enhanced-ud" in families)
    assert sentence in nc.family("out-tree+mh4")


@pytest.mark.parametrize("method", ["kl", "cross_entropy", "relax"])
@pytest.mark.parametrize("name", ["projective-tree", "projective-tree+ud"])
def test_labels_in_another_order_are_not_compared_by_position(name, method):
    ours = nc.family(name).distribution(SCORES, root="single", labels=LABELS)
    theirs = nc.family(name).distribution(SCORES[..., ::-1], root="single", labels=LABELS[::-1])
    with pytest.raises(nc.InputError, match="same order, but 'root' has the index 0 in this one"):
        getattr(ours, method)(theirs)
    unnamed = nc.family("projective-tree").distribution(SCORES, root="single", labelled=True)
    getattr(ours, method)(unnamed)


@pytest.mark.parametrize("scores", [SCORES, np.stack([SCORES, SCORES])])
def test_no_samples_have_no_log_probabilities(scores):
    d = nc.family("projective-tree+ud").distribution(scores, root="single", labels=LABELS)
    assert d.log_prob(d.sample(0)).shape == (0, *scores.shape[:-3])
