"""The tests on words: what each form means, what cannot be read, and where the words come from."""

import re

import numpy as np
import pytest

import ncdigraphs as nc
from tests.support import ncfst, needs_module, refusal

COLUMNS = ["form", "lemma", "upos", "xpos", "feats", "misc"]
WORDS = [
    ("Nobody", "no one", "PRON", "NN", "Number=Sing|Polarity=Neg", "Subject=Outer"),
    ("házam", "ház", "NOUN", "_", "Number=Plur|Number[psor]=Sing", "_"),
    ("Ann", "Ann", "PROPN", "PRP$", "ExtPos=ADV|Number=Sing", "SpaceAfter=No"),
    ("not", "not", "ADV", "RB", "_", "ExtPos=ADP|Polarity=Neg"),
    ('"', "_", "PUNCT", "``", "_", "Odd"),
    ("]", "a|b, #c;", "SYM", "-RRB-", "Subject=Outer", "Gloss=x=y"),
]
MAPPINGS = [dict(zip(COLUMNS, word, strict=True)) for word in WORDS]


def row(name, word, head="_", label="_"):
    return "\t".join(map(str, [name, *word[:5], head, label, "_", word[5]])) + "\n"


ROWS = [row(at, word, at - 1, "dep") for at, word in enumerate(WORDS, 1)]
MULTIWORD, EMPTY = row("2-3", ["házamAnn", *"_____"]), row("4.1", ["is", "be", "AUX", *"___"])
TEXT = "".join(["# sent_id = s\n", ROWS[0], MULTIWORD, *ROWS[1:4], EMPTY, *ROWS[4:], "\n"])

# Each test, and the words that pass it.
PASSING = {
    "[upos=NOUN]": [2],
    "[upos=NOUN|PROPN]": [2, 3],
    "[ upos = NOUN | PROPN ]": [2, 3],
    "[upos=noun]": [],
    "[upos=PRO]": [],
    "[form=házam]": [2],
    "[form=ROOT|_]": [],
    "[lemma=Ann|not]": [3, 4],
    "[lemma=_]": [5],
    "[xpos=_]": [2],
    "[xpos=PRP$|-RRB-|``]": [3, 5, 6],
    "[feats=_]": [4, 5],
    '[feats="Number=Sing|Polarity=Neg"]': [1],
    '[feats="Number=Sing"]': [],
    "[Polarity=Neg]": [1, 4],
    "[feats.Polarity=Neg]": [1],
    "[misc.Polarity=Neg]": [4],
    "[Polarity=Ne]": [],
    "[Number=Sing]": [1, 3],
    "[Number=Sing|Plur]": [1, 2, 3],
    "[Number[psor]=Sing]": [2],
    "[feats.Number[psor]]": [2],
    "[ExtPos]": [3, 4],
    "[Ext]": [],
    "[feats.ExtPos]": [3],
    "[Odd]": [5],
    "[Subject=Outer]": [1, 6],
    "[misc.Subject=Outer]": [1],
    '[Gloss="x=y"]': [6],
    '[upos=PRON, lemma="no one"]': [1],
    '[upos=ADV, lemma="no one"]': [],
    "[ExtPos, Polarity=Neg, upos=ADV|PROPN]": [4],
    "[Number=Sing,\n ExtPos]": [3],
    '[lemma="no one"|not]': [1, 4],
    r'[form="\""]': [5],
    '[form="]"]': [6],
    '[lemma="a|b, #c;"]': [6],
}


@pytest.fixture
def family_with(axiom_file):
    def make(formula, name="digraph"):
        return nc.family(name, axiom_file(f"define Constraint {formula} ;", "mine.mso"))

    return make


@pytest.fixture
def treebank(tmp_path):
    (tmp_path / "words.conllu").write_text(TEXT, encoding="utf-8")
    return tmp_path / "words.conllu"


@pytest.fixture
def sentence(treebank):
    (found,) = nc.read_corpus(treebank, root=True)
    return found


def only_into(test):
    return f"forall x, y : x -> y implies y {test}"


def heads_allowed(test):
    return f"forall x, y : x -> y implies x {test}"


def passing(family, tokens, n=7, root="multi"):
    """The vertices that have an outgoing arc in some member, where `heads_allowed` is the rule."""
    marginals = family.distribution(np.zeros((n, n)), root=root, tokens=tokens).marginals()
    return np.flatnonzero(marginals.any(1)).tolist()


@pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")
@pytest.mark.parametrize("test", PASSING)
def test_which_words_pass(test, family_with, sentence):
    family = family_with(heads_allowed(test))
    assert passing(family, MAPPINGS) == passing(family, sentence) == PASSING[test]
    assert sentence in family_with(f"exists={len(PASSING[test])} x : x {test}")
    assert sentence not in family_with(f"exists={len(PASSING[test]) + 1} x : x {test}")


