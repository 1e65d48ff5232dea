"""Finding and drawing the offenders in a treebank, and labelled arcs as arguments."""

import re

import pytest

from tests.corpora.samples import row
from tests.support import ncfst, refusal

HEADS = {"plain": [2, 0, 2], "crossed": [3, 4, 0, 3], "over": [2, 4, 0, 3], "1": [0]}
TREEBANK = "".join(
    f"# sent_id = {name}\n" + "".join(row(*each) for each in enumerate(heads, 1)) + "\n"
    for name, heads in HEADS.items()
)


def drawn(*options):
    return re.findall(r"sentence (\w+)", ncfst("draw", "-", *options, stdin=TREEBANK).stdout)


def test_classify_counts_the_trees_that_cross_only_with_root():
    bare = ncfst("classify", "-", stdin=TREEBANK).stderr
    assert "1 of 4 graphs have crossing arcs" in bare and "1 more crosses only with --root" in bare
    rooted = ncfst("classify", "-", "--root", stdin=TREEBANK).stderr
    assert "2 of 4 graphs have crossing arcs" in rooted and "--root" not in rooted
    assert "and 1 a self-loop" in ncfst("classify", "-", stdin=row(1, 1)).stderr


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("--outside", ["crossed"]),
        ("--outside --root", ["crossed", "over"]),
        ("--outside -f projective-tree", ["crossed", "over"]),
        ("--outside -f out-tree+mh4", []),
        ("--outside -s plain -s 2", ["crossed"]),
        ("-s over -s plain -s 3", ["over", "plain"]),
        ("-s 1 -s 2", ["1", "crossed"]),
    ],
)
def test_which_sentences_are_drawn(options, names):
    assert drawn(*options.split()) == names


def test_nothing_to_draw_is_said():
    assert "no graph is outside dag" in ncfst("draw", "1,2", "--outside", "-f", "dag").stderr
    assert "none to draw" in refusal("draw", "1,2", "--outside", "--format", "svg")
    assert "'9'" in refusal("draw", "-", "-s", 1, "-s", 9, stdin=TREEBANK)


def test_labelled_arcs_as_arguments():
    options = "--root", "--family", "out-tree+ud"
    good, bad = "0->2:root 2->1:nsubj 2->3:obj", "0->2:root 2->1:nsubj 2->3:nsubj"
    assert ncfst("classify", good, *options).stdout.endswith("\nin out-tree+ud\n")
    assert "OneSubject" in ncfst("classify", bad, *options, status=1).stdout
    assert "OneSubject" in ncfst("draw", bad, *options).stdout


def test_encode_passes_over_labels():
    assert ncfst("encode", stdin="n=2 2->1:nsubj:pass\n").stdout == ncfst("encode", "2,1").stdout
    rooted = ncfst("encode", "--root", stdin="n=2 0->2:root 2->1:nsubj\n").stdout
    assert rooted == ncfst("encode", "1,3", "3,2").stdout
    assert "add --root" in refusal("encode", "0->1:root")


@pytest.mark.parametrize("axiom", ["ud", "enhanced-ud"])
def test_parsing_under_ud_with_no_root_gives_a_note(axiom):
    scores = '{"labels": ["root", "obj"], "scores": [[null, [1, 0]], [[0, 0], null]]}'
    assert f"without --root, {axiom}" in ncfst("parse", "-", "-f", axiom, stdin=scores).stderr
