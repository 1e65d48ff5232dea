"""What `parse` writes as CoNLL-U, as the validator and the scorer of UD see it."""

import io
import json

import numpy as np
import pytest
from udtools import Validator, udeval

from tests.support import ncfst, refusal

TREES = "--family", "rooted+mh4", "--root", "single"
GOLD = """\
# sent_id = a
# text = Frogs can't sing
1 Frogs frog NOUN _ _ 4 nsubj 4:nsubj _
2-3 can't _ _ _ _ _ _ _ _
2 ca can AUX _ _ 4 aux 4:aux _
3 n't not PART _ _ 4 advmod 4:advmod _
4 sing sing VERB _ _ 0 root 0:root Gloss=croak

# sent_id = b
# text = Jo rows Al too
1 Jo Jo PROPN _ _ 2 nsubj 2:nsubj _
2 rows row VERB _ _ 0 root 0:root _
3 Al Al PROPN _ _ 2 conj 3.1:nsubj _
3.1 rows row VERB _ _ _ _ 2:conj:and _
4 too too ADV _ _ 3 orphan 3.1:advmod _

"""
GOLD = "".join(line if "#" in line else line.replace(" ", "\t") for line in GOLD.splitlines(True))


def favouring(n, *arcs):
    return [[1 if (u, v) in arcs else -1 for v in range(n)] for u in range(n)]


A = favouring(5, (0, 4), (4, 1), (4, 2), (2, 3), (1, 2))
A[4][2] = 2
B = favouring(6, (0, 2), (2, 1), (2, 4), (4, 3), (4, 5))
PARSED = (
    GOLD.replace("4:aux", "1:dep|4:aux")
    .replace("4\tadvmod\t4:advmod", "2\tdep\t2:dep")
    .replace("3\torphan", "2\tdep")
)


def scored(gold, system):
    return udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (gold, system)))


def validate(path, level):
    report = io.StringIO()
    state = Validator(lang="ud", level=level, output=report).validate_files([str(path)])
    assert state.passed(), report.getvalue()


@pytest.fixture
def gold(tmp_path):
    (tmp_path / "gold.conllu").write_text(GOLD)
    return tmp_path / "gold.conllu"


def test_head_is_a_tree_though_the_best_heads_make_a_cycle(tmp_path):
    scores = [[0, -7, 2, -7], [0, 0, 6, -1], [0, 3, 0, 1], [0, -1, -1, 0]]
    record = json.dumps({"words": ["ROOT", "Cats", "nap", "here"], "scores": scores})
    out = tmp_path / "out.conllu"
    ncfst("parse", "-", "-f", "digraph", "--root", "single", "-o", out, stdin=record)
    rows = [line.split("\t") for line in out.read_text().splitlines()[3:6]]
    assert [(row[6], row[8]) for row in rows] == [
        ("2", "2:dep"),
        ("0", "0:root|1:dep"),
        ("2", "2:dep"),
    ]
    validate(out, level=1)
    assert scored(out, out)["UAS"].correct == 3


@pytest.mark.parametrize(
    "scores",
    [
        [A, B],
        [{"id": "b", "scores": B}, {"id": "a", "scores": A}],
        [{"id": 0, "scores": A}, {"id": 1, "scores": B}],
    ],
)
def test_only_the_arcs_change(gold, tmp_path, scores):
    out = tmp_path / "out"
    ncfst("parse", "-", *TREES, "--conllu", gold, "-o", out, stdin=json.dumps(scores))
    assert out.read_text() == PARSED
    validate(out, level=2)
    assert scored(gold, out)["UAS"].correct == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_input_can_be_replaced_and_keeps_its_encoding(gold, encoding):
    gold.write_bytes(GOLD.replace("\n", "\r\n").encode(encoding))
    ncfst("parse", "-", *TREES, "--conllu", gold, "-o", gold, stdin=json.dumps([A, B]))
    assert gold.read_bytes() == PARSED.replace("\n", "\r\n").encode(encoding)


