"""The checks of `ncfst verify`: the scripts against a second engine, the formulas and the paper."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from math import comb
from typing import Literal, NamedTuple

from ncdigraphs._errors import Error
from ncdigraphs.automata.automaton import Automaton, Label
from ncdigraphs.automata.compiler import ENGINES, Compiler
from ncdigraphs.automata.reader import read_scripts
from ncdigraphs.families import methods
from ncdigraphs.families.automata import classes_of
from ncdigraphs.families.names import axioms_of
from ncdigraphs.grammar.classes import minimize, product
from ncdigraphs.grammar.components import component_words, count_words
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MH4, NONCROSSING
from ncdigraphs.grammar.relations import PAIRS, taggings_of
from ncdigraphs.grammar.smallest import smallest_graphs
from ncdigraphs.graphs.brute import census, chords, mh4_chord_sets, mh4_components
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.notation import write_arcs
from ncdigraphs.graphs.properties import WITNESS_AGAINST
from ncdigraphs.paper.ontology import build_ontology
from ncdigraphs.paper.printed import FIGURE_1, KNOWN_ERRORS, TABLE_2
from ncdigraphs.paper.table import TableCell, table_rows
from ncdigraphs.rules.definition import Definition, analyse
from ncdigraphs.rules.shipped import AXIOMS, FORMULAS
from ncdigraphs.rules.statements import shipped_statement

_BRUTE_FORCE_TO, _TABLE_TO, _FIGURE_AT, _MH4_TO = 5, 8, 5, 8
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
    for each in _script_sets(compiler):
        read_scripts(each.scripts)  # A script that does not parse is an error, not a finding.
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
    mh4 = f"up to n = {_MH4_TO}"
    yield _outcome("each MH4 component has exactly one word in components.foma", mh4, checks.words)
    yield _outcome("the grammar counts MH4 digraphs as brute force does", mh4, checks.mh4_counts)


def _script_sets(compiler: Compiler) -> list[Compiler]:
    return [compiler, compiler.alone("components.foma")]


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


def _up_to(n: int) -> range:
    return range(1, n + 1)


def _against_grammar(name: str, definition: Definition, counts: Sequence[int]) -> Iterator[str]:
    """The `counts` start at n = 1."""
    sizes = _up_to(len(counts))
    for n, ours in zip(sizes, methods.counts(definition, sizes, "grammar"), strict=True):
        if counts[n - 1] != ours:
            yield f"{name}, n = {n}: {counts[n - 1]}, but the grammar gives {ours}"


def _small_digraphs() -> Iterator[tuple[frozenset[str], Digraph]]:
    for n in _up_to(_BRUTE_FORCE_TO):
        for held, graphs in census(n).items():
            yield from ((held, graph) for graph in graphs)


class _Checks:
    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler
        self._rows = {name: analyse(axioms_of(name), compiler) for name in TABLE_2}
        self.has_foma = shutil.which("foma") is not None
        self.cascade_to = 5 if self.has_foma else 3

    def engines(self) -> Iterator[str]:
        for compiler in _script_sets(self._compiler):
            names = [name for name, it in read_scripts(compiler.scripts).scope.items() if it.node]
            both = (replace(compiler, engine=engine).compile_each(names) for engine in ENGINES)
            for name, ours, theirs in zip(names, *both, strict=True):
                if (path := ours.difference(theirs)) is not None:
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
            language = classes_of(analyse((axiom,), self._compiler))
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

    def brute_force(self) -> Iterator[str]:
        def count(row: Definition, n: int) -> int:
            groups = census(n).items()
            return sum(len(graphs) for held, graphs in groups if held.issuperset(row.axioms))

        for name, row in self._rows.items():
            yield from _against_grammar(name, row, [count(row, n) for n in _up_to(_BRUTE_FORCE_TO)])

    def cascade(self) -> Iterator[str]:
        compiler = replace(self._compiler, engine="foma" if self.has_foma else "pyfoma")
        for name, row in self._rows.items():
            sizes = _up_to(self.cascade_to)
            counts = methods.counts(analyse(row.axioms, compiler), sizes, "cascade")
            yield from _against_grammar(name, row, counts)

    @cached_property
    def _cells(self) -> list[TableCell]:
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

    def words(self) -> Iterator[str | tuple[str, Digraph]]:
        """The components come from the definition of MH4. A word for n vertices has n - 2 letters
        and spells one graph, so if the totals agree too, no word spells anything else.
        """
        words, reached = component_words(self._compiler), Counter([0])
        for n in range(3, _MH4_TO + 1):
            components = list(mh4_components(n))
            for edges in components:
                if (number := count_words(words, edges)) != 1:
                    yield f"{write_arcs(n, edges)} has {number} words", Digraph(n, edges)
            before, reached = reached, Counter()
            for source, _, target in words.transitions():
                reached[target] += before[source]
            if (total := sum(reached[state] for state in words.finals)) != len(components):
                yield f"n = {n}: there are {total} words, but {len(components)} components"

    def mh4_counts(self) -> Iterator[str]:
        def count(n: int) -> int:
            """An edge has three kinds, and a pair that is no chord may have any, or none."""
            oriented = sum(3 ** chosen.bit_count() for chosen in mh4_chord_sets(n))
            return int(oriented * 4 ** (comb(n, 2) - len(chords(n))))

        digraphs = analyse((), self._compiler, space=MH4)
        return _against_grammar("digraph+mh4", digraphs, list(map(count, _up_to(_MH4_TO))))
