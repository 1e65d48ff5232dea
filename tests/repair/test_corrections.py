"""Repairs against what the maintainers of twelve treebanks later did."""

import pytest

from scripts.benchmarks.validity import hard_sentences
from scripts.evaluation import corrections
from tests.repair.sentences import changes, sentence
from tests.support import ncfst, needs_module
from tests.ud import errors_in

# What release 97540e6 changes in the twelve files.
FEWEST_CELLS = 3538


@pytest.fixture(scope="module")
def pairs(shared_data):
    found = [tuple(map(corrections.read, pair)) for pair in corrections.reference_pairs()]
    assert len(found) == 12
    return found


def different(before, after):
    """The sentences of the second text that the first lacks."""
    known = set(corrections.sentences_of(before))
    return "".join(each for each in corrections.sentences_of(after) if each not in known)


@needs_module("udtools")
@pytest.mark.parametrize(
    ("options", "least_right", "most_spoilt"),
    [([], 36, 43), (["--fixes"], 68, 16), (["--fixes-only"], 80, 10)],
)
def test_the_shares(options, least_right, most_spoilt, pairs):
    tallies, cells = [], 0
    for before, after in pairs:
        status = 2 if options == ["--fixes-only"] else 0
        repaired = ncfst("repair", "-", *options, stdin=before, status=status).stdout
        tallies.append(corrections.tally(before, repaired, after))
        cells += changes(before, repaired)
        if options == ["--fixes"]:
            assert not errors_in(different(before, repaired))
    assert corrections.share(tallies, "right") >= least_right
    assert corrections.share(tallies, "spoilt") <= most_spoilt
    if options:
        assert sum(each["right"] for each in tallies) >= 2400
    else:
        assert cells == FEWEST_CELLS


@pytest.mark.parametrize("options", [[], ["--fixes"], ["--fixes-only"]])
def test_the_corrected_files_come_back_byte_for_byte(options, pairs):
    data = "".join(after for _, after in pairs).encode()
    assert ncfst("repair", "-", *options, stdin=data).stdout_bytes == data


@needs_module("udtools")
def test_where_the_search_gives_up_the_other_words_keep_their_cells(shared_data):
    text, most = hard_sentences()["English words run together, each HEAD one too low"]
    result = ncfst("repair", "-", stdin=text)
    assert "not proved smallest" in result.stderr and changes(text, result.stdout) <= most
    assert not ncfst(
        "classify", "--root", "-f", "spanning-tree+valid-ud", "-", stdin=result.stdout
    ).stdout


def test_the_measure_on_one_sentence():
    before = sentence("a VERB 2 aux, b VERB 0 root, c NOUN 2 obj, d NOUN 2 advmod, . PUNCT 4 punct")
    ours = sentence("a AUX 2 aux, b VERB 0 root, c NOUN 1 obj:x, d NOUN 2 nmod, . PUNCT 2 punct")
    after = sentence("a AUX 2 aux, b VERB 0 root, c NOUN 2 obj, d NOUN 2 obl, . PUNCT 2 punct")
    punctuation = {"punctuation changed": 1, "punctuation right": 1}
    expected = {"changed": 3, "right": 1, "spoilt": 1} | punctuation
    assert +corrections.tally(before, ours, after) == expected


def test_the_script_takes_any_pair(file, monkeypatch, capsys):
    words = "It PRON 3 nsubj, has {} 3 aux, gone VERB 0 root"
    before = file(sentence("Lost VERB 0 odd") + sentence(words.format("VERB")), "before.conllu")
    after = file(sentence(words.format("AUX"), "renamed"), "after.conllu")
    monkeypatch.setattr("sys.argv", ["corrections", str(before), str(after)])
    corrections.main()
    table = capsys.readouterr().out
    assert "| `ncfst repair` | 1 | 0 | 0.0 % | 100.0 % |" in table
    assert "| `ncfst repair --fixes` | 1 | 1 | 100.0 % | 0.0 % |" in table
