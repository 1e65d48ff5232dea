"""`repair` with no option: the fewest cells, and no other byte."""

import gzip
import random
import re
import subprocess
from itertools import combinations, product

import numpy as np
import pytest

from ncdigraphs.parsing import rankings
from tests.oracle import trees
from tests.repair.sentences import (
    FAMILY,
    GOOD,
    SAVED_AS,
    VALID,
    arcs_of,
    cells_of,
    changes,
    is_valid,
    repair,
    sentence,
    tokens_of,
    without_tags,
)
from tests.support import NCFST, ncfst, refusal
from tests.ud import RELATIONS, WORDS, is_valid_ud


def fewest_changes(text):
    """By brute force: each tree, with more and more of its labels changed in every way."""
    tokens, old, best = tokens_of(text), cells_of(text), np.inf
    for tree in trees(len(tokens) + 1, "single"):
        cells = old.copy()
        cells[::2] = map(str, heads := tree.argmax(0)[1:].tolist())
        cells[2 * heads.index(0) + 1] = "root"
        spent = sum(a != b for a, b in zip(old, cells, strict=True))
        free = [2 * at + 1 for at, head in enumerate(heads) if head]
        for size in range(len(free) + 1):
            if spent + size < best and any(relabellings(tokens, cells, free, size)):
                best = spent + size
    return best


