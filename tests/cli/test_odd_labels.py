"""Labels that could slip past the rules, and names in an axiom that match nothing."""

import json
import re
import warnings

import numpy as np
import pytest

import ncdigraphs as nc
from tests.support import ncfst, refusal

UD = "-f", "projective-tree+ud", "--root", "single"
TREEBANK = """\
# sent_id = one
1 Newts newt NOUN _ Number=Plur 2 nsubj _ _
2 swim swim VERB _ _ 0 root _ SpaceAfter=No

# sent_id = two
1 Toads toad NOUN _ Number=Plur 2 nsubj:pass _ _
2 hop hop VERB _ _ 0 root _ _

"""
TREEBANK = "".join(
    row if "#" in row else row.replace(" ", "\t") for row in TREEBANK.splitlines(True)
)


def two_subjects(other):
    """Word 3 would rather be a second subject, or have the `other` label, than be an object."""
    scores = np.full((4, 4, 4), -9.0)
    scores[0, 2, 1], scores[2, 1, 2], scores[2, 3] = 5, 4, [2.5, -9, 3, 2]
    return {"labels": [other, "root", "nsubj", "obj"], "scores": scores.tolist()}


@pytest.fixture
def treebank(tmp_path):
    (tmp_path / "small.conllu").write_text(TREEBANK)
    return tmp_path / "small.conllu"


@pytest.mark.parametrize("other", ["<UNK>", "<bos>", "a||b", "dobj", "_"])
@pytest.mark.parametrize("form", ["arcs", "conllu"])
def test_no_subject_escapes_into_a_label_that_ud_lacks(other, form):
    lines = 3 * (json.dumps(two_subjects(other)) + "\n")
    result = ncfst("parse", "-", *UD, "--format", form, stdin=lines)
    assert result.stdout.count("2->3:obj" if form == "arcs" else "\t2\tobj\t") == 3
    assert result.stderr == f"Warning: the family allows these labels on no arc: {other!r}\n"


def test_python_gets_that_warning_and_a_usable_axis_none():
    family, record = nc.family("projective-tree+ud"), two_subjects("<UNK>")
    with pytest.warns(nc.InputWarning, match="on no arc: '<UNK>'"):
        family.distribution(record["scores"], labels=record["labels"])
    with warnings.catch_warnings(action="error"):
        family.distribution(record["scores"], labels=["dep", *record["labels"][1:]])


def test_labels_with_no_root_among_them():
    record = json.dumps({"labels": ["ROOT", "nsubj"], "scores": np.zeros((3, 3, 2)).tolist()})
    message = refusal("parse", "-", *UD, stdin=record)
    assert "ROOT's arc can take none of these labels; it needs 'root'" in message


@pytest.mark.parametrize(("middle", "status"), [("amod", 1), ("goeswith", 0)])
def test_a_gap_between_the_pieces_of_a_word(middle, status):
    ncfst("classify", f"0->1:root 1->2:{middle} 1->3:goeswith", *UD[:2], "--root", status=status)


MISSPELT = """define Constraint (forall x : exists<=1 y : x -[nsbuj | obj | root]-> y)
    and (forall x : x [upos=NUON|VERB] or x [Nubmer=Plur] or x [Number=Plural] or x = x) ;"""
NEAREST = [
    "key 'Nubmer', .* 'Number'",
    "label 'nsbuj', .* 'nsubj'",
    "label 'obj', ",
    "upos 'NUON', .* 'NOUN'",
    "value of Number 'Plural', .* 'Plur'",
]


@pytest.mark.parametrize("command", [["classify"], ["draw"], ["draw", "-s", "one"], ["repair"]])
def test_each_name_that_nothing_matches_gets_one_warning(command, treebank, axiom_file):
    root = [] if command == ["repair"] else ["--root"]
    name = f"spanning-tree+{axiom_file(MISSPELT, 'typo.mso')}"
    notes = ncfst(*command, treebank, *root, "-f", name).stderr
    found = sorted(line for line in notes.splitlines() if line.startswith("Warning"))
    for line, pattern in zip(found, NEAREST, strict=True):
        assert re.search(f"typo.mso names the {pattern}", line)


def test_parse_gives_each_such_warning_once(treebank, axiom_file):
    record = {"labels": ["root", "nsubj", "obj"], "scores": np.zeros((3, 3, 3)).tolist()}
    name = f"projective-tree+{axiom_file(MISSPELT, 'typo.mso')}"
    options = "-f", name, "--root", "single", "--conllu", treebank
    notes = ncfst("parse", "-", *options, stdin=2 * (json.dumps(record) + "\n")).stderr
    assert [notes.count(f"'{each}', ") for each in ("nsbuj", "NUON", "Nubmer", "Plural")] == [1] * 4
    assert notes.count("Warning") == 4


@pytest.mark.parametrize(("label", "status"), [("subj@pass", 1), ("subj:pass", 1), ("subjx", 0)])
def test_a_subtype_starts_at_a_colon_or_an_at_sign(label, status, axiom_file):
    path = axiom_file("define Constraint not exists x, y : x -[subj]-> y ;", "sud.mso")
    ncfst("classify", f"1->2:{label}", "--axioms", path, status=status)


@pytest.mark.parametrize("parameter", ["L", "label"])
def test_a_label_cannot_be_a_parameter(parameter, axiom_file):
    text = f"define Once({parameter}) forall x : exists<=1 y : x -[{parameter}]-> y ;"
    with pytest.raises(nc.ScriptError, match=r"once\.mso:1:13: a label cannot be a parameter"):
        nc.family("dag", axiom_file(text, "once.mso"))


def test_a_vertex_may_share_its_name_with_a_label(axiom_file):
    text = "define Has(x, obj) x -[obj]-> obj ; define Constraint Has(first, last) ;"
    for label, status in ("obj", 0), ("iobj", 1):
        ncfst("classify", f"1->2:{label}", "--axioms", axiom_file(text, "a.mso"), status=status)


def test_a_copy_of_the_scripts_from_before_valid_ud(scripts, treebank):
    scripts("ud.mso", "define ValidUd ", "define Unused ")
    scripts("ud.mso", "define UdOnTrees ", "define Spare ")
    for name in "ud", "valid-ud":
        ncfst("classify", treebank, "--root", "-f", f"spanning-tree+{name}")
