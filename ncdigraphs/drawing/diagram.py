"""What an arc diagram shows, whatever it is drawn in."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ncdigraphs._errors import InputError
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph

# Controls, line separators, bidi overrides, and the code points that XML or UTF-8 cannot hold.
# The joiners U+200C and U+200D are not here: Persian and emoji are spelt with them.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """The text with each character that would act, not show, spelt as Python spells it."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


@dataclass(frozen=True)
class Diagram:
    """A digraph, with the text and the emphasis that its picture carries.

    `ids` are the vertex numbers shown, 1..n by default; everything else counts vertices from 0.
    `tops` get an arrow from ROOT. The `highlight` arcs and the `marked` vertices stand out.
    `latent` puts each vertex's latent brackets under it; drawing then refuses crossing arcs
    and self-loops, which have none.
    """

    graph: Digraph
    words: Sequence[str] | None = None
    ids: Sequence[str] | None = None
    labels: Mapping[Arc, str] = field(default_factory=dict)
    tops: Collection[int] = ()
    highlight: Collection[Arc] = ()
    marked: Collection[int] = ()
    latent: bool = False
    caption: str | None = None

    def __post_init__(self) -> None:
        n = self.graph.n
        for name, texts in ("words", self.words), ("ids", self.ids):
            if texts is not None and len(texts) != n:
                raise InputError(f"{name} must be one for each vertex: {n}, not {len(texts)}")

    def shown_ids(self) -> list[str]:
        """Each vertex's number, safe to print."""
        ids = range(1, self.graph.n + 1) if self.ids is None else self.ids
        return [printable(str(number)) for number in ids]

    def shown_words(self) -> list[str]:
        """Each vertex's word, safe to print; none in a diagram without words."""
        return [] if self.words is None else [printable(word) for word in self.words]

    def shown_brackets(self) -> list[str]:
        """Each vertex's part of the latent string, less the `{ }` between; none unless asked."""
        if not self.latent:
            return []
        return [part.strip() for part in self.graph.encode(latent=True).split("{ }")]

    def shown_label(self, arc: Arc) -> str:
        """An arc's label, safe to print; empty if it has none."""
        return printable(self.labels.get(arc, ""))

    def shown_caption(self) -> str:
        """The caption, safe to print; empty if there is none."""
        return printable(self.caption or "")
