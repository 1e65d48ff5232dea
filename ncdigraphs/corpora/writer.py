"""Writing a graph as CoNLL-U. Here vertex 0 is ROOT."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ncdigraphs._errors import InputError
from ncdigraphs._text import InputWarning, shown
from ncdigraphs.corpora import conll
from ncdigraphs.corpora.cells import require_writable
from ncdigraphs.corpora.rows import NEEDED_COLUMNS, Rows
from ncdigraphs.corpora.sentence import Sentence, whole_record
from ncdigraphs.corpora.trees import basic_heads
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.parsing.scores import as_array, label_names
from ncdigraphs.parsing.tensors import warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ncdigraphs.corpora.corpus import Layer


@dataclass
class Writer:
    """Puts arcs into sentences, and counts what its caller should tell the user.

    The basic layer is HEAD and DEPREL. The enhanced layer has every arc in DEPS as well.
    """

    layer: "Layer"
    # Whether the graphs are trees. If not, their labels are taken for enhanced relations.
    has_trees: bool
    single_root: bool
    # Whether the HEAD and DEPREL cells that are filled stay as they are.
    keeps_cells: bool = False
    # The arcs written so far.
    arcs: int = 0
    # The arcs that had no label, and took the one that the sentence had for them.
    copied_labels: int = 0
    # The sentences whose empty nodes were not among the vertices, and so kept their old arcs.
    stale_sentences: int = 0

    def text(
        self,
        rows: Rows,
        vertices: Sequence[str],
        arcs: Mapping[Arc, Sequence[str]],
        score: Callable[[int, int], float],
    ) -> str:
        """The sentence with these arcs, each with its labels, in place of its own.

        `vertices` has the ID of each vertex after ROOT. `score` chooses the tree for HEAD.
        """
        if self.layer == "enhanced" and "DEPS" not in rows.columns:
            cause = "global.columns names no DEPS, so only the basic layer can be written"
            raise InputError(f"{cause}; pass layer='basic'", f"{cause}; add --layer basic")
        ids = ["0", *vertices]
        empty_nodes = rows.nodes.keys() - rows.words
        empty = {vertex for vertex, name in enumerate(ids) if name in empty_nodes}
        tree = basic_heads(arcs, score, empty, self.single_root)
        is_labelled = any(arcs.values())
        heads = defaultdict(list)
        for head, dependent in sorted(arcs):
            heads[dependent].append(head)

        columns = ("HEAD", "DEPREL", "DEPS")
        changes = {(name, column): "_" for name in (*rows.words, *vertices) for column in columns}
        for vertex, name in enumerate(vertices, 1):
            old = rows.nodes[name]
            if vertex in tree:
                head = tree[vertex]
                if is_labelled:
                    relation = self._relation(arcs.get((head, vertex), ()), ids[head])
                else:
                    relation = _old_relation(old, ids[head])
                changes[name, "HEAD"], changes[name, "DEPREL"] = ids[head], relation
            if self.layer == "basic":
                written = [tree[vertex]] if vertex in tree else []
            else:
                written, items = heads[vertex], []
                for head in written:
                    labels = arcs[head, vertex] if is_labelled else _old_labels(old, ids[head])
                    items += [f"{ids[head]}:{each}" for each in labels or [_default(ids[head])]]
                changes[name, "DEPS"] = "|".join(items) or "_"
            self.arcs += len(written)
            if not is_labelled:
                self.copied_labels += sum(bool(_old_labels(old, ids[head])) for head in written)
        for column in ("HEAD", "DEPREL") if self.keeps_cells else ():
            changes |= {(name, column): cell for name, cell in rows.filled(column).items()}
        if self.layer == "basic":
            return rows.text(changes, without=empty_nodes)
        self.stale_sentences += len(empty) < len(empty_nodes)
        return rows.text(changes, without=set())

    def _relation(self, labels: Sequence[str], head: str) -> str:
        """DEPREL for an arc that has these labels in the graph."""
        if labels and self.has_trees:
            return labels[0]
        if labels and self.layer == "basic" and labels[0] != "ref" and ">" not in labels[0]:
            return labels[0]
        return _universal(labels, head)


def _default(head: str) -> str:
    return "root" if head == "0" else "dep"


def _fits(label: str, head: str) -> bool:
    """Whether an arc from `head` may have this label: `root` from ROOT, any other from a word."""
    is_root = re.split("[:>]", label)[0].lower() == "root"
    return label not in ("", "_") and is_root == (head == "0")


def _universal(labels: Sequence[str], head: str) -> str:
    """DEPREL for an enhanced arc. UD keeps `ref`, paths such as `conj>obj`, and subtypes such as
    that of `obl:in` out of the basic layer.
    """
    parts = (label.partition(":")[0] for label in labels if ">" not in label)
    return next((part for part in parts if part != "ref" and _fits(part, head)), _default(head))


def _old_labels(cells: Mapping[str, str], head: str) -> list[str]:
    """The labels that a row had for the arc from `head`: those in DEPS, or else its DEPREL."""
    items = (item.partition(":") for item in cells["DEPS"].split("|"))
    if labels := [label for name, _, label in items if name == head and _fits(label, head)]:
        return labels
    return [cells["DEPREL"]] if cells["HEAD"] == head and _fits(cells["DEPREL"], head) else []


def _old_relation(cells: Mapping[str, str], head: str) -> str:
    if cells["HEAD"] == head and _fits(cells["DEPREL"], head):
        return cells["DEPREL"]
    return _universal(_old_labels(cells, head), head)


def require_conllu_labels(labels: Iterable[str], layer: "Layer") -> None:
    require_writable(labels, "CoNLL-U", "|" if layer == "enhanced" else "")


def to_conllu(
    graph: Any,
    sentence: Sentence | Sequence[str],
    *,
    labels: Sequence[str] | None = None,
    layer: "Layer | None" = None,
    scores: Any = None,
) -> str:
    """One sentence of CoNLL-U with the arcs of `graph`, and the blank line that ends it.

    graph: a boolean array or tensor `[head, dependent]` or `[head, dependent, label]`, as `argmax`
        gives it. ROOT is first, and there may be padding.
    sentence: a `Sentence` read from CoNLL-U, whose comments and other columns are kept, or the
        words without ROOT.
    labels: the names of the graph's last axis. With no such axis, an arc that the sentence had
        keeps its label, with a warning, and a new one is `root` or `dep`.
    layer: "basic" writes HEAD and DEPREL, and leaves out DEPS and empty nodes. "enhanced" also
        writes every arc in DEPS. The default is "basic" if no word has two heads and the sentence
        has no DEPS.
    scores: the arcs' scores, with or without the label axis. Where a word has several heads, they
        choose the tree for HEAD.
    """
    if layer not in (None, "basic", "enhanced"):
        raise InputError(f"layer must be 'basic' or 'enhanced', not {layer!r}")
    rows, vertices = _rows(sentence)
    n = len(vertices) + 1
    array = _square(graph, "graph", n)
    if (array.ndim == 3) != (labels is not None):
        raise InputError(
            f"graph has the shape {array.shape}; it must be one sentence's, of shape (n, n) "
            "without labels=[...], or (n, n, labels) with it"
        )
    names = () if labels is None else label_names(labels, array.shape)
    arcs = _arcs(array, n, names)
    # With layer="enhanced" the labels are enhanced relations, even if this graph is a tree.
    has_trees = layer is None and len({dependent for _, dependent in arcs}) == len(arcs)
    layer = layer or ("basic" if has_trees and not rows.has_deps else "enhanced")
    require_conllu_labels(names, layer)
    weights = None if scores is None else _square(scores, "scores", n)
    if weights is not None and weights.ndim == 3 and weights.shape[2:] != array.shape[2:]:
        raise InputError(f"scores has the shape {weights.shape}, and graph {array.shape}")

    def score(head: int, dependent: int) -> float:
        if weights is None:
            return 0.0
        if weights.ndim == 3 and (head, dependent) in arcs:
            return float(weights[head, dependent][array[head, dependent] != 0].max())
        return float(weights[head, dependent].max())

    writer = Writer(layer, has_trees, single_root=True)
    text = writer.text(rows, vertices, arcs, score)
    if writer.copied_labels:
        warn("the graph has no labels, so arcs that the sentence had keep its labels", InputWarning)
    if writer.stale_sentences:
        warn("empty nodes keep their old arcs; layer='basic' leaves them out", InputWarning)
    line_end = "\r\n" if "\r\n" in text else "\n"
    return text.rstrip("\r\n") + 2 * line_end


def _rows(sentence: Sentence | Sequence[str]) -> tuple[Rows, Sequence[str]]:
    """The sentence's rows, and the ID of each vertex after ROOT."""
    if isinstance(sentence, Sentence):
        record, first = whole_record(sentence), sentence._shift
        stored = record.as_conllu() if isinstance(record, conll.Graph) else None
        if stored and set(NEEDED_COLUMNS) <= set(stored[1]):
            return Rows(*stored), sentence.ids[first:]
        rows = Rows.of_words(sentence.words[first:], {"sent_id": sentence.id}, {})
        return rows, rows.words
    words = list(sentence) if isinstance(sentence, Iterable) else []
    if isinstance(sentence, str) or not words or not all(isinstance(w, str) for w in words):
        raise InputError(f"sentence must be a Sentence or a list of words, not {shown(sentence)}")
    rows = Rows.of_words(words, {}, {})
    return rows, rows.words


def _square(value: Any, name: str, n: int) -> "NDArray[Any]":
    array = as_array(value, name)
    if array.ndim not in (2, 3) or array.shape[0] != array.shape[1]:
        raise InputError(
            f"{name} must be one sentence's, of shape (n, n) or (n, n, labels), not {array.shape}"
        )
    if len(array) < n:
        raise InputError(f"{name} has {len(array)} rows, too few for ROOT and {n - 1} words")
    return array


def _arcs(array: "NDArray[Any]", n: int, names: Sequence[str]) -> dict[Arc, list[str]]:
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
