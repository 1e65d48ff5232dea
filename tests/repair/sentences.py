"""Writing small CoNLL-U sentences, and reading their cells back."""

import codecs
import re

from tests.oracle import is_tree
from tests.support import ncfst
from tests.ud import is_valid_ud

FAMILY = "spanning-tree+valid-ud"


def sentence(words, name="s"):
    """CoNLL-U from "form UPOS HEAD DEPREL [FEATS [MISC]]" for each word, with commas between."""
    rows = [[*word.split(), "_", "_"][:6] for word in words.split(",")]
    lines = [f"# sent_id = {name}", f"# text = {' '.join(row[0] for row in rows)}"]
    for at, (form, upos, head, label, feats, misc) in enumerate(rows, 1):
        lines.append("\t".join([str(at), form, "_", upos, "_", feats, head, label, "_", misc]))
    return "\n".join(lines) + "\n\n"


def rows_of(text):
    return [line.split("\t") for line in text.splitlines() if re.match(r"\d+\t", line)]


def cells_of(text):
    """The HEAD and the DEPREL of the first word, then those of the second, and so on."""
    return [cell for row in rows_of(text) for cell in row[6:8]]


def tokens_of(text):
    return [{"upos": row[3], "feats": row[5], "misc": row[9]} for row in rows_of(text)]


def arcs_of(cells):
    return {(int(head), at): cells[2 * at - 1] for at, head in enumerate(cells[::2], 1)}


def is_valid(tokens, cells):
    heads = cells[::2]
    return (
        set(heads) <= set(map(str, range(len(heads) + 1)))
        and is_tree([None, *map(int, heads)])
        and is_valid_ud(tokens, arcs_of(cells))
    )


def changes(old, new):
    return sum(a != b for a, b in zip(cells_of(old), cells_of(new), strict=True))


def repair(text, *options, status=0):
    return ncfst("repair", "-", *options, stdin=text, status=status)


GOOD = "Žofie PROPN 2 nsubj, paints VERB 0 root, boats NOUN 2 obj, ! PUNCT 2 punct"
VALID = sentence(GOOD, "valid")

SAVED_AS = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 9).encode(),
    "BOM": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16 LE": lambda text: codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
}


def without_tags(text):
    return re.sub("PROPN|VERB|NOUN|PUNCT", "_", text)
