"""`to_conllu`: checking its arguments, and handing them to the writer."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown, warn
from ncdigraphs.corpora.building import new_rows, numbered, valid_id
from ncdigraphs.corpora.formats import conll
from ncdigraphs.corpora.formats.rows import NEEDED_FOR_WRITING, Rows
from ncdigraphs.corpora.sentence import Sentence, whole_record
from ncdigraphs.corpora.writer import LOST_MENTION, Writer
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.logic.structures import Token
from ncdigraphs.parsing.scores import as_array, label_names
from ncdigraphs.parsing.tokens import rows_of

if TYPE_CHECKING:
    from ncdigraphs.corpora.corpus import Layer


def to_conllu(
    graph: Any,
    sentence: Sentence | Iterable[Any],
    *,
    labels: Sequence[str] | None = None,
    layer: "Layer | None" = None,
    scores: Any = None,
    sent_id: str | None = None,
) -> str:
    """One sentence of CoNLL-U with the arcs of `graph`, and the blank line that ends it.

    graph: a boolean array or tensor `[head, dependent]` or `[head, dependent, label]`, as `argmax`
        gives it. ROOT is first, and there may be padding.
    sentence: a `Sentence` read from CoNLL-U, whose comments and other columns are kept; or without
        ROOT, the words, or the mappings that `tokens` takes.
    labels: the names of the graph's last axis. With no such axis, an arc that the sentence had
        keeps its label, with a warning, and a new one is `root` or `dep`.
    layer: "basic" writes HEAD and DEPREL, and leaves out DEPS and empty nodes. "enhanced" also
        writes every arc in DEPS. The default is "basic" if no word has two heads and the sentence
        has no DEPS.
    scores: the arcs' scores, with or without the label axis. Where a word has several heads, they
        choose the tree for HEAD. With UD's labels, that is a valid tree close to the graph.
    sent_id: the sentence's id. A list of words then also gets its `# text`.
    """
    if layer not in (None, "basic", "enhanced"):
        raise InputError(f"layer must be 'basic' or 'enhanced', not {layer!r}")
    rows, vertices = _rows(sentence, sent_id)
    array = _square(graph, "graph", len(vertices) + 1)
    if not isinstance(sentence, Sentence) and array[:, len(vertices) + 1 :].any():
        vertices = list(rows.nodes)  # The empty nodes are vertices too.
    n = len(vertices) + 1
    if (array.ndim == 3) != (labels is not None):
        raise InputError(
            f"graph has the shape {array.shape}; it must be one sentence's, of shape (n, n) "
            "without labels=[...], or (n, n, labels) with it"
        )
    names = () if labels is None else label_names(labels, array.shape)
    arcs = _arcs(array, n, names)
    has_one_head = len({dependent for _, dependent in arcs}) == len(arcs)
    has_trees = has_one_head and layer != "enhanced" and set(vertices) <= set(rows.words)
    has_deps = rows.has_deps()
    has_enhanced_labels = bool(layer) or has_deps
    layer = layer or ("basic" if has_one_head and not has_deps else "enhanced")
    weights = None if scores is None else _square(scores, "scores", n)
    if weights is not None and weights.ndim == 3 and weights.shape[2:] != array.shape[2:]:
        raise InputError(f"scores has the shape {weights.shape}, and graph {array.shape}")

    def score(head: int, dependent: int) -> float:
        if weights is None:
            return 0.0
        if weights.ndim == 3 and (head, dependent) in arcs:
            return float(weights[head, dependent][array[head, dependent] != 0].max())
        return float(weights[head, dependent].max())

    writer = Writer(layer, names, has_trees, True, has_enhanced_labels)
    text = writer.text(rows, vertices, arcs, score)
    if writer.copied_labels:
        warn("the graph has no labels, so arcs that the sentence had keep its labels")
    if writer.stale_sentences:
        warn("empty nodes keep their old arcs; layer='basic' leaves them out")
    if writer.lost_mentions:
        warn(LOST_MENTION)
    line_end = "\r\n" if "\r\n" in text else "\n"
    if sent_id is not None and isinstance(sentence, Sentence):
        comment = f"# sent_id = {valid_id(sent_id)}"
        text, had_one = re.subn(r"(?m)^#\s*sent_id\b[^\r\n]*", lambda _: comment, text)
        text = text if had_one else comment + line_end + text
    return text.rstrip("\r\n") + 2 * line_end


def _rows(sentence: Sentence | Iterable[Any], sent_id: str | None) -> tuple[Rows, Sequence[str]]:
    """The sentence's rows, and the ID of each vertex after ROOT."""
    comments = dict(getattr(sentence, "metadata", {}))  # A `conllu` TokenList has these.
    if isinstance(sentence, Sentence):
        record, first = whole_record(sentence), sentence._shift
        stored = record.as_conllu() if isinstance(record, conll.Graph) else None
        if stored and all(map(stored.has_column, NEEDED_FOR_WRITING)):
            return stored, sentence.ids[first:]
        comments, sentence = {"sent_id": sentence.id}, sentence.words[first:]
    words = list(sentence) if isinstance(sentence, Iterable) else []
    if isinstance(sentence, str) or not words:
        raise InputError(f"sentence must be a Sentence or a list of words, not {shown(sentence)}")
    are_forms = all(isinstance(word, str) for word in words)
    tokens = numbered(map(Token, words)) if are_forms else rows_of(words)
    rows = new_rows(tokens, comments | ({} if sent_id is None else {"sent_id": sent_id}))
    return rows, rows.words


def _square(value: Any, name: str, n: int) -> NDArray[Any]:
    array = as_array(value, name)
    if array.ndim not in (2, 3) or array.shape[0] != array.shape[1]:
        raise InputError(
            f"{name} must be one sentence's, of shape (n, n) or (n, n, labels), not {array.shape}"
        )
    if len(array) < n:
        raise InputError(f"{name} has {len(array)} rows, too few for ROOT and {n - 1} words")
    return array


def _arcs(array: NDArray[Any], n: int, names: Sequence[str]) -> dict[Arc, list[str]]:
    cells = array.nonzero()
    if not (array[cells] == 1).all():
        raise InputError("graph must hold only True and False, as argmax gives it")
    arcs: dict[Arc, list[str]] = {}
    for head, dependent, *label in zip(*(axis.tolist() for axis in cells), strict=True):
        if max(head, dependent) >= n:
            raise InputError(f"the arc {head}->{dependent} is past the sentence's {n - 1} words")
        if dependent in (0, head):
            raise InputError(
                f"graph has the arc {head}->{dependent}; its rows must be heads, with ROOT first, "
                "as from a distribution with root='single' or 'multi'"
            )
        arcs.setdefault((head, dependent), []).extend(names[at] for at in label)
    return {arc: sorted(labels) for arc, labels in arcs.items()}
