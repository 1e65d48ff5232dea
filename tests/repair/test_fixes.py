"""`repair --fixes` and `--fixes-only`: the shipped fixes, a user's, and the report."""

import random
import re

import pytest

from ncdigraphs.logic.evaluation import holds
from ncdigraphs.logic.structures import Structure, Token
from tests.logic.formulas import LABELS, formula_of, random_pattern
from tests.oracle import trees
from tests.repair.sentences import VALID, arcs_of, cells_of, changes, repair, rows_of, sentence
from tests.support import ncfst, needs_module, refusal
from tests.ud import errors_in

# Each sentence, and what the fixes put in place of some of it.
USUAL = {
    "tag": ("It PRON 3 nsubj, has VERB 3 aux, gone VERB 0 root", {"has VERB": "has AUX"}),
    "ExtPos": (
        "left VERB 0 root, due ADJ 4 case Degree=Pos|Foreign=Yes, to ADP 2 fixed, rain NOUN 1 obl",
        {"Pos|Foreign": "Pos|ExtPos=ADP|Foreign"},
    ),
    "obl": ("Bees NOUN 2 nsubj, hum VERB 0 root, today NOUN 2 advmod", {"advmod": "obl"}),
    "nmod": ("Bees NOUN 3 nsubj, today NOUN 1 obl, hum VERB 0 root", {"obl": "nmod"}),
    "leaf": ("will AUX 3 aux, then ADV 1 advmod, go VERB 0 root", {"1 advmod": "3 advmod"}),
    "roots": ("Stop VERB 0 root, go VERB 0 root", {"go VERB 0 root": "go VERB 1 parataxis"}),
    "version-1": (
        "Ann PROPN 5 nsubjpass, Lee PROPN 1 name, was AUX 5 auxpass, not PART 5 neg, "
        "given VERB 0 root, tea NOUN 5 dobj",
        {"jpass": "j:pass", "name": "flat", "xpass": "x:pass", "neg": "advmod", "dobj": "obj"},
    ),
}
TWO_SUBJECTS = sentence("Bees NOUN 2 nsubj, love VERB 0 root, tea NOUN 2 nsubj", "two")
TAG_AND_GUESS = sentence("It PRON 3 nsubj, has VERB 3 aux, won VERB 0 root, tea NOUN 3 nsubj")


def before_and_after(name):
    words, edits = USUAL[name]
    before = sentence(words, name)
    for old, new in edits.items():
        words = words.replace(old, new)
    return before, sentence(words, name)


@pytest.mark.parametrize("option", ["--fixes", "--fixes-only"])
@pytest.mark.parametrize("name", USUAL)
def test_the_usual_fixes(name, option):
    before, after = before_and_after(name)
    result = repair(VALID + before, option)
    assert result.stdout == VALID + after
    assert "(guess)" not in result.stderr and "Guesses: 0." in result.stderr


@needs_module("udtools")
def test_the_validator_rejects_each_usual_case_and_accepts_its_fix():
    before, after = map("".join, zip(*map(before_and_after, USUAL), strict=True))
    assert list(errors_in(before)) == list(range(len(USUAL))) and not errors_in(after)


@pytest.mark.parametrize("name", ["obl", "nmod", "leaf", "roots", "version-1"])
def test_with_no_option_the_fixes_choose_among_equals(name):
    before, after = before_and_after(name)
    assert repair(before).stdout == after


@pytest.mark.parametrize("name", ["tag", "ExtPos"])
def test_with_no_option_tags_stay_and_a_note_points_to_the_fixes(name):
    before, _ = before_and_after(name)
    result = repair(before)
    assert [row[:6] for row in rows_of(result.stdout)] == [row[:6] for row in rows_of(before)]
    assert changes(before, result.stdout) == 1
    assert "in 1 of the changed sentences, --fixes would mend a tag" in result.stderr
    assert "--fixes" not in repair(before, "--fixes").stderr + repair(TWO_SUBJECTS).stderr


def test_the_report_tells_fixes_from_guesses():
    report, summary, kinds = repair(VALID * 3 + TAG_AND_GUESS, "--fixes").stderr.splitlines()
    assert report.endswith("has/2 UPOS VERB -> AUX (fix), tea/4 DEPREL nsubj -> obj (guess)")
    assert (summary, kinds) == ("Changed 2 cells, in 1 of 4 sentences.", "Fixes: 1. Guesses: 1.")


def test_fixes_only_lists_what_is_left():
    result = repair(TWO_SUBJECTS + TAG_AND_GUESS, "--fixes-only", status=2)
    assert result.stdout == TWO_SUBJECTS + TAG_AND_GUESS.replace("has\t_\tVERB", "has\t_\tAUX")
    left = [line for line in result.stderr.splitlines() if "is still invalid" in line]
    assert len(left) == 2 and all("too_many_subjects" in line for line in left)
    assert "rel_upos_aux" not in left[1] and "for a person to judge: 2." in result.stderr


def test_the_two_options_do_not_go_together():
    assert "not both" in refusal("repair", "-", "--fixes", "--fixes-only", stdin=VALID)


def test_the_fixes_come_from_the_script(scripts):
    before, after = before_and_after("version-1")
    scripts("ud-fixes.mso", "=>  x -[obj]-> y", "=>  x -[iobj]-> y")
    assert repair(before, "--fixes").stdout == after.replace("\tobj", "\tiobj")


