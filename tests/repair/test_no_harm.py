"""A repair harms no data unannounced: on odd files, on hard sentences, and under mistyped rules."""

import re
import warnings

import numpy as np
import pytest

import ncdigraphs as nc
from tests.repair.sentences import VALID, cells_of, changes, repair, sentence
from tests.support import ncfst, needs_module, refusal
from tests.ud import errors_in

MODES = [[], ["--fixes"], ["--fixes-only"]]
OLD_LABEL = VALID.replace("\tobj", "\tdobj")


def with_lemmas(text):
    return re.sub(r"(?m)^(\d+\t)(\w+)\t_", lambda row: f"{row[0][:-1]}{row[2].rstrip('s')}", text)


@pytest.mark.parametrize("lemmas", [str, with_lemmas])
@pytest.mark.parametrize(
    ("words", "label", "usual", "other"),
    [
        ("{} PRON 2 {}, cat NOUN 0 root", "nmod:poss", "her", "which"),
        ("{} AUX 2 {}, red ADJ 0 root", "cop", "i", "may"),
    ],
)
def test_a_guess_takes_a_subtype_or_cop_only_on_its_lemma(words, label, usual, other, lemmas):
    def guess(form):
        text = sentence(words.format(usual, label)) * 9 + sentence(words.format(form, "odd"))
        return cells_of(repair(lemmas(text)).stdout)[-3]

    assert guess(usual) == label != guess(other)
    assert (guess(usual + "s") == label) == (lemmas is with_lemmas)


@pytest.mark.parametrize("mode", MODES)
def test_white_space_around_head_and_deprel_goes(mode):
    result = repair(VALID.replace("\t2\tobj\t", "\t 2\tobj \t"), *mode)
    assert result.stdout == VALID and "Changed 2 cells" in result.stderr


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("old", "new"), [("\tNOUN\t_\t_", "\tNOUN"), ("4\t!", "6\t!")])
def test_a_sentence_that_cannot_be_read_is_passed_through(old, new, mode):
    bad = OLD_LABEL.replace(old, new)
    result = repair(OLD_LABEL + bad + OLD_LABEL, *mode, status=2)
    assert result.stdout == VALID + bad + VALID
    assert re.search(r"line 1[23]: .*left as it is", result.stderr)
    assert "in 2 of 3 sentences" in result.stderr


def test_labels_of_another_scheme_get_a_warning_before_the_changes():
    text = sentence("Bees NOUN 2 nsubj, fly VERB 0 ROOT, to ADP 2 prep, hives NOUN 3 pobj")
    assert re.match(r"Warning: .*another scheme.*pobj.*no conversion", repair(text).stderr)
    assert "scheme" not in repair(OLD_LABEL).stderr


def test_a_long_list_loses_only_its_further_subjects():
    text = sentence("see VERB 0 root" + ", thing NOUN 1 nsubj, - PUNCT 1 punct" * 100)
    new = repair(text).stdout
    assert changes(text, new) == 99
    assert not ncfst("classify", "--root", "-f", "spanning-tree+valid-ud", "-", stdin=new).stdout


@needs_module("udtools")
@pytest.mark.parametrize("mode", MODES[:2])
def test_no_repair_makes_a_goeswith_arc_that_deps_lacks(mode):
    def split(label, deps):
        text = sentence(f"no ADV 0 root Typo=Yes, where X 1 {label}", label)
        return text.replace("root\t_", "root\t0:root").replace(f"{label}\t_", f"{label}\t{deps}")

    usual = split("goeswith", "1:goeswith")
    assert cells_of(repair(usual + split("odd", "1:goeswith"), *mode).stdout)[-1] == "goeswith"
    assert not errors_in(repair(usual + split("odd", "1:dep"), *mode).stdout)


