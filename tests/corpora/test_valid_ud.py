"""`valid-ud` and `repair` on real treebanks, against the UD validator itself."""

import json
import random
import re
from functools import cache

import numpy as np
import pytest

import ncdigraphs as nc
from tests.oracle import is_tree
from tests.support import ROOT, ncfst, needs_module
from tests.ud import BARS_TAG, NEEDS_TAG, RELATIONS, errors_in, is_valid_ud

pytestmark = [
    needs_module("udtools"),
    pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning"),
]

FAMILY = "spanning-tree+valid-ud"
SCORES = {"ru_pud-500": "ru_pud-500.scores.npz", "en_ewt-ud-dev": "en_ewt-ud-dev.labelled.npz"}
FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(1, 10)
TAGS = re.findall(
    r"\w+", "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X"
)
# The validator's errors on HEAD and DEPREL: those for no tree at all, and those with a rule.
NO_TREE = {"invalid-head", "unknown-head", "head-self-loop", "non-tree"}
WITH_A_RULE = re.compile(
    "invalid-deprel|unknown-udeprel|multiple-roots|0-is-not-root|root-is-not-0|obl-should-be-nmod"
    "|(right-to-left|rel-upos|upos-rel|too-many|leaf|goeswith|punct)-.*"
)


def sentences_in(text):
    """The cells of each sentence's words."""
    return [
        [line.split("\t") for line in block.split("\n") if re.match(r"\d+\t", line)]
        for block in text.strip().split("\n\n")
    ]


def read(path):
    return path.read_text(encoding="utf-8")


def as_text(sentences):
    """A file in which the sentences have the ids 0, 1, and so on."""
    lines = []
    for at, rows in enumerate(sentences):
        text = "".join(row[FORM] + " " * ("SpaceAfter=No" not in row[MISC]) for row in rows)
        lines += [f"# sent_id = {at}", f"# text = {text.strip()}", *map("\t".join, rows), ""]
    return "\n".join(lines) + "\n"


def cells_changed(old, new):
    return sum(a[at] != b[at] for a, b in zip(old, new, strict=True) for at in (HEAD, DEPREL))


def las(gold, found):
    pairs = [pair for rows in zip(gold, found, strict=True) for pair in zip(*rows, strict=True)]
    arcs = ([(row[HEAD], row[DEPREL].split(":")[0]) for row in pair] for pair in pairs)
    return 100 * sum(ours == theirs for ours, theirs in arcs) / len(pairs)


@cache
def scores_in(path):
    with np.load(path) as file:
        return file["labels"].tolist(), [file[key] for key in file if key != "labels"]


@cache
def repaired(path):
    return ncfst("repair", path)


@pytest.fixture(scope="module")
def expected(shared_data):
    return json.loads((shared_data / "valid-expected.json").read_bytes())


@pytest.mark.parametrize("family", ["spanning-tree", FAMILY])
@pytest.mark.parametrize("name", SCORES)
def test_the_best_scores(name, family, shared_data, expected):
    labels, arrays = scores_in(shared_data / SCORES[name])
    sentences = list(nc.read_corpus(shared_data / f"{name}.parsed.conllu", root=True))
    totals, lengths = np.zeros(len(arrays)), np.array(list(map(len, arrays)))
    for n in set(lengths):
        (rows,) = np.nonzero(lengths == n)
        scores, tokens = (
            np.array([arrays[at] for at in rows], float),
            [sentences[at] for at in rows],
        )
        d = nc.family(family).distribution(scores, root="single", labels=labels, tokens=tokens)
        totals[rows] = np.where(d.argmax(), scores, 0).sum((1, 2, 3))
    assert totals == pytest.approx(expected[f"{name}.parsed.conllu"][family], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "least"), [("ru_pud-500", [83.7, 84.8]), ("en_ewt-ud-dev", [92.65, 92.8])]
)
def test_repair_and_parse_write_valid_files(name, least, shared_data):
    path = shared_data / f"{name}.parsed.conllu"
    options = "-f", FAMILY, "--root", "single", "--conllu", path
    texts = repaired(path).stdout, ncfst("parse", shared_data / SCORES[name], *options).stdout
    assert errors_in(texts[0]) == {}
    # The validator is slow, so it is not shown again the sentences that the two have in common.
    pairs = zip(*(text.split("\n\n") for text in texts), strict=True)
    assert errors_in("".join(f"{new}\n\n" for seen, new in pairs if new != seen)) == {}
    gold = sentences_in(read(shared_data / f"{name}.conllu"))
    for text, bound in zip(texts, least, strict=True):
        assert las(gold, sentences_in(text)) >= bound


