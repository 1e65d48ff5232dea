"""Axioms on labels, in the commands that read a treebank and in those that have no labels."""

from xml.etree import ElementTree

import pytest

from tests.support import EXAMPLES, ncfst, refusal

OWLS = EXAMPLES / "owls.conllu"
UD = "--root", "-f", "mh4+ud"


def conllu(*words):
    rows = (word.split(" ") for word in words)
    return "".join(
        f"{number}\t{form}\t_\t_\t_\t_\t{head}\t{label}\t{head}:{label}\t_\n"
        for number, (form, head, label) in enumerate(rows, 1)
    )


TWO_SUBJECTS = conllu("Owls 2 nsubj", "hunt 0 root", "mice 2 nsubj:pass")


def test_a_good_treebank_passes():
    assert "0 of 3 graphs are outside mh4+ud" in ncfst("classify", OWLS, *UD).stderr


def test_classify_names_each_rule_and_its_words():
    both = conllu("Owls 3 nsubj", "bats 3 conj", "hunt 0 root", "mice 3 nsubj")
    first, second = ncfst(
        "classify", "-", *UD, stdin=f"{TWO_SUBJECTS}\n{both}", status=1
    ).stdout.splitlines()
    assert first.startswith("1\tnot ud: OneSubject fails for x = hunt/2, y = Owls/1 and mice/3")
    assert "hunt/2 -[nsubj:pass]-> mice/3" in first
    assert "LeftToRight fails for x = hunt/3, y = bats/2" in second and "OneSubject" in second


def test_the_enhanced_layer_is_judged_by_its_own_labels():
    text = TWO_SUBJECTS.replace("0:root", "0:dep")
    options = "classify", "-", "--root", "-f", "enhanced-ud"
    assert not ncfst(*options, stdin=text).stdout
    assert "RootLabel" in ncfst(*options, "--layer", "enhanced", stdin=text, status=1).stdout


def test_a_users_axiom_sees_the_labels(axiom_file):
    path = axiom_file("define Constraint forall x, y : x -[obj]-> y implies y < x ;", "ov.mso")
    (line,) = ncfst("classify", OWLS, "-f", f"mh4+{path}", status=1).stdout.splitlines()
    assert line.startswith("owls-1\t") and "hunt/2 -[obj]-> mice/3" in line


def test_draw_highlights_the_arcs_that_break_a_rule():
    picture = ncfst("draw", "-", *UD, stdin=TWO_SUBJECTS).stdout
    assert "═nsubj═" in picture and "─root─" in picture and "not ud: OneSubject" in picture


def test_labels_stay_text():
    label = "nsubj:\x1b[2J{0}<b>&\\input"
    text = TWO_SUBJECTS.replace("nsubj:pass", label)
    shown = label.replace("\x1b", "\\x1b")
    assert f"-[{shown}]->" in ncfst("classify", "-", *UD, stdin=text, status=1).stdout
    plain, svg, tikz = (
        ncfst("draw", "-", *UD, "--format", form, stdin=text).stdout
        for form in ("text", "svg", "tikz")
    )
    assert f"-[{shown}]->" in plain
    assert f"-[{shown}]->" in "".join(ElementTree.fromstring(svg).itertext())
    typeset = "".join(line for line in tikz.splitlines() if not line.startswith("%"))
    assert "OneSubject" in tikz and "\x1b" not in tikz and "\\input" not in typeset


@pytest.mark.parametrize("command", ["classify", "draw"])
@pytest.mark.parametrize("axiom", ["ud", "enhanced-ud"])
def test_a_missing_root_gets_a_note(command, axiom):
    text = conllu("Owls 2 nsubj", "hunt 0 root")
    status = int((command, axiom) == ("classify", "enhanced-ud"))
    note = f"without --root, {axiom} takes the first word for ROOT"
    assert note in ncfst(command, "-", "-f", axiom, stdin=text, status=status).stderr
    assert "without --root" not in ncfst(command, "-", "-f", axiom, "--root", stdin=text).stderr


@pytest.mark.parametrize("command", ["classify", "draw"])
def test_graphs_without_labels_are_refused(command):
    assert "this graph has none" in refusal(command, "1,2", *UD)
    for text in "1,2 2,3\n1,2\n", conllu("Owls 2 _", "hunt 0 _"):
        result = ncfst(command, "-", *UD, stdin=text, status=2)
        assert "ud speaks of labels" in result.stderr and "have none" in result.stderr
        assert not result.stdout


def test_an_unlabelled_sentence_in_a_labelled_file_is_judged():
    text = conllu("Owls 2 _", "hunt 0 _") + "\n" + conllu("Hunt 0 root")
    (line,) = ncfst("classify", "-", *UD, stdin=text, status=1).stdout.splitlines()
    assert line.startswith("1\tnot ud: RootLabel")


@pytest.mark.parametrize(
    "command",
    [
        "count -n 1..3 -f ud",
        "count -n 3 --method brute -f ud",
        "sample -n 3 -k 0 -f ud",
        "enumerate -n 1 -f enhanced-ud",
        "formula -f ud",
        "compile -f ud",
        "compare ud dag",
        "compare dag ud",
        "coverage OWLS -f ud",
        "project OWLS -f ud",
    ],
)
def test_commands_with_no_labels_refuse_at_once(command):
    result = ncfst(*(OWLS if word == "OWLS" else word for word in command.split()), status=2)
    assert result.stderr.startswith("Error: the axiom") and not result.stdout
    assert "What works is parse" in result.stderr


def test_the_axioms_are_listed():
    names = {line.split()[0] for line in ncfst("families").stdout.splitlines() if "  " in line}
    assert {"ud", "enhanced-ud"} <= names


@pytest.mark.parametrize(("file", "not_mh4"), [("en_ewt-ud-dev", 1), ("cs_pud-ud-test", 0)])
def test_the_gold_trees_obey_ud(shared_data, file, not_mh4):
    found = ncfst("classify", shared_data / f"{file}.conllu", *UD, status=not_mh4).stdout
    assert found.count("\n") == found.count("no MH4 graph") == not_mh4 and "not ud" not in found
