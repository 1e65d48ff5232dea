"""`valid-ud` in plain Python, and the real validator, to which test_valid_ud.py holds it."""

import io
import re
from collections import defaultdict

import numpy as np

from tests import oracle

RELATIONS = sorted(oracle.UNIVERSAL)
NEEDS_TAG = {
    "det": "DET PRON",
    "nummod": "NUM NOUN SYM",
    "expl": "PRON DET PART",
    "aux": "AUX",
    "cop": "AUX PRON DET SYM",
    "punct": "PUNCT",
    "advmod": "ADV ADJ CCONJ DET PART SYM",
}
BARS_TAG = {
    "case": "PROPN ADJ PRON DET NUM AUX",
    "mark": "PROPN ADJ PRON DET NUM AUX NOUN INTJ",
    "cc": "PROPN ADJ PRON DET NUM AUX NOUN INTJ VERB",
    "fixed": "PROPN",
}
NOMINAL_ROLES = ["nsubj", "obj", "iobj", "obl", "vocative", "dislocated", "expl", "nmod"]


def is_valid_ud(tokens, arcs):
    """Whether a tree, as a dict from arcs to labels, is valid over these mappings."""
    words = [{}, *tokens]
    kinds = {word: label.partition(":")[0] for (_, word), label in arcs.items()}

    def has(word, item, column="feats"):
        return item in words[word].get(column, "_").split("|")

    def tag(word):
        found = re.search(r"ExtPos=(\w+)", words[word].get("feats", "_"))
        return found[1] if found else words[word].get("upos")

    def below(word, *wanted):
        return [y for x, y in arcs if x == word and kinds[y] in wanted]

    def is_fine(head, word, label):
        kind, own, above = kinds[word], words[word], kinds.get(head)
        if kind not in RELATIONS or not re.fullmatch("[a-z]+(:[a-z]+)?", label):
            return False
        if (kind == "root") != (head == 0) or (kind == "root" and len(below(0, "root")) > 1):
            return False
        if kind in ("conj", "fixed", "flat", "goeswith", "appos") and word < head:
            return False
        is_waived = kind == "advmod" and below(word, "goeswith")
        if kind in NEEDS_TAG and tag(word) not in NEEDS_TAG[kind].split() and not is_waived:
            return False
        if tag(word) in BARS_TAG.get(kind, "").split() or (kind, tag(head)) == ("fixed", "PROPN"):
            return False
        if tag(word) == "PUNCT" and kind not in ("punct", "root"):
            return False
        if above in oracle.MAY_HAVE and kind not in oracle.MAY_HAVE[above]:
            negates = own["upos"] in ("PART", "ADV") and has(word, "Polarity=Neg")
            if not (kind == "advmod" and negates and above != "punct") and not (
                above == "det" and has(head, "Poss=Yes") and kind in ("appos", "acl", "nmod")
            ):
                return False
        if kind == "obl" and words[head].get("upos") in ("NOUN", "PROPN", "PRON"):
            return above not in NOMINAL_ROLES or bool(below(head, "cop", "nsubj", "csubj"))
        if kind in ("nsubj", "csubj"):
            inner = [y for y in below(head, "nsubj", "csubj") if ":outer" not in arcs[head, y]]
            return sum(not has(y, "Subject=Outer", "misc") for y in inner) <= 1
        if kind == "goeswith":
            return (
                (own["upos"], own.get("lemma", "_"), own.get("feats", "_")) == ("X", "_", "_")
                and has(head, "Typo=Yes")
                and not has(word - 1, "SpaceAfter=No", "misc")
                and set(range(head + 1, word)) <= set(below(head, "goeswith"))
            )
        return kind != "obj" or len(below(head, "obj")) == 1

    return all(is_fine(*arc, label) for arc, label in arcs.items()) and (
        "punct" not in kinds.values() or 5 not in oracle.broken_ud_rules(arcs)
    )


WORDS = [
    {"upos": "NOUN"},
    {"upos": "NOUN", "misc": "Subject=Outer"},
    {"upos": "NOUN", "feats": "Typo=Yes"},
    {"upos": "PROPN"},
    {"upos": "VERB"},
    {"upos": "AUX"},
    {"upos": "ADP"},
    {"upos": "DET", "feats": "Poss=Yes"},
    {"upos": "PART", "feats": "Polarity=Neg"},
    {"upos": "NOUN", "feats": "ExtPos=ADV"},
    {"upos": "PUNCT"},
    {"upos": "PUNCT"},
    {"upos": "X"},
]


def errors_in(text):
    """The validator's errors at level 3, by the place of their sentence in the file."""
    from udtools import Validator

    state = Validator(lang="ud", level=3, output=None).validate_file_handle(io.StringIO(text))
    ends = np.flatnonzero([not line for line in text.split("\n")]) + 1
    found = defaultdict(set)
    for each in state.error_tracker:
        if each.is_error():
            found[int(np.searchsorted(ends, each.lineno))].add(each.testid)
    return dict(found)


def complaints(text, level=3):
    """The lines of the validator's report, but for its warnings."""
    from udtools import Validator

    report = io.StringIO()
    validator = Validator(lang="ud", level=level, output=report)
    validator.validate_end(validator.validate_file_handle(io.StringIO(text)))
    return [line for line in report.getvalue().splitlines() if "WARNING" not in line]