def test_one_note_names_what_the_validator_will_still_reject():
    short = re.sub(r"(?m)\t_\t_$|^#.*\n", "", VALID).replace("\t", " ").rstrip() + "\n"
    (note,) = [line for line in repair(short).stderr.splitlines() if "validator" in line]
    for words in "no sent_id", "no text", "8 columns", "spaces in place of tabs", "no blank line":
        assert words in note
    assert "validator" not in repair(VALID).stderr
    odd = VALID.replace("VERB", "VB").replace("\n", "\r\n")
    assert "line ends other than LF (1); a word with no valid UPOS (1)" in repair(odd).stderr


ARTICLE = sentence("the DET 2 det, end NOUN 0 root")


@pytest.fixture
def rule_with(axiom_file):
    return lambda test: axiom_file(
        f"define Constraint forall x, y : x -[det]-> y implies {test} ;", "mine.mso"
    )


@pytest.mark.parametrize("test", ["y [UPOS=DET]", "y [upos=DTE]", "y [lemma=*]"])
def test_a_mistyped_rule_does_not_overwrite_the_input(test, rule_with, file):
    path = file(ARTICLE)
    assert "not overwritten" in refusal("repair", path, "--axioms", rule_with(test), "-o", path)
    assert path.read_text() == ARTICLE
    other = path.with_name("other.conllu")
    assert "matches none" in ncfst("repair", path, "--axioms", rule_with(test), "-o", other).stderr
    assert changes(ARTICLE, other.read_text()) == 1


def test_an_unmatched_test_that_led_to_no_change_does_not_stop_the_write(rule_with, file):
    path = file(ARTICLE + OLD_LABEL)
    ncfst("repair", path, "--axioms", rule_with("not y [upos=INTJ]"), "-o", path)
    assert path.read_text(encoding="utf-8") == ARTICLE + VALID


HINTS = {
    "y [UPOS=DET]": "; write upos",
    "y [deprel=det]": "; write x -[det]-> y",
    "y [Number=*]": "; write x [Number]",
    "y [lemma=/th.*/]": "takes no regular expression, so write each value, as in a|b|c",
    "x -[^nsubj|obj]-> y": "; write x -> y and not x -[nsubj | obj]-> y",
}


@pytest.mark.parametrize("test", HINTS)
def test_the_warning_says_how_to_write_the_test(test, rule_with):
    text = ARTICLE.replace("NOUN\t_\t_", "NOUN\t_\tCase=Nom|Number=Sing")
    assert HINTS[test] + "\n" in repair(text, "--axioms", rule_with(test)).stderr


def test_there_is_no_hint_where_nothing_is_near(rule_with):
    text = ARTICLE.replace("NOUN\t_\t_", "NOUN\t_\tCase=Nom")
    report = repair(text, "--axioms", rule_with("y [Zzyzx=Yes]")).stderr
    assert "'Zzyzx', which matches none of those in standard input\n" in report


@pytest.mark.parametrize("test", HINTS)
def test_python_gives_the_same_warning_once(test, rule_with):
    family, labels = nc.family("spanning-tree", rule_with(test)), ["det", "obj", "dep"]
    tokens = [{"upos": "DET", "lemma": "the"}, {"upos": "NOUN", "feats": "Case=Nom|Number=Sing"}]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            family.distribution(np.zeros((3, 3, 3)), root="single", labels=labels, tokens=tokens)
    assert sum(str(each.message).endswith(HINTS[test]) for each in caught) == 1


def test_the_error_says_how_to_write_a_negation(rule_with):
    path = rule_with("y [upos!=NOUN]")
    assert "write not x [upos=NOUN]" in refusal("repair", "-", "--axioms", path, stdin=ARTICLE)


def test_a_fix_that_sets_a_misspelt_label_is_refused(axiom_file):
    path = axiom_file("fix rel_upos_det : x -[det]-> y => x -[amdo]-> y ;", "mine.mso")
    message = refusal("repair", "-", "--fixes", "--axioms", path, stdin=ARTICLE)
    assert "mine.mso:1:1: this fix sets amdo, which is no label of UD" in message
