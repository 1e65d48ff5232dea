"""Writing a graph as CoNLL-U. Here vertex 0 is ROOT."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError
from ncdigraphs.corpora.cells import require_writable
from ncdigraphs.corpora.formats.rows import Rows
from ncdigraphs.corpora.trees import basic_heads
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.repair.enhanced import are_ud, valid_tree

if TYPE_CHECKING:
    from ncdigraphs.corpora.corpus import Layer

LOST_MENTION = (
    "the basic layer leaves out an empty node that has Entity= in MISC, so the coreference "
    "annotation may be broken; the enhanced layer keeps such nodes"
)


@dataclass
class Writer:
    """Puts arcs into sentences, and counts what its caller should tell the user.

    The basic layer is HEAD and DEPREL. The enhanced layer has every arc in DEPS as well.
    """

    layer: "Layer"
    labels: Sequence[str]  # All that the graphs can have.
    # Whether the graphs are basic trees, which HEAD takes as they are. If not, their labels are
    # taken for enhanced relations, and if those are UD's, HEAD is made a valid tree.
    has_trees: bool
    single_root: bool
    # Whether a tree's labels are enhanced relations all the same.
    has_enhanced_labels: bool = False
    # Whether the HEAD and DEPREL cells that are filled stay as they are.
    keeps_cells: bool = False
    # The arcs written so far.
    arcs: int = 0
    # The arcs that had no label, and took the one that the sentence had for them.
    copied_labels: int = 0
    # The sentences whose empty nodes were not among the vertices, and so kept their old arcs.
    stale_sentences: int = 0
    # The sentences that lost an empty node with a part of a coreference mention.
    lost_mentions: int = 0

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
        if self.layer == "enhanced" and not rows.has_column("DEPS"):
            cause = "global.columns names no DEPS, so only the basic layer can be written"
            raise InputError(f"{cause}; pass layer='basic'", f"{cause}; add --layer basic")
        ids = ["0", *vertices]
        empty_nodes = rows.nodes.keys() - rows.words
        empty = {vertex for vertex, name in enumerate(ids) if name in empty_nodes}
        tree, is_labelled = self._tree(rows, ids, arcs, score, empty), any(arcs.values())
        heads = defaultdict(list)
        for head, dependent in sorted(arcs):
            heads[dependent].append(head)

        columns = ("HEAD", "DEPREL", "DEPS")
        changes = {(name, column): "_" for name in (*rows.words, *vertices) for column in columns}
        for vertex, name in enumerate(vertices, 1):
            old, written = partial(rows.cell, name), []
            if vertex in tree:
                head, relation = tree[vertex]
                require_writable([relation] if is_labelled else [], "CoNLL-U")
                changes[name, "HEAD"], changes[name, "DEPREL"] = ids[head], relation
                written = [head]
            if self.layer == "enhanced":
                written, items = heads[vertex], []
                for head in written:
                    require_writable(arcs[head, vertex], "CoNLL-U", reserved="|")
                    labels = arcs[head, vertex] if is_labelled else _old_labels(old, ids[head])
                    items += [f"{ids[head]}:{each}" for each in labels or [_default(ids[head])]]
                changes[name, "DEPS"] = "|".join(items) or "_"
            self.arcs += len(written)
            if not is_labelled:
                self.copied_labels += sum(bool(_old_labels(old, ids[head])) for head in written)
        for column in ("HEAD", "DEPREL") if self.keeps_cells else ():
            changes |= {(name, column): cell for name, cell in rows.filled(column).items()}
        cells = {
            (rows.nodes[name], column): cell
            for (name, column), cell in changes.items()
            if rows.has_column(column) and cell != rows.cell(name, column)
        }
        if self.layer == "enhanced":
            self.stale_sentences += len(empty) < len(empty_nodes)
            return rows.with_cells(cells)
        self.lost_mentions += any("|Entity=" in f"|{rows.cell(e, 'MISC')}" for e in empty_nodes)
        return rows.with_cells(cells, without={rows.nodes[name] for name in empty_nodes})

    def _tree(
        self,
        rows: Rows,
        ids: Sequence[str],
        arcs: Mapping[Arc, Sequence[str]],
        score: Callable[[int, int], float],
        empty: set[int],
    ) -> dict[int, tuple[int, str]]:
        """The HEAD, as a vertex, and the DEPREL of each word that has them."""
        heads = basic_heads(arcs, score, empty, self.single_root)
        if not any(arcs.values()):
            return {
                w: (h, _old_relation(partial(rows.cell, ids[w]), ids[h])) for w, h in heads.items()
            }
        relations = {arc: self._relation(labels, ids[arc[0]]) for arc, labels in arcs.items()}
        tree = {w: (h, relations.get((h, w), _default(ids[h]))) for w, h in heads.items()}
        if self.has_trees or not self._has_ud_labels:
            return tree
        words = [vertex for vertex in range(1, len(ids)) if vertex not in empty]
        return valid_tree(tree, relations, score, words, rows.tokens_of(ids[w] for w in words))

    @cached_property
    def _has_ud_labels(self) -> bool:
        return are_ud(set(map(_bare, filter(_is_basic, self.labels))))

    def _relation(self, labels: Sequence[str], head: str) -> str:
        """DEPREL for an arc that has these labels in the graph."""
        if labels and self.has_trees and not self.has_enhanced_labels:
            return labels[0]
        if labels and (self.has_trees or self.layer == "basic") and _is_basic(labels[0]):
            # A subtype such as that of obl:in cannot be told from that of nsubj:pass, and stays.
            is_enhanced = re.fullmatch(r"[a-z]+:(?![a-z]+$)[^@]*", labels[0])
            return _bare(labels[0]) if is_enhanced else labels[0]
        return _universal(labels, head)


def _default(head: str) -> str:
    return "root" if head == "0" else "dep"


def _fits(label: str, head: str) -> bool:
    """Whether an arc from `head` may have this label: `root` from ROOT, any other from a word."""
    is_root = re.split("[:>]", label)[0].lower() == "root"
    return label not in ("", "_") and is_root == (head == "0")


def _is_basic(label: str) -> bool:
    """UD keeps `ref`, and paths such as `conj>obj`, out of the basic layer."""
    return label.partition(":")[0] != "ref" and ">" not in label


def _bare(label: str) -> str:
    """A label without its subtypes. UD's rule on subjects needs `outer`, so that stays."""
    relation, *subtypes = label.split(":")
    return f"{relation}:outer" if subtypes[:1] == ["outer"] else relation


def _universal(labels: Sequence[str], head: str) -> str:
    """DEPREL for an enhanced arc."""
    relations = map(_bare, filter(_is_basic, labels))
    return next((each for each in relations if _fits(each, head)), _default(head))


def _old_labels(cell: Callable[[str], str], head: str) -> list[str]:
    """The labels that a row had for the arc from `head`: those in DEPS, or else its DEPREL."""
    items = (item.partition(":") for item in cell("DEPS").split("|"))
    if labels := [label for name, _, label in items if name == head and _fits(label, head)]:
        return labels
    return [cell("DEPREL")] if cell("HEAD") == head and _fits(cell("DEPREL"), head) else []


def _old_relation(cell: Callable[[str], str], head: str) -> str:
    if cell("HEAD") == head and _fits(cell("DEPREL"), head):
        return cell("DEPREL")
    return _universal(_old_labels(cell, head), head)
