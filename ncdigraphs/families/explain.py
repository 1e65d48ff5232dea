"""Why a digraph is outside a family: a witness in the graph, and a pattern in its latent string."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.grammar.derivations import Derivation, derive
from ncdigraphs.grammar.parts import MH4, NONCROSSING, TREES, Space
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import (
    WITNESS_AGAINST,
    Witness,
    number_from_one,
    outside_mh4,
    outside_noncrossing,
    self_loop,
)
from ncdigraphs.logic.formulas import is_set
from ncdigraphs.logic.structures import Structure
from ncdigraphs.rules.definition import Definition
from ncdigraphs.rules.shipped import FORMULAS
from ncdigraphs.rules.statements import Statement

if TYPE_CHECKING:
    from ncdigraphs.rules.checking import Checker
    from ncdigraphs.rules.reasons import Reason
    from ncdigraphs.rules.rule import Rule

# What every family of a space asks before its own axioms, and the witness against that.
_DEMANDS = {
    NONCROSSING: ("loop-free and noncrossing", outside_noncrossing),
    MH4: ("loop-free and MH4", outside_mh4),
    TREES: ("loop-free", self_loop),
}
BASIC = {space: demand for space, (demand, _) in _DEMANDS.items()}

# A witness's wording goes through `str.format`. This is the place for a group of vertices, and the
# same between the braces of a set.
_VERTICES = "{}"
_SET = "{{" + _VERTICES + "}}"


class Failure(NamedTuple):
    axiom: str
    witness: Witness
    pattern: slice | None  # Of the latent symbols, where the graph has them.
    rule: str | None = None  # Of an axiom that is split into rules.

    def describe(self, name: Callable[[int], str] = number_from_one) -> str:
        witness = self.witness.describe(name)
        return witness if self.axiom in BASIC.values() else f"not {self.axiom}: {witness}"


def outside_space(graph: Digraph, space: Space) -> Failure | None:
    """Why no family of the space has the graph."""
    demand, against = _DEMANDS[space]
    return Failure(demand, witness, None) if (witness := against(graph)) else None


def failures(structure: Structure, definition: Definition) -> Iterator[Failure]:
    """The axioms that the graph breaks. The automata decide, and the definitions explain.

    An axiom on labels or words gives a failure for each rule.
    """
    yield from failures_of_arcs(structure.graph, definition)
    if definition.rules:
        for rule, reason in _explainer(definition).judge(structure).failures():
            yield Failure(rule.axiom, _broken_rule(rule, reason, structure.arcs), None, rule.name)


def failures_of_arcs(graph: Digraph, definition: Definition) -> Iterator[Failure]:
    """Those of the axioms that are not `reported_rules`."""
    derivation = None if definition.space == TREES else derive(graph, definition.space)
    if derivation is None:
        if failure := outside_space(graph, definition.space):
            yield failure
        for axiom in definition.axioms:
            if axiom in FORMULAS and (witness := WITNESS_AGAINST[axiom](graph)):
                yield Failure(axiom, witness, None)
        return
    languages, statements = _languages(definition), definition.statements
    symbols = graph.encode(latent=True).split() if languages else []
    for name in definition.parts():
        witness = WITNESS_AGAINST[name](graph) if name in FORMULAS else None
        if name in languages:
            if pattern := languages[name].forbidden_pattern(symbols):
                yield Failure(name, witness or _brackets_at(symbols, pattern), pattern)
        elif not statements[name].is_on_bare_graphs:
            continue
        elif not any(statements[name].classes(definition.space).judge(derivation)):
            witness = witness or _culprits(statements[name], definition, graph, derivation)
            yield Failure(name, witness, None)


def reported_rules(definition: Definition) -> "list[Rule]":
    """All but those of the axioms that have a witness of their own."""
    return [rule for rule in definition.rules if rule.axiom not in FORMULAS]


@lru_cache(maxsize=64)
def _explainer(definition: Definition) -> "Checker":
    from ncdigraphs.rules.checking import Checker

    return Checker(reported_rules(definition))


@lru_cache(maxsize=64)
def _languages(definition: Definition) -> dict[str, Automaton]:
    return {name: definition.compiler.compile(it) for name, it in definition.languages.items()}


def _broken_rule(rule: "Rule", reason: "Reason", labels: Mapping[Arc, tuple[str, ...]]) -> Witness:
    """The rule's name, the values of its variables, and the arcs that break it."""
    values = dict(sorted(reason.values().items()))
    arcs = sorted({(fact.head, fact.dependent) for fact in reason.facts} & labels.keys())
    groups, wording = list(values.values()), f"{rule.name} fails"
    if values:
        wording += " for " + ", ".join(f"{name} = {_VERTICES}" for name in values)
    if arcs:
        names = ("|".join(labels[arc]).replace("{", "{{").replace("}", "}}") for arc in arcs)
        shown = (_VERTICES + (f" -[{name}]-> " if name else " -> ") + _VERTICES for name in names)
        wording += f" ({', '.join(shown)})"
        groups += [(vertex,) for arc in arcs for vertex in arc]
    return Witness(wording, tuple(groups), frozenset(arcs), " and ")


def _culprits(
    statement: Statement, definition: Definition, graph: Digraph, derivation: Derivation
) -> Witness:
    """For a user's formula: the values of its variables that break it."""
    from ncdigraphs.rules.blame import culprits

    values = culprits(statement.formula, definition.space, derivation).values()
    each = (f"{name} = {_SET if is_set(name) else _VERTICES}" for name in values)
    wording = f"it fails for {', '.join(each)}" if values else "the formula is false"
    named = {vertex for vertices in values.values() for vertex in vertices}
    arcs = frozenset(arc for arc in graph.arcs if named.issuperset(arc))
    return Witness(wording, tuple(values.values()), arcs, ", ")


def _brackets_at(symbols: list[str], pattern: slice) -> Witness:
    """For an axiom that has no definition but its script: where the pattern stands."""
    first, last = (symbols[:end].count("}") for end in (pattern.start, pattern.stop))
    if first == last:
        return Witness("the brackets of {}", ((first,),), frozenset())
    return Witness("the brackets from {} to {}", ((first,), (last,)), frozenset())