@pytest.mark.parametrize(("name", "least"), [("ru_pud-500", 83.7), ("en_ewt-ud-dev", 92.65)])
def test_the_fixes_do_no_harm_to_a_parsers_output(name, least, shared_data):
    text = ncfst("repair", shared_data / f"{name}.parsed.conllu", "--fixes").stdout
    assert las(sentences_in(read(shared_data / f"{name}.conllu")), sentences_in(text)) >= least


@pytest.mark.parametrize("name", SCORES)
def test_repair_changes_the_fewest_cells_and_nothing_else(name, shared_data, expected):
    path = shared_data / f"{name}.parsed.conllu"
    texts = read(path), repaired(path).stdout
    assert list(map(cells_changed, *map(sentences_in, texts))) == expected[path.name]["changes"]
    old, new = (re.sub(r"(?m)^(\d+(\t[^\t]*){5})(\t[^\t]*){2}", r"\1", text) for text in texts)
    assert old == new
    assert "not proved" not in repaired(path).stderr


@pytest.mark.parametrize("name", ["en_ewt-ud-dev.conllu", "cs_pud-ud-test.conllu"])
def test_a_valid_file_comes_back_byte_for_byte(name, shared_data):
    result = ncfst("repair", shared_data / name)
    assert result.stdout_bytes == (shared_data / name).read_bytes()
    assert "Changed 0 cells" in result.stderr


def test_twenty_sentences_run_together(shared_data):
    rows = []
    for own in sentences_in(read(shared_data / "ru_pud-500.parsed.conllu"))[:20]:
        shift = len(rows)
        for row in own:
            row[0], row[HEAD] = (str(int(row[at]) and int(row[at]) + shift) for at in (0, HEAD))
            rows.append(row)
    text = ncfst("repair", "-", stdin=as_text([rows])).stdout
    assert errors_in(text) == {}
    assert 2 * 19 <= cells_changed(rows, *sentences_in(text)) <= 2 * len(rows) / 10


def set_item(row, column, item):
    key = item.partition("=")[0] + "="
    others = [each for each in row[column].split("|") if each != "_" and not each.startswith(key)]
    row[column] = "|".join(sorted([*others, item], key=str.lower))


