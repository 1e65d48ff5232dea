"""The truth of a formula, by trying every value of every variable. It uses no automaton.

That takes time exponential in the graph's size for each set variable. Graphs of one size are
judged together: a truth value is an integer, with a bit for each graph.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.logic.formulas import QUANTIFIERS, Formula, is_set
from ncdigraphs.logic.structures import LabelTest, Structure, bare, passes

# A vertex is its number, and a set has a bit for each vertex.
_Values = dict[str, int]


def holds(formula: Formula, graphs: Sequence[Digraph | Structure]) -> list[bool]:
    """Whether each of some graphs, all of one size, satisfies a formula with no free variable."""
    if not graphs:
        return []
    truth = _Evaluator(graphs).truth(formula, {})
    return [bit == "1" for bit in f"{truth:0{len(graphs)}b}"[::-1]]


class _Evaluator:
    def __init__(self, graphs: Sequence[Digraph | Structure]) -> None:
        self._n, self._true = graphs[0].n, (1 << len(graphs)) - 1
        self._graphs = [each if isinstance(each, Structure) else bare(each) for each in graphs]
        self._tested: dict[LabelTest, list[list[int]]] = {}
        self._calls: dict[tuple[object, ...], int] = {}

    def _arcs(self, test: LabelTest) -> list[list[int]]:
        """For each head and dependent, the graphs in which an arc joins them that passes a test."""
        if test not in self._tested:
            arcs = self._tested[test] = [[0] * self._n for _ in range(self._n)]
            for bit, graph in enumerate(self._graphs):
                for (head, dependent), labels in graph.arcs.items():
                    if passes(labels, test):
                        arcs[head][dependent] |= 1 << bit
        return self._tested[test]

    @cached_property
    def _paths(self) -> list[list[int]]:
        """Warshall's closure."""
        paths = [row.copy() for row in self._arcs(())]
        for via, start, end in product(range(self._n), repeat=3):
            paths[start][end] |= self._true * (start == end) | paths[start][via] & paths[via][end]
        return paths

    def truth(self, formula: Formula, values: _Values) -> int:
        true, operator = self._true, formula.operator
        if operator in QUANTIFIERS:
            domains = (range(1 << self._n if is_set(v) else self._n) for v in formula.variables)
            parts = (
                self.truth(formula.operands[0], values | dict(zip(formula.variables, chosen)))  # noqa: B905
                for chosen in product(*domains)
            )
        else:
            parts = (self.truth(operand, values) for operand in formula.operands)
        match operator:
            case "not":
                return true ^ next(parts)
            case "implies":
                premise = next(parts)
                return true ^ premise | next(parts) if premise else true
            case "iff":
                return true ^ next(parts) ^ next(parts)
            case "count":
                # Entry k has the graphs with at least k values so far.
                at_least = [true] + [0] * (max(formula.least, formula.most or 0) + 1)
                for part in parts:
                    for k in range(len(at_least) - 1, 0, -1):
                        at_least[k] |= at_least[k - 1] & part
                too_many = 0 if formula.most is None else at_least[formula.most + 1]
                return at_least[formula.least] & ~too_many
            case "or" | "exists" | "and" | "forall":
                flip = true * (operator in ("and", "forall"))
                found = 0
                for part in parts:
                    if (found := found | part ^ flip) == true:
                        break
                return found ^ flip
        ends = {"first": 0, "last": self._n - 1}
        arguments = [values[name] if name in values else ends[name] for name in formula.variables]
        if formula.called:
            parameters, body = formula.called
            if (key := (body, *arguments)) not in self._calls:
                self._calls[key] = self.truth(body, dict(zip(parameters, arguments, strict=True)))
            return self._calls[key]
        if operator == "word" and formula.word:
            tokens = (graph.tokens[arguments[0]] for graph in self._graphs)
            return sum(formula.word.holds_of(token) << bit for bit, token in enumerate(tokens))
        x, y = arguments
        if operator in ("->", "->*"):
            return (self._arcs(formula.test) if operator == "->" else self._paths)[x][y]
        return true * {"=": x == y, "<": x < y, "in": y >> x & 1}[operator]