@pytest.mark.parametrize("test", ["[upos=_]", "[form=ROOT]", "[upos=ROOT]", "[feats=_]", "[Odd]"])
def test_root_passes_no_test(test, family_with, sentence):
    assert sentence in family_with(f"not first {test}")


def test_without_root_the_first_vertex_is_a_word(family_with, treebank):
    (sentence,) = nc.read_corpus(treebank)
    assert sentence in family_with("first [upos=PRON] and last [upos=SYM]")
    family = family_with(heads_allowed("[Polarity=Neg]"))
    assert passing(family, MAPPINGS, 6, None) == passing(family, sentence, 6, None) == [0, 3]
    assert passing(family, MAPPINGS, 7, None) == [1, 4]  # A vertex to spare is ROOT.


def test_a_test_in_a_definition_and_with_no_space(axiom_file, sentence):
    text = "define Nominal(w) w[upos=NOUN|PROPN] ; # [\ndefine Constraint exists=2 x : Nominal(x) ;"
    assert sentence in nc.family("digraph", axiom_file(text, "mine.mso"))


@pytest.mark.parametrize("name", [*COLUMNS, "re", "word", "token"])
def test_no_word_is_reserved(name, family_with, sentence):
    assert family_with(f"forall {name}, y : {name} -> y implies {name} < y").count(3) == 8
    assert sentence in family_with(f"exists! {name} : {name} [upos=NOUN]")


@pytest.mark.parametrize(
    ("test", "allowed"),
    [
        ('re"nsubj"', ["nsubj"]),
        ('re".subj.*"', ["nsubj", "nsubj:pass", "csubj"]),
        ('re"obj|.*:pass"', ["nsubj:pass", "obj"]),
        ('re"[a-z]+"', ["nsubj", "csubj", "obj", "iobj", "re"]),
        (r're"\w+:\w{4}"', ["nsubj:pass"]),
        ("re", ["re"]),
    ],
)
@pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")
def test_a_regular_expression_matches_a_whole_label(test, allowed, family_with):
    labels = ["nsubj", "nsubj:pass", "csubj", "obj", "iobj", "re", "<UNK>"]
    family = family_with(f"forall x, y : x -> y implies x -[{test}]-> y")
    marginals = family.distribution(np.zeros((2, 2, len(labels))), labels=labels).marginals()
    assert [labels[at] for at in np.flatnonzero(marginals[0, 1])] == allowed


@pytest.mark.parametrize(
    "atom",
    [
        "x []",
        "x [upos]",
        "x [upos=]",
        "x [=NOUN]",
        "x [upos=NOUN|]",
        "x [upos=NOUN,]",
        "x [upos==NOUN]",
        "x [upos!=NOUN]",
        "x [upos<>NOUN]",
        "x [upos=NOUN lemma=owl]",
        "x [lemma=no one]",
        'x [lemma="no one]',
        'x [lemma=re"a.*"]',
        "x [!ExtPos]",
        "x [deps.Number=Sing]",
        "x [upos=NOUN",
        "X [upos=NOUN]",
        "z [upos=NOUN]",
        'x -[re"("]-> x',
        'x -[re"a" | b]-> x',
        'x -[re"a" | re"b"]-> x',
    ],
)
def test_a_test_that_cannot_be_read(atom, family_with):
    with pytest.raises(nc.ScriptError, match=r"mine\.mso\D+2\b"):
        family_with(f"forall x, X :\n{atom}")


def test_the_error_quotes_the_test_and_shows_the_right_form(family_with):
    with pytest.raises(nc.ScriptError, match=r"'lemma=no one'.*upos=NOUN\|PROPN"):
        family_with("forall x : x [upos=PRON, lemma=no one]")


def as_stanza():
    """Stanza leaves out empty cells, calls the form `text`, and gives a multiword token two ids."""
    rows = [
        {"id": at, "head": at - 1, "start_char": 0}
        | {"text" if key == "form" else key: cell for key, cell in word.items() if cell != "_"}
        for at, word in enumerate(MAPPINGS, 1)
    ]
    return [rows[0], {"id": (2, 3), "text": "házamAnn"}, *rows[1:]]


def as_conllu():
    import conllu

    (tokens,) = conllu.parse(TEXT)
    assert len(tokens) == len(WORDS) + 2
    tokens[-1]["misc"]["Gloss"] = "x=y"  # `conllu` cuts a value at its own "=".
    return tokens


def with_none():
    return [{key: None if cell == "_" else cell for key, cell in w.items()} for w in MAPPINGS]


SOURCES = [MAPPINGS.copy, with_none, as_stanza]
SOURCES.append(pytest.param(as_conllu, marks=needs_module("conllu")))


@pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")
@pytest.mark.parametrize("source", SOURCES)
def test_other_libraries_tokens_work_as_they_are(source, family_with):
    tests = ["[form=házam]", "[lemma=_]", "[xpos=_]", "[feats=_]", "[Number[psor]=Sing]", "[Odd]"]
    for test in [*tests, "[Polarity=Neg]", "[misc.Subject=Outer]", "[upos=NOUN|PROPN]"]:
        assert passing(family_with(heads_allowed(test)), source()) == PASSING[test], test


