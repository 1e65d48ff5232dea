"""The reviewer's checks: the scripts against a second engine, the formulas and the paper."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

from ncdigraphs._errors import Error
from ncdigraphs.automata.automaton import Automaton, Label
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.reader import read_scripts
from ncdigraphs.families import methods
from ncdigraphs.families.definition import Definition
from ncdigraphs.families.names import AXIOMS, FORMULAS, axioms_of
from ncdigraphs.families.ontology import build_ontology
from ncdigraphs.families.printed import FIGURE_1, KNOWN_ERRORS, TABLE_2
from ncdigraphs.families.statements import shipped_statement
from ncdigraphs.families.table import Cell, table_rows
from ncdigraphs.grammar.classes import minimize, product
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import NONCROSSING
from ncdigraphs.grammar.relations import PAIRS, taggings_of
from ncdigraphs.grammar.smallest import smallest_graphs
from ncdigraphs.graphs.brute import census
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST

_BRUTE_FORCE_TO, _TABLE_TO, _FIGURE_AT = 5, 8, 5
_VERBS = "rejects", "accepts"

# A balanced string that encodes no loop-free digraph has one of these faults: something inside
# a gap, an edge over nothing, or an edge twice. That last is two brackets that open together and
# close together, which cannot be if the inner pair is primed and nothing closes after a prime.
_MALFORMED = """
      RegLat & $[ "{" \\"}" | \\"{" "}" | L R | L [L - Primed] | [R & Primed] R ]
    | [ Pair & [ Primed \\Primed | \\Primed Primed ] ]
