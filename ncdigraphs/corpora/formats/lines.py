"""A graph a line, as ncfst's own commands print them: a bracket string, or a list of arcs."""

from collections.abc import Iterable, Iterator, Set

from ncdigraphs._errors import Error
from ncdigraphs._text import fault, numbered, warn
from ncdigraphs.corpora.formats.blocks import LOOKALIKE, why_unrecognized
from ncdigraphs.corpora.sentence import Record, Sentence
from ncdigraphs.graphs import notation
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph


class _Line(Record):
    """The graph of one line. Whatever follows a `#` is a comment."""

    def __init__(self, line: int, text: str) -> None:
        self.line, self._text = line, text
        self._graph = text.partition("#")[0].strip()
        if notation.is_arc_list(self._graph):
            self.size, self.pairs, self._labels = notation.read_labelled(self._graph)
        else:
            graph = Digraph.decode(text.partition("#")[0])
            self.size, self.pairs = graph.n, sorted(graph.arcs)
            self._labels = [""] * len(self.pairs)

    def vertices(self) -> Iterable[tuple[str, str]]:
        return ((str(vertex), "") for vertex in range(1, self.size + 1))

    def labels(self) -> Iterable[str]:
        return self._labels

    def text(self, without: Set[Arc]) -> str:
        if not without:
            return self._text
        kept = set(self.pairs).difference(without)
        if notation.is_arc_list(self._graph):
            labelled = zip(self.pairs, self._labels, strict=True)
            graph = notation.write_labelled(
                self.size, {each for each in labelled if each[0] in kept}
            )
        else:
            is_latent = any(map(str.isalnum, self._graph)) or "." in self._graph
            graph = Digraph(self.size, kept).encode(is_latent)
        return self._text.replace(self._graph, graph, 1)


def read_one(text: str, root: bool) -> Sentence:
    """A graph that is given as an argument."""
    return Sentence(_Line(1, text), 1, root)


def read(source: str, lines: Iterable[str]) -> Iterator[_Line | str]:
    """Blank lines are passed over, so the one-vertex graph has to be written `n=1`."""
    graphs = bare_arcs = 0
    for number, text in numbered(lines):
        items = text.partition("#")[0].split()
        graphs += bool(items)
        bare_arcs += len(items) == 1 and items[0][0].isdigit()
        try:
            yield _Line(number, text) if items else text
        except Error as error:
            cause = why_unrecognized(text) if LOOKALIKE.match(text) else error.from_one
            raise fault(source, number, cause) from None
    if bare_arcs == graphs > 1:
        warn(f"{source}: each line is a graph of its own; put the arcs of one on one line")


# The trivial sentence for `isolating_errors`. If even this one fails, the request is at fault.
ONE_WORD = read_one("n=1", root=True)