def test_scores_of_the_words_alone_and_labels_from_the_other_layer(gold):
    gold.write_text(GOLD.replace("3.1:advmod", "2:obl:as|3.1:advmod"))
    words = favouring(5, (0, 2), (2, 1), (2, 3), (2, 4))
    output = ncfst("parse", "-", *TREES, "--conllu", gold, stdin=json.dumps([A, words])).stdout
    assert [line.split("\t")[6:9] for line in output.splitlines()[-4:-1]] == [
        ["2", "conj", "2:conj"],
        ["_", "_", "2:conj:and"],
        ["2", "obl", "2:obl:as"],
    ]


@pytest.mark.parametrize(
    ("scores", "cause"),
    [
        ([A], "line 9: sentence b: there are no scores for 1 of the 2"),
        ([], "no scores for 2 of the 2"),
        ([A, B, A], "more matrices than the 2 sentences"),
        ([B, A], "line 1: sentence a: it has 4 words, but its matrix has 5 rows besides ROOT"),
        ([favouring(4), B], "drop --root"),
        ([{"id": "z", "scores": A}], "have the id 'z'"),
        ([{"id": "a", "scores": A}, {"id": "z", "scores": B}], "no sentence with the id 'z'"),
        ([{"id": "a", "scores": A}] * 2, "no second sentence"),
        ([{"words": list("Rwxyz"), "scores": A}], "word 1 is 'Frogs', but 'w'"),
    ],
)
def test_a_mismatch_is_an_error_that_leaves_the_file(gold, scores, cause):
    options = "--conllu", gold, "-o", gold
    assert cause in refusal("parse", "-", *TREES, *options, stdin=json.dumps(scores))
    assert gold.read_text() == GOLD and list(gold.parent.iterdir()) == [gold]


@pytest.mark.parametrize("options", [["-k", 2], ["--marginals"], ["--format", "arcs"]])
def test_options_that_would_change_more_than_arcs(gold, options):
    assert "only the arcs" in refusal("parse", "-", *TREES, "--conllu", gold, *options)


def trees(*heads):
    """Scores for a sentence each, under which its words have these heads."""
    return json.dumps([favouring(len(h) + 1, *zip(h, range(1, 99), strict=False)) for h in heads])


def reparsed(gold, text, heads, *options):
    """HEAD, DEPREL and what follows in each row, and the notes."""
    gold.write_text(text)
    out = gold.with_name("out.conllu")
    options = "-f", "out-tree+mh4", "--root", "single", "--conllu", gold, "-o", out, *options
    notes = ncfst("parse", "-", *options, stdin=trees(*heads)).stderr
    rows = [line.split("\t") for line in out.read_text().splitlines() if "\t" in line]
    return [" ".join(row[6:]) for row in rows], notes, out


def two_words(first, second, header=""):
    rows = f"1 Bats bat NOUN _ _ {first}\n2 fly fly VERB _ _ {second}\n\n".replace(" ", "\t")
    return f"{header}# sent_id = s\n# text = Bats fly\n{rows}"


def test_trees_stay_out_of_deps_unless_it_is_asked_for(gold):
    text = two_words("2 nsubj _ _", "0 root _ _")
    rows, _, out = reparsed(gold, text, [[2, 0]])
    assert out.read_text() == text
    validate(out, level=3)
    for options in (["--layer", "enhanced"], ["-f", "rooted"], ["--relax-to", "rooted"]):
        rows, _, _ = reparsed(gold, text, [[2, 0]], *options)
        assert rows == ["2 nsubj 2:nsubj _", "0 root 0:root _"]


