"""What a `.mso` file states, through the cache. Importing Lark takes longer than most commands."""

from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple

from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.sources import Script
from ncdigraphs.logic.formulas import Fix, Formula, Predicate, Setting
from ncdigraphs.logic.structures import WordTest

_STORED = {kind.__name__: kind for kind in (tuple, Formula, Predicate, Fix, Setting, WordTest)}


class Contents(NamedTuple):
    definitions: dict[str, Predicate]
    fixes: list[Fix]

    def to_data(self) -> list[Any]:
        """A table of values, each after its parts. A formula that is shared is stored once."""
        table: list[Any] = []
        rows: dict[object, int] = {}

        def row_of(value: Any) -> int:
            if (key := (type(value), value)) not in rows:
                entry = value
                if isinstance(value, Formula):
                    entry = ["Formula", *(row_of(getattr(value, f.name)) for f in fields(value))]
                elif isinstance(value, tuple):
                    entry = [type(value).__name__, *map(row_of, value)]
                rows[key] = len(table)
                table.append(entry)
            return rows[key]

        row_of((tuple(self.definitions.items()), tuple(self.fixes)))
        return table

    @classmethod
    def from_data(cls, table: list[Any]) -> "Contents":
        values: list[Any] = []
        for entry in table:
            if isinstance(entry, list):
                kind, parts = _STORED[entry[0]], [values[row] for row in entry[1:]]
                entry = tuple(parts) if kind is tuple else kind(*parts)
            values.append(entry)
        definitions, fixes = values[-1]
        return cls(dict(definitions), list(fixes))


@lru_cache(maxsize=64)
def contents_of(*files: Script) -> Contents:
    """Those of the last file. It sees the names of the earlier ones, and may hide them."""

    def read() -> Contents:
        from ncdigraphs.logic import reader

        scope: dict[str, Predicate] = {}
        for count in range(1, len(files)):
            scope |= contents_of(*files[:count]).definitions
        return Contents(*reader.read(files[-1], scope))

    return cached(Contents, files, read)