class Changes:
    """Seeded changes to a sentence. Random ones seldom reach the exceptions, so some aim at one."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.choice = self.chance.choice

    def apply(self, rows):
        plain = [self.head, self.head, self.label, self.label, self.tag, self.item, self.bad_cell]
        aimed = [self.split, self.split, self.leaf, self.leaf, self.subject, self.oblique]
        for change in self.chance.sample(plain + aimed, self.choice([1, 1, 1, 2])):
            change(rows, self.choice(rows))
        for row in rows:  # udtools 0.2.9 crashes on this, and on the label _, so neither is made.
            if row[HEAD : DEPREL + 1] == ["0", "orphan"]:
                row[DEPREL] = "dep"

    def some(self, rows, *labels):
        """A word with one of these labels, or else any word."""
        return self.choice([row for row in rows if row[DEPREL].split(":")[0] in labels] or rows)

    def head(self, rows, row):
        self.choice([row, self.some(rows, "punct")])[HEAD] = str(self.chance.randint(0, len(rows)))

    def label(self, rows, row):
        row = self.choice([row] * 9 + [self.some(rows, "root")])
        row[DEPREL] = self.choice(RELATIONS) + self.choice(["", "", "", ":sub"])

    def tag(self, rows, row):
        labels = self.chance.sample([*NEEDS_TAG, *BARS_TAG], 3)
        self.some(rows, *labels)[UPOS] = self.choice(TAGS)

    def item(self, rows, row):
        set_item(row, FEATS, f"ExtPos={self.choice(TAGS)}")

    def bad_cell(self, rows, row):
        labels = ["<UNK>", "dobj", "Nsubj", "obl:in:loc", "nmod:of_", "obj@x", "ref"]
        column, cells = self.choice([(HEAD, ["_", "99"]), (DEPREL, labels), (DEPREL, labels)])
        row[column] = self.choice(cells)

    def split(self, rows, row):
        """The next word or two become further pieces of a word, with at most one flaw."""
        row = self.choice([row, self.some(rows, "advmod")])
        pieces, flaw = rows[int(row[0]) :][: self.choice([1, 1, 2])], self.chance.randrange(12)
        row[MISC] = "SpaceAfter=No" if flaw == 0 else "_"
        set_item(row, FEATS, "Typo=No" if flaw == 1 else "Typo=Yes")
        row[UPOS] = self.choice([row[UPOS], "NOUN"])
        for piece in pieces[flaw == 2 :]:
            piece[LEMMA:] = "_", "X", "_", "_", row[0], "goeswith", "_", "_"
            if flaw in (3, 4, 5):
                column, cell = [(LEMMA, "a"), (UPOS, "NOUN"), (FEATS, "Case=Nom")][flaw - 3]
                piece[column] = cell

    def leaf(self, rows, row):
        """A function word gets its neighbour as a dependent, which some features may excuse."""
        word = self.some(rows, self.choice(["det", "aux", "cc", "case", "punct"]), "goeswith")
        if self.chance.random() < 0.2:
            word = self.some(rows, "flat", "nmod", "obj")
            word[DEPREL] = self.choice(["clf", "fixed"])
        row = rows[int(word[0]) - self.choice([2, 2, 0]) if word is not rows[-1] else 0]
        label = self.choice([self.choice(RELATIONS), "advmod", "advmod", "nmod", "acl", "appos"])
        row[HEAD], row[DEPREL] = word[0], label
        row[UPOS] = self.choice(["PART", "ADV", "ADJ"])
        set_item(row, self.choice([FEATS, FEATS, MISC]), "Polarity=Neg")
        set_item(word, self.choice([FEATS, FEATS, MISC]), "Poss=Yes")

    def subject(self, rows, row):
        head = self.some(rows, "nsubj", "obj")[HEAD]
        row = self.choice([row for row in rows if row[HEAD] == head])
        labels = ["nsubj", "csubj", "nsubj:outer", "csubj:outer", "nsubj:pass", "obj", "obj:lvc"]
        row[DEPREL] = self.choice(labels)
        set_item(row, self.choice([FEATS, MISC]), "Subject=Outer")

    def oblique(self, rows, row):
        self.some(rows, "nmod", "amod")[DEPREL] = "obl"


@pytest.fixture(scope="module")
def changed(shared_data):
    """Short gold sentences with changes, and the errors on HEAD and DEPREL of those with any."""
    changes, sentences = Changes(seed=1), []
    for name in ["en_ewt-ud-dev", "cs_pud-ud-test", "ru_pud-500"]:
        gold = sentences_in(read(shared_data / f"{name}.conllu"))
        short = [rows for rows in gold if 4 <= len(rows) <= 11]
        for rows in changes.chance.choices(short, k=900):
            sentences.append([[*row[:DEPS], "_", row[MISC]] for row in rows])
            changes.apply(sentences[-1])
    errors = {
        at: {name for name in names if name in NO_TREE or WITH_A_RULE.fullmatch(name)}
        for at, names in errors_in(as_text(sentences)).items()
    }
    return sentences, {at: names for at, names in errors.items() if names}


def test_valid_ud_and_the_validator_list_the_same_sentences(changed):
    sentences, errors = changed
    result = ncfst("classify", "--root", "-f", FAMILY, "-", stdin=as_text(sentences), status=1)
    listed = dict(line.split("\t") for line in result.stdout.splitlines())
    assert {at: errors[at] for at in errors if str(at) not in listed} == {}
    assert {at: listed[at] for at in listed if int(at) not in errors} == {}
    assert len(sentences) / 5 < len(errors) < 4 * len(sentences) / 5
    for at, names in errors.items():
        if len(names) == 1 and not names & NO_TREE:
            assert rule_for(*names) in listed[str(at)], as_text([sentences[at]])


def rule_for(error):
    return re.sub("^0", "zero", error).replace("-", "_")


def test_each_error_occurs_and_has_its_rule(changed):
    seen = set().union(*changed[1].values())
    definition = re.search(r"define ValidUd\b(.*?);", read(ROOT / "fst" / "ud.mso"), re.DOTALL)
    assert seen >= NO_TREE
    assert set(map(rule_for, seen - NO_TREE)) == set(definition[1].split()) - {"and"}


def test_the_oracle_for_brute_force_agrees_with_the_validator(changed):
    sentences, errors = changed
    columns = {"lemma": LEMMA, "upos": UPOS, "feats": FEATS, "misc": MISC}
    for at, rows in enumerate(sentences):
        heads = [int(row[HEAD]) if row[HEAD] != "_" else 99 for row in rows]
        tokens = [{key: row[column] for key, column in columns.items()} for row in rows]
        arcs = {(head, int(row[0])): row[DEPREL] for head, row in zip(heads, rows, strict=True)}
        is_valid = 99 not in heads and is_tree([None, *heads]) and is_valid_ud(tokens, arcs)
        assert is_valid == (at not in errors), as_text([rows])