@pytest.mark.parametrize(
    "old", [("2 root 2:root _", "0 conj 0:conj _"), ("1 dep 2:conj>obj _", "0 root 0:root _")]
)
def test_old_labels_that_deprel_cannot_have(gold, old):
    rows, _, out = reparsed(gold, two_words(*old), [[2, 0]], "--layer", "basic")
    assert rows == ["2 dep _ _", "0 root _ _"]
    validate(out, level=3)
    rows, _, _ = reparsed(gold, two_words(*old), [[2, 0]], "--layer", "enhanced")
    assert rows[0].startswith("2 dep 2:") and "root" not in rows[0]
    assert rows[1] == "0 root 0:root _"


def test_empty_nodes_with_no_scores_and_labels_from_the_file(gold):
    heads = [4, 4, 1, 0], [2, 0, 2, 3]
    rows, notes, _ = reparsed(gold, GOLD, heads, "--layer", "enhanced")
    assert "_ _ 2:conj:and _" in rows and "in 1 of the sentences" in notes
    assert "--layer basic" in notes and "7 of the 8 arcs have theirs from" in notes
    rows, notes, out = reparsed(gold, GOLD, heads, "--layer", "basic")
    assert len(rows) == 9 and {row.split()[2] for row in rows} == {"_"} and "--layer" not in notes
    validate(out, level=3)


def test_further_columns_are_kept(gold):
    header = "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC MY:SENSE\n"
    rows, _, _ = reparsed(gold, two_words("2 nsubj _ _ bat.2", "0 root _ _ *", header), [[0, 1]])
    assert rows == ["0 root _ _ bat.2", "1 dep _ _ *"]


def test_columns_in_another_order_and_no_deps(gold):
    text = "# global.columns = FORM ID DEPREL HEAD\n#\t1\t_\t_\nfly\t2\t_\t_\n\n"
    _, _, out = reparsed(gold, text, [[2, 0]])
    assert out.read_text().splitlines()[1:3] == ["#\t1\tdep\t2", "fly\t2\troot\t0"]
    assert "--layer basic" in refusal("parse", "-", *TREES, "--conllu", gold, stdin=trees([2, 0]))


@pytest.mark.parametrize(("family", "las"), [("projective-tree", 85.69), ("out-tree+mh4", 84.81)])
def test_the_russian_parses_obey_the_validator(shared_data, tmp_path, family, las):
    gold, out = shared_data / "ru_pud-500.conllu", tmp_path / "out.conllu"
    options = "-f", f"{family}+ud", "--root", "single", "--conllu", gold, "-o", out
    assert not ncfst("parse", shared_data / "ru_pud-500.scores.npz", *options).stderr
    state = Validator(lang="ru", level=3, output=None).validate_files([str(out)])
    errors = {each.testid for each in state.error_tracker if each.is_error()}
    about_tags = ("rel-upos-", "upos-rel-", "obl-should-be-nmod")
    assert errors and all(name.startswith(about_tags) for name in errors), errors
    assert 100 * scored(gold, out)["LAS"].f1 == pytest.approx(las, abs=0.05)


def test_the_english_treebank(shared_data, tmp_path):
    sentences = (shared_data / "en_ewt-ud-dev.conllu").read_text(encoding="utf-8").split("\n\n")
    chosen = [s for at, s in enumerate(sentences[:-1]) if at < 200 or ".1\t" in s]
    gold, scores, out = (tmp_path / name for name in ("gold.conllu", "scores.npz", "out.conllu"))
    gold.write_text("".join(s + "\n\n" for s in chosen), encoding="utf-8")
    ids = [s.partition("# sent_id = ")[2].partition("\n")[0] for s in chosen]
    with np.load(shared_data / "en_ewt-ud-dev.scores.npz") as archive:
        np.savez(scores, **{name: archive[name] for name in ids})
    ncfst("parse", scores, *TREES, "--conllu", gold, "-o", out)
    validate(out, level=2)
    result = scored(gold, out)
    assert result["AllTags"].f1 == 1 and 0.8 < result["UAS"].f1 < 1
    ncfst("parse", scores, *TREES, "-o", out)
    validate(out, level=1)
    assert scored(out, out)["Sentences"].correct == len(chosen)