@pytest.mark.parametrize("source", SOURCES)
def test_to_conllu_takes_the_same_lists(source):
    text = nc.to_conllu(np.eye(7, k=1, dtype=bool)[..., None], source(), labels=["dep"])
    rows = [line.split("\t") for line in text.splitlines() if re.match(r"\d+\t", line)]
    assert [(*cells[1:6], cells[9]) for cells in rows] == WORDS
    assert [cells[6] for cells in rows] == list("012345")
    assert ("2-3\tházamAnn" in text) == (source in (as_stanza, as_conllu))


@needs_module("conllu")
def test_empty_nodes_count_if_the_scores_have_them(family_with):
    assert passing(family_with(heads_allowed("[upos=AUX|SYM]")), as_conllu(), 7) == [6]
    family = family_with(only_into("[upos=AUX|SYM]"))
    d = family.distribution(np.zeros((8, 8)), root="multi", tokens=as_conllu())
    assert np.flatnonzero(d.marginals().any(0)).tolist() == [5, 7]


def test_a_batch_may_mix_the_kinds(family_with, sentence):
    family, tokens = family_with(only_into("[Number=Sing]")), [sentence, as_stanza(), MAPPINGS[2:]]
    best = family.distribution(np.zeros((3, 7, 7)), [7, 7, 5], "multi", tokens=tokens).marginals()
    assert [np.flatnonzero(own.any(0)).tolist() for own in best] == [[1, 3], [1, 3], [1]]


def test_an_axiom_on_words_says_how_to_give_them(family_with):
    family = family_with(only_into("[upos=NOUN]"))
    with pytest.raises(nc.InputError, match=r"mine\.mso speaks of words.*tokens="):
        family.distribution(np.zeros((3, 3)))
    with pytest.raises(nc.InputError, match=r"valid-ud speaks of words.*tokens="):
        nc.family("spanning-tree+valid-ud").distribution(np.zeros((3, 3, 1)), labels=["root"])
    for call in [lambda: family.count(3), lambda: nc.Digraph(2, [(0, 1)]) in family]:
        with pytest.raises(nc.InputError, match=r"mine\.mso speaks of words"):
            call()


@pytest.mark.parametrize(
    ("shape", "root", "tokens", "message"),
    [
        ((7, 7), "single", MAPPINGS[1:], "5 words for sentence 0.*6 words"),
        ((6, 6), "single", MAPPINGS, "6 words for sentence 0.*ROOT and 5 words"),
        ((4, 4), None, MAPPINGS, "6 words for sentence 0.*4 vertices"),
        ((3, 3), "multi", [], "0 words for sentence 0"),
        ((2, 7, 7), "multi", [MAPPINGS, MAPPINGS[1:]], "5 words for sentence 1"),
        ((2, 7, 7), "multi", [MAPPINGS], "each of 2 sentences"),
        ((2, 3, 3), "multi", MAPPINGS[:2], "list of mappings"),
        ((3, 3), "multi", ["Owls", "hunt"], "list of mappings"),
        ((3, 3), "multi", "Owls hunt", "list of mappings"),
        ((2, 2), "multi", [{"UPOS": "NOUN"}], "none of the keys"),
        ((3, 3), "multi", [{"form": "Owls"}, {"form": "hunt"}], "UPOS.*sentence 0 has none"),
    ],
)
def test_tokens_that_do_not_fit(shape, root, tokens, message, family_with):
    with pytest.raises(nc.InputError, match=message):
        family_with(only_into("[upos=NOUN]")).distribution(
            np.zeros(shape), root=root, tokens=tokens
        )


def test_a_sentence_of_the_wrong_length(family_with, sentence):
    with pytest.raises(nc.InputError, match="6 words for sentence 0"):
        family_with(only_into("[Odd]")).distribution(
            np.zeros((5, 5)), None, "multi", tokens=sentence
        )


def test_only_a_test_on_upos_needs_upos(family_with):
    tokens = [{"form": "Owls"}, {"form": "hunt"}]
    assert passing(family_with(heads_allowed("[form=hunt]")), tokens, 3) == [2]


def test_classify_sees_a_corpuss_words_and_warns_of_a_misspelt_value(axiom_file, treebank):
    path = axiom_file(f"define Constraint {heads_allowed('[upos=NUON] or x = first')} ;", "a.mso")
    result = ncfst("classify", "--root", "--axioms", path, treebank, status=1)
    assert result.stdout.startswith("s\t") and "Nobody/1" in result.stdout
    assert re.search("NUON.*NOUN", result.stderr) and result.stderr.count("NUON") == 1
    assert "words" in refusal("count", "-n", 3, "-f", "digraph", "--axioms", path)