def relabellings(tokens, cells, free, size):
    """Whether each way to change `size` of the `free` cells is valid."""
    for places in combinations(free, size):
        choices = (["punct"] if tokens[at // 2]["upos"] == "PUNCT" else RELATIONS for at in places)
        for labels in product(*choices):
            new = dict(zip(places, labels, strict=True))
            yield is_valid_ud(tokens, arcs_of([new.get(at, own) for at, own in enumerate(cells)]))


# What is put in place of some of GOOD, the cells that must change, and what the report says.
BREAKAGES = {
    "two-subjects": ({"2 obj": "2 nsubj"}, 1, "too_many_subjects"),
    "two-roots": ({"2 punct": "0 root"}, 2, "multiple_roots"),
    "cycle": ({"0 root": "3 root"}, 1, "not acyclic"),
    "no-root": ({"0 root": "3 acl"}, 2, "not acyclic"),
    "head-too-high": ({"2 obj": "17 obj"}, 1, "HEAD 17 -> "),
    "head-negative": ({"2 obj": "-1 obj"}, 1, "HEAD -1 -> "),
    "head-no-number": ({"2 obj": "two obj"}, 1, "HEAD two -> "),
    "head-an-empty-node": ({"2 obj": "2.1 obj"}, 1, "HEAD 2.1 -> "),
    "self-loop": ({"2 punct": "4 punct"}, 1, "HEAD 4 -> "),
    "no-head": ({"2 nsubj": "_ nsubj"}, 1, "HEAD _ -> "),
    "no-label": ({"2 nsubj": "2 _"}, 1, "DEPREL _ -> "),
    "neither": ({"2 nsubj": "_ _"}, 2, "DEPREL _ -> "),
    "nothing": (dict.fromkeys(["2 nsubj", "0 root", "2 obj", "2 punct"], "_ _"), 8, "HEAD _ -> 0"),
    "upper-case": ({"0 root": "0 ROOT", "2 obj": "2 OBJ"}, 2, "DEPREL OBJ -> obj"),
    "placeholder": ({"2 obj": "2 <UNK>"}, 1, "unknown_udeprel"),
    "old-label": ({"2 obj": "2 dobj"}, 1, "unknown_udeprel"),
    "enhanced-label": ({"2 obj": "2 obl:on_top:loc"}, 1, "invalid_deprel"),
    "wrong-tag": ({"2 obj": "2 aux"}, 1, "rel_upos_aux"),
    "leftward": ({"2 nsubj": "2 conj"}, 1, "right_to_left_conj"),
}


def broken(name):
    words = GOOD
    for old, new in BREAKAGES[name][0].items():
        words = words.replace(old, new)
    return sentence(words, name)


BROKEN, MENDED = broken("cycle"), sentence(GOOD, "cycle")


@pytest.mark.parametrize("seed", range(3))
def test_the_fewest_cells_by_brute_force(seed):
    chance, texts = random.Random(seed), []
    labels = ["nsubj", "obj", "obl", "punct", "det", "case", "advmod", "goeswith", "conj", "aux"]
    for at in range(25):
        n, words = chance.choice([1, 2, 3, 3, 4, 4]), []
        tree = chance.choice(trees(n + 1, "single"))
        for head in tree.argmax(0)[1:]:
            token = chance.choice(WORDS)
            usual = "root" if head == 0 else "punct" if token["upos"] == "PUNCT" else "dep"
            head = chance.choice([head] * 8 + ["_", *chance.sample(range(n + 2), 2)])
            label = chance.choice([usual] * 5 + ["_", "root", *chance.sample(labels, 4)])
            extra = f"{token.get('feats', '_')} {token.get('misc', '_')}"
            words.append(f"w {token['upos']} {head} {label} {extra}")
        texts.append(sentence(",".join(words), at))
    result = repair("".join(texts))
    for old, new in zip(texts, result.stdout.split("\n\n")[:-1], strict=True):
        assert is_valid(tokens_of(old), cells_of(new)), new
        assert changes(old, new) == fewest_changes(old), old + new
    assert "not proved" not in result.stderr


@pytest.mark.parametrize("name", BREAKAGES)
def test_each_kind_of_breakage(name):
    (_, count, words), result = BREAKAGES[name], repair(VALID + broken(name))
    assert result.stdout.startswith(VALID)
    new = result.stdout.removeprefix(VALID)
    assert is_valid(tokens_of(new), cells_of(new)) and changes(broken(name), new) == count
    report, summary, *_ = result.stderr.splitlines()
    assert f"line 8: {name}: " in report and words in report and report.count(" -> ") == count
    assert re.fullmatch(rf"Changed {count} cells?, in 1 of 2 sentences\.", summary)


def test_a_cell_with_nothing_in_it():
    result = repair(MENDED.replace("\t2\tobj", "\t\t"))
    assert is_valid(tokens_of(MENDED), cells_of(result.stdout))
    assert "boats/3 HEAD (empty) -> " in result.stderr


def test_the_report_names_the_file_the_line_the_rule_and_the_change(file):
    path = file(VALID + broken("two-roots"))
    assert ncfst("repair", path).stderr.splitlines()[0] == (
        f"{path}, line 8: two-roots: multiple_roots: "
        "!/4 HEAD 0 -> 2 (fix), !/4 DEPREL root -> punct (fix)"
    )


@pytest.mark.parametrize("name", ["two-subjects", "no-head", "neither", "old-label", "nothing"])
def test_among_equals_it_chooses_what_the_file_usually_has(name):
    assert repair(VALID * 5 + broken(name)).stdout == VALID * 5 + sentence(GOOD, name)


def test_a_repaired_file_needs_no_repair():
    once = repair("".join(map(broken, BREAKAGES))).stdout
    twice = repair(once)
    assert twice.stdout == once and "Changed 0 cells" in twice.stderr


def with_everything(text):
    """Comments, a multiword token, an empty node, DEPS, odd spacing, and no final line end."""
    text = text.replace("1\tŽ", "1-2\tŽofiepaints" + "\t_" * 8 + "\n1\tŽ")
    text = text.replace("4\t!", "3.1\ttoo\t_\tADV\t_\t_\t_\t_\t2:advmod\t_\n4\t!")
    text = text.replace("obj\t_\t_", "obj\t2:obj\tNote=a  b")
    return f"# newdoc\n#no space \n{VALID}\n{text.rstrip()}"


def test_every_other_byte_stays_and_a_note_says_that_deps_was_left():
    result = repair(with_everything(BROKEN))
    assert result.stdout == with_everything(MENDED)
    assert re.search("DEPS was left.* 1 of", result.stderr)
    assert "DEPS" not in repair(with_everything(MENDED) + "\n\n" + BROKEN).stderr


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_file_stays_as_it_was_saved(how, file):
    old, new = (SAVED_AS[how](VALID + text) for text in (BROKEN, MENDED))
    assert ncfst("repair", file(old)).stdout_bytes == repair(old).stdout_bytes == new


def test_an_encoding_that_must_be_named(file):
    path = file(BROKEN.encode("cp1250"))
    assert ncfst("repair", path, "--encoding", "cp1250").stdout_bytes == MENDED.encode("cp1250")
    assert "--encoding" in refusal("repair", path)


def test_gzip(file):
    path = file(gzip.compress(BROKEN.encode()), "in.conllu.gz")
    assert ncfst("repair", path).stdout == repair(path.read_bytes()).stdout == MENDED
    ncfst("repair", path, "-o", path)
    assert gzip.decompress(path.read_bytes()).decode() == MENDED


def test_a_real_pipe_of_more_sentences_than_are_held_at_once():
    old, new = ((text + VALID * 700) * 3 + text for text in (BROKEN, MENDED))
    done = subprocess.run([*NCFST, "repair", "-"], input=old.encode(), capture_output=True)
    assert (done.returncode, done.stdout) == (0, new.encode())
    assert b"Changed 4 cells, in 4 of 2104 sentences." in done.stderr


def test_the_output_may_be_the_input(file):
    path = file(VALID + BROKEN)
    assert not ncfst("repair", path, "-o", path).stdout
    assert path.read_bytes() == (VALID + MENDED).encode() and list(path.parent.iterdir()) == [path]


def test_nothing_is_written_after_an_error(file):
    data = (BROKEN + VALID * 1200).encode() + b"\xff\n"
    path = file(data)
    for target in [path, path.with_name("out.conllu")]:
        assert "--encoding" in refusal("repair", path, "-o", target)
        assert path.read_bytes() == data and list(path.parent.iterdir()) == [path]


def test_a_file_with_no_upos_is_refused_unless_the_family_needs_none():
    result = repair(without_tags(BROKEN), status=2)
    assert "UPOS" in result.stderr and not result.stdout
    assert repair(without_tags(BROKEN), "-f", "spanning-tree+ud").stdout == without_tags(MENDED)


def test_a_family_with_other_graphs_is_refused():
    assert "family of trees" in refusal("repair", "-", "-f", "dag", stdin=VALID)


def test_a_narrower_family():
    text = sentence("a NOUN 3 nsubj, b NOUN 4 nmod, c VERB 0 root, d NOUN 3 obj")
    assert repair(text).stdout == text
    new = repair(text, "-f", "projective-tree+valid-ud").stdout
    assert changes(text, new) == 1 and cells_of(new)[2] in ("1", "3")


def test_a_users_own_axiom(axiom_file):
    text = """define NoNameActs forall x, y : x -[nsubj]-> y implies not y [upos=PROPN] ;
        define NamesAreCalled forall x, y : x -> y and y [upos=PROPN] implies x -[vocative]-> y ;
        define Constraint NoNameActs and NamesAreCalled ;"""
    result = repair(VALID, "--axioms", axiom_file(text, "mine.mso"))
    assert result.stdout == VALID.replace("nsubj", "vocative")
    assert "NoNameActs, NamesAreCalled: Žofie/1 DEPREL nsubj -> vocative" in result.stderr


@pytest.mark.parametrize(
    "rule",
    [
        "forall x, y : x -> y and y [upos=INTJ] implies x [upos=AUX]",
        "forall x : x [upos=INTJ] implies exists>=3 y : x -> y",
        "not exists x : x [upos=INTJ]",
    ],
    ids=["mask", "count", "words"],
)
def test_a_sentence_that_cannot_be_mended_costs_no_other_its_repair(rule, axiom_file, file):
    axioms = axiom_file(f"define Calm {rule} ; define Constraint Calm ;", "mine.mso")
    hopeless = sentence("Oh INTJ 2 discourse, look VERB 0 ROOT", "oh")
    path = file(BROKEN + hopeless + BROKEN)
    report = ncfst("repair", path, "--axioms", axioms, "-o", path, status=2).stderr
    assert path.read_bytes() == (MENDED + hopeless + MENDED).encode()
    assert re.search("line 8: oh is left as it is: .*Calm", report)
    assert "Changed 2 cells, in 2 of 3" in report and re.search(r"Left as .*: 1\.", report)


def test_a_repair_past_the_budget_is_valid_and_not_proved_smallest(monkeypatch):
    text = sentence("go VERB 0 root" + ", it PRON 1 nsubj" * 4)
    exact = repair(text)
    assert changes(text, exact.stdout) == 3 and "not proved" not in exact.stderr
    monkeypatch.setattr(rankings, "BUDGET", 1)
    result = repair(text)
    assert is_valid(tokens_of(text), cells_of(result.stdout))
    least = re.search(r"not proved smallest: at least (\d+) cell", result.stderr)
    assert int(least[1]) <= 3 and "not proved smallest: 1" in result.stderr


def test_classify_lists_the_broken_sentences(file):
    text = "".join(VALID + broken(name) for name in BREAKAGES)
    result = ncfst("classify", "--root", "-f", FAMILY, file(text), status=1)
    assert [line.split("\t")[0] for line in result.stdout.splitlines()] == list(BREAKAGES)
    assert not ncfst("classify", "--root", "-f", FAMILY, file(VALID)).stdout


@pytest.mark.parametrize("command", ["project", "coverage"])
@pytest.mark.parametrize("family", ["projective-tree+ud", FAMILY])
def test_the_commands_on_bare_arcs_name_those_for_labels(command, family, file):
    assert re.search("repair|classify", refusal(command, "--root", "-f", family, file(BROKEN)))


def test_a_full_stop_that_is_a_second_root_goes_under_the_first():
    """Not even a file that is all like that makes it usual."""
    text = sentence("Bees NOUN 2 nsubj, hum VERB 0 root, . PUNCT 0 root")
    for copies in 1, 9:
        mended = ncfst("repair", "-", stdin=copies * text).stdout
        assert cells_of(mended) == copies * ["2", "nsubj", "0", "root", "2", "punct"]


def test_tags_that_are_not_those_of_ud():
    words = "the {} 2 det, end {} 0 root"
    assert "UD's tags" in refusal("repair", "-", stdin=sentence(words.format("DT", "NN")))
    result = ncfst("repair", "-", stdin=sentence(words.format("_", "NOUN")))
    assert "1 of the changed sentences have a word with no valid UPOS" in result.stderr
