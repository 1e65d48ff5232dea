"""The members of a family that have one size, numbered, for lists and uniform samples."""

from ncdigraphs._errors import whole_number
from ncdigraphs.families import methods
from ncdigraphs.families.definition import Definition
from ncdigraphs.grammar.counting import count_strings, count_table
from ncdigraphs.grammar.ranking import unrank
from ncdigraphs.graphs.digraph import Digraph


class Members:
    """The members with n vertices, by rank."""

    def __init__(self, definition: Definition, n: int) -> None:
        methods.check_size(whole_number(n, "n", least=1), space=definition.space)
        self._grammar, self._width = definition.grammar(), int(n) - 1
        self._counts = count_table(self._grammar, self._width)
        self.size = count_strings(self._grammar, self._counts, self._width)

    def at(self, rank: int) -> Digraph:
        return unrank(self._grammar, self._counts, self._width, rank)