"""


class Outcome(NamedTuple):
    status: Literal["ok", "FAILED", "skipped"]
    claim: str
    scope: str
    detail: str = ""
    graph: Digraph | None = None  # A counterexample to draw.


def run_checks(compiler: Compiler) -> Iterator[Outcome]:
    """Each check yields counterexamples; the first is reported."""
    read_scripts(compiler.scripts)  # A script that does not parse is an error, not a finding.
    checks = _Checks(compiler)
    brute, table = f"up to n = {_BRUTE_FORCE_TO}", f"up to n = {_TABLE_TO}"
    claim = "pyfoma and native foma compile every definition alike"
    if checks.has_foma:
        yield _outcome(claim, "for all n", checks.engines)
    else:
        yield Outcome("skipped", claim, "", "needs the foma program (apt install foma)")
    yield _outcome("every digraph has exactly one latent string", "for all n", checks.taggings)
    yield _outcome("every latent string encodes a digraph", "for all n", checks.well_formed)
    yield _outcome("that string has the tags of Figure 4", brute, checks.tags)
    claim = "each language of Table 1 is exactly its definition in axioms.mso"
    yield _outcome(claim, "for all n", checks.axioms)
    yield _outcome("those definitions agree with brute force", brute, checks.formulas)
    yield _outcome("the grammar counts as brute force does", brute, checks.brute_force)
    yield _outcome("... and as the cascade does", f"up to n = {checks.cascade_to}", checks.cascade)
    yield _outcome("... and as the contraction does", table, checks.contraction)
    claim = f"Table 2 is as printed, but for its {len(KNOWN_ERRORS)} known errors"
    yield _outcome(claim, table, checks.table_2)
    yield _outcome(f"Figure 1 has just its {len(FIGURE_1)} classes", "for all n", checks.classes)
    yield _outcome("... and their sizes are as printed", f"at n = {_FIGURE_AT}", checks.class_sizes)


def _outcome(
    claim: str, scope: str, check: Callable[[], Iterator[str | tuple[str, Digraph]]]
) -> Outcome:
    try:
        counterexample = next(check(), None)
    except Error as error:
        return Outcome("FAILED", claim, scope, error.from_one)
    if counterexample is None:
        return Outcome("ok", claim, scope)
    text, graph = (counterexample, None) if isinstance(counterexample, str) else counterexample
    return Outcome("FAILED", claim, scope, f"counterexample: {text}", graph)


def _show(graph: Digraph) -> str:
    arcs = " ".join(f"{head + 1}->{dependent + 1}" for head, dependent in sorted(graph.arcs))
    return f"{graph.encode() or 'the empty string'} (n = {graph.n}, {arcs or 'no arcs'})"


def _misjudged(name: str, accepted: int, graph: Digraph, axiom: str) -> str:
    witness = WITNESS_AGAINST[axiom](graph)
    why = f"which has {witness.describe()}" if witness else f"which is {axiom}"
    return f"{name} {_VERBS[accepted]} {_show(graph)}, {why}"


def _spell(path: list[Label]) -> str:
    return " ".join(a if a == b else f"{a or 0}:{b or 0}" for a, b in path) or "the empty string"


def _small_digraphs() -> Iterator[tuple[frozenset[str], Digraph]]:
    for n in range(1, _BRUTE_FORCE_TO + 1):
        for held, graphs in census(n).items():
            yield from ((held, graph) for graph in graphs)


class _Checks:
    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._rows = {name: Definition(axioms_of(name), compiler) for name in TABLE_2}
        self.has_foma = shutil.which("foma") is not None
        self.cascade_to = 5 if self.has_foma else 3

    def engines(self) -> Iterator[str]:
        native = replace(self._compiler, engine="foma")
        for name, definition in read_scripts(self._compiler.scripts).scope.items():
            if definition.node:
                path = self._compiler.compile_afresh(name).difference(native.compile_afresh(name))
                if path is not None:
                    yield f"just one of them has {_spell(path)} in {name}"

    def taggings(self) -> Iterator[str]:
        classes = taggings_of(self._compiler.compile("RegLat"), self._compiler.compile(PAIRS))
        for (number,), graph in smallest_graphs(classes).items():
            if number != 1:
                yield f"{_show(graph)} has {'several' if number else 'none'}"

    def well_formed(self) -> Iterator[str]:
        nothing = Automaton(({},), frozenset())
        if (path := self._compiler.compile(_MALFORMED).difference(nothing)) is not None:
            yield f"the scripts allow {_spell(path)}"

    def tags(self) -> Iterator[str]:
        reg_lat = self._compiler.compile("RegLat")
        for _, graph in _small_digraphs():
            if not reg_lat.accepts(graph.encode(latent=True).split()):
                yield f"RegLat lacks {graph.encode(latent=True)}, which is {_show(graph)}"

    def axioms(self) -> Iterator[tuple[str, Digraph]]:
        for axiom in AXIOMS:
            language = Definition((axiom,), self._compiler).classes()
            formula = shipped_statement(self._compiler, axiom).classes(NONCROSSING)
            for (accepted, holds), graph in smallest_graphs(product([language, formula])).items():
                if accepted != holds:
                    verdict = _misjudged(AXIOMS[axiom].definition(), accepted, graph, axiom)
                    yield f"{verdict}; {FORMULAS[axiom]} {_VERBS[holds]} it", graph

    def formulas(self) -> Iterator[tuple[str, Digraph]]:
        each = [shipped_statement(self._compiler, a).classes(NONCROSSING) for a in FORMULAS]
        classes = minimize(product(each))
        for held, graph in _small_digraphs():
            verdict = classes.judge(derive(graph, NONCROSSING) or [])
            for axiom, accepted in zip(FORMULAS, verdict, strict=True):
                if accepted != (axiom in held):
                    yield _misjudged(FORMULAS[axiom], accepted, graph, axiom), graph

    def _against_grammar(
        self, max_n: int, count: Callable[[Definition, int], int]
    ) -> Iterator[str]:
        for name, definition in self._rows.items():
            for n, ours in enumerate(methods.counts(definition, range(1, max_n + 1), "grammar"), 1):
                if (theirs := count(definition, n)) != ours:
                    yield f"{name}, n = {n}: {theirs}, but the grammar gives {ours}"

    def brute_force(self) -> Iterator[str]:
        def count(definition: Definition, n: int) -> int:
            groups = census(n).items()
            return sum(len(graphs) for held, graphs in groups if held.issuperset(definition.axioms))

        return self._against_grammar(_BRUTE_FORCE_TO, count)

    def cascade(self) -> Iterator[str]:
        compiler = replace(self._compiler, engine="foma" if self.has_foma else "pyfoma")
        return self._against_grammar(
            self.cascade_to,
            lambda row, n: methods.counts(replace(row, compiler=compiler), [n], "cascade")[0],
        )

    @cached_property
    def _cells(self) -> list[Cell]:
        return list(chain.from_iterable(table_rows(self._compiler, _TABLE_TO, "contraction")))

    def contraction(self) -> Iterator[str]:
        return (cell.fault for cell in self._cells if cell.fault and cell.count != cell.by_grammar)

    def table_2(self) -> Iterator[str]:
        return (cell.fault for cell in self._cells if cell.fault)

    @cached_property
    def _sizes(self) -> dict[str, int]:
        return {node.name: node.size for node in build_ontology(self._compiler, _FIGURE_AT).nodes}

    def classes(self) -> Iterator[str]:
        for name in sorted(self._sizes.keys() ^ FIGURE_1.keys()):
            yield f"{name} is {'not ' * (name in FIGURE_1)}a class"

    def class_sizes(self) -> Iterator[str]:
        for name, printed in FIGURE_1.items():
            if (size := self._sizes.get(name, 0)) != printed:
                yield f"{name} has {size}, but the paper prints {printed}"
