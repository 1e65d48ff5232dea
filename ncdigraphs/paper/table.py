"""Table 2, computed from the scripts and then compared with the paper."""

from collections.abc import Iterator
from dataclasses import dataclass

from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.families import methods
from ncdigraphs.families.names import PAPER_NAMES, axioms_of
from ncdigraphs.paper.printed import KNOWN_ERRORS, TABLE_2
from ncdigraphs.rules.definition import analyse
from ncdigraphs.rules.shipped import AXIOMS

# The order in which Table 2 writes the languages of a row.
_ORDER = (
    *("projective", "inverse", "acyclic", "unambiguous"),
    *("connected", "acyclic-u", "out", "oriented"),
)
# The two rows that are not called "w.p." and then as the row beside them.
_OTHER_NAMES = {
    "digraph+projective": "weakly projective digraph",
    "out-tree+projective": PAPER_NAMES["projective-tree"],
}


def printed_name(row: str) -> str:
    name, _, projective = row.partition("+")
    return _OTHER_NAMES.get(row) or ("w.p. " if projective else "") + PAPER_NAMES[name]


def languages(row: str) -> list[str]:
    """Those of Table 1 that a row intersects with Reg_lat."""
    return [AXIOMS[axiom].language for axiom in _ORDER if axiom in axioms_of(row)]


@dataclass(frozen=True)
class TableCell:
    family: str
    n: int
    count: int
    by_grammar: int
    printed: int | None
    # Whether `KNOWN_ERRORS` lists the cell, and the printed number is what n - 1 rounds give.
    is_known_error: bool

    @property
    def agrees(self) -> bool:
        return self.count == self.printed

    @property
    def fault(self) -> str | None:
        """What is wrong with this cell, if the paper is not known to be at fault."""
        where = f"{self.family}, n = {self.n}: computed {self.count}"
        if self.count != self.by_grammar:
            return f"{where}, but the grammar gives {self.by_grammar}"
        if self.printed is None or self.agrees or self.is_known_error:
            return None
        return f"{where}, but the paper prints {self.printed}"


def table_rows(compiler: Compiler, max_n: int, method: str) -> Iterator[list[TableCell]]:
    """Each family's cells for n = 2..max_n."""
    sizes = range(2, max_n + 1)
    for name, numbers in TABLE_2.items():
        definition = analyse(axioms_of(name), compiler)
        counts = methods.counts(definition, sizes, method)
        by_grammar = methods.counts(definition, sizes, "grammar") if method != "grammar" else counts
        printed = dict(enumerate(numbers, 2))
        explained = {
            n
            for n in printed
            if n in sizes
            and (name, n) in KNOWN_ERRORS
            and methods.counts(definition, range(2, n + 1), "contraction", n - 1)[-1] == printed[n]
        }
        yield [
            TableCell(name, n, count, check, printed.get(n), n in explained and count != printed[n])
            for n, count, check in zip(sizes, counts, by_grammar, strict=True)
        ]