@pytest.fixture
def with_fixes(axiom_file):
    def run(fixes, text, *options, status=0):
        path = axiom_file(fixes, "mine.mso")
        return repair(text, "--fixes-only", "--axioms", path, *options, status=status)

    return run


def test_a_users_fix_comes_first_and_applies_only_at_a_fault(with_fixes):
    fix = "fix rel_upos_advmod : x -[advmod]-> y => x -[obl:tmod]-> y ;"
    text = sentence("Bees NOUN 2 nsubj, hum VERB 0 root, today NOUN 2 advmod, too ADV 2 advmod")
    valid = sentence("Come VERB 0 root, here ADV 1 advmod")
    assert with_fixes(fix, text + valid).stdout == text.replace("advmod", "obl:tmod", 1) + valid


def test_no_cell_is_changed_twice(with_fixes):
    fixes = """fix invalid_deprel : x -[dep:1]-> y => x -[dep:2]-> y ;
        fix invalid_deprel : x -[dep:2]-> y => x -[dep:1]-> y ;"""
    text = sentence("go VERB 0 root, on ADV 1 dep:1, up ADV 1 dep:2")
    assert cells_of(with_fixes(fixes, text, status=2).stdout)[3::2] == ["dep:2", "dep:1"]


def test_a_fix_that_would_make_a_cycle_is_not_applied(with_fixes):
    fix = "fix unknown_udeprel : x -[odd]-> y and y -> z => z -[dep]-> y ;"
    text = sentence("go VERB 0 root, on ADV 1 odd, up ADV 2 advmod")
    assert with_fixes(fix, text, status=2).stdout == text


def test_fix_is_no_reserved_word(with_fixes):
    text = """define fix(x) x [upos=PROPN] ;
        define Constraint forall fix : fix(fix) implies not exists y : fix -> y ;"""
    assert with_fixes(text, VALID).stdout == VALID


@pytest.mark.parametrize(
    ("fix", "cause"),
    [
        ("fix rel_upos_aux : x -[aux]-> y ;", "no '=>'"),
        ("fix rel_upos_aux : x -[aux]-> => y [upos=AUX] ;", ""),
        ("fix rel_upos_axu : x -> y => y [upos=AUX] ;", "no rule.*rel_upos_aux"),
        ("define Unused first = last ; fix Unused : x -> y => y [upos=X] ;", "no rule of this"),
        ("fix rel_upos_aux : x -> y => z [upos=AUX] ;", "z, which its left side does not bind"),
        ("fix rel_upos_aux : exists y : x -> y => y [upos=AUX] ;", "does not bind"),
        ("fix rel_upos_aux : exists X : y in X => y [upos=AUX] ;", "no set variable"),
        ("fix rel_upos_aux : x -> y => y [upos=AUX|X] ;", "one value"),
        ("fix rel_upos_aux : x -> y => y [lemma=be] ;", "upos or feats.Key"),
        ("fix rel_upos_aux : x -> y => not x -> y ;", "can make true only"),
        ("fix rel_upos_aux : x -> y => y [upos=AXU] ;", "no tag of UD"),
    ],
)
def test_a_faulty_fix_is_an_error_with_its_file_and_line(fix, cause, with_fixes):
    result = with_fixes(f"# mine\n{fix}", VALID, status=2)
    assert re.search(rf"mine\.mso:2:.*{cause}", result.stderr) and not result.stdout


def by_plain_evaluator(pattern, text):
    """The labels after the leftmost arc that matches has been fixed, again and again."""
    tokens = [None, *(Token(form=row[1], upos=row[3]) for row in rows_of(text))]
    arcs = {arc: (label,) for arc, label in arcs_of(cells_of(text)).items()}
    test = "define Constraint exists x, y : y [form=w{}] and x -[a]-> y and ({}) ;"
    matches = {arc: formula_of(test.format(arc[1], pattern)) for arc in arcs}
    structure = Structure(len(tokens), arcs, tokens)
    while arc := next((arc for arc in arcs if holds(matches[arc], [structure])[0]), None):
        arcs[arc] = ("c",)
    return [label for (label,) in arcs.values()]


@pytest.mark.parametrize("seed", range(20))
def test_random_fixes_against_the_plain_evaluator(seed, with_fixes):
    chance, texts = random.Random(seed), []
    for _ in range(20):
        heads = enumerate(chance.choice(trees(5, "multi")).argmax(0)[1:], 1)
        words = (
            f"w{at} {chance.choice('NV')} {head} {chance.choice(LABELS)}" for at, head in heads
        )
        texts.append(sentence(",".join(words)))
    pattern = random_pattern(chance)
    expected = [label for text in texts for label in by_plain_evaluator(pattern, text)]
    fixes = f"""define Constraint not exists x, y : x -[a]-> y ;
        fix Constraint : x -[a]-> y and ({pattern}) => x -[c]-> y ;"""
    status = 2 if {"a", "a:sub"} & set(expected) else 0
    result = with_fixes(fixes, "".join(texts), "-f", "spanning-tree", status=status)
    assert cells_of(result.stdout)[1::2] == expected


def test_a_file_of_fixes_constrains_no_other_command(axiom_file):
    path = axiom_file("fix rel_upos_aux : x -> y => y [upos=AUX] ;", "mine.mso")
    options = "count", "-f", "dag", "-n", 4
    assert (
        ncfst(*options, "--axioms", path).stdout.split()[-1] == ncfst(*options).stdout.split()[-1]
    )
