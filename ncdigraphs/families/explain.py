"""Why a digraph is outside a family: a witness in the graph, and a pattern in its latent string."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ncdigraphs.families.definition import Definition
from ncdigraphs.families.names import FORMULAS
from ncdigraphs.families.statements import Statement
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
from ncdigraphs.logic.structures import Structure

if TYPE_CHECKING:
    from ncdigraphs.logic.checking import Checker
    from ncdigraphs.logic.reasons import Reason
    from ncdigraphs.logic.rules import Rule

# What every family of a space asks before its own axioms, and the witness against that.
_DEMANDS = {
    NONCROSSING: ("loop-free and noncrossing", outside_noncrossing),
    MH4: ("loop-free and MH4", outside_mh4),
    TREES: ("loop-free", self_loop),
}
BASIC = {space: demand for space, (demand, _) in _DEMANDS.items()}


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
    graph = structure.graph
    derivation = None if definition.space == TREES else derive(graph, definition.space)
    yield from _unlabelled_failures(graph, definition, derivation)
    if definition.all_rules():
        for rule, reason in _explainer(definition).failures(structure):
            yield Failure(rule.axiom, _broken_rule(rule, reason, structure.arcs), None, rule.name)


def _unlabelled_failures(
    graph: Digraph, definition: Definition, derivation: Derivation | None
) -> Iterator[Failure]:
    if derivation is None:
        if failure := outside_space(graph, definition.space):
            yield failure
        for axiom in definition.axioms:
            if axiom in FORMULAS and (witness := WITNESS_AGAINST[axiom](graph)):
                yield Failure(axiom, witness, None)
        return
    languages, statements = definition.constraints(), definition.statements()
    symbols = graph.encode(latent=True).split() if languages else []
    for name in definition.parts():
        witness = WITNESS_AGAINST[name](graph) if name in FORMULAS else None
        if name in languages:
            if pattern := languages[name].forbidden_pattern(symbols):
                yield Failure(name, witness or _brackets_at(symbols, pattern), pattern)
        elif statements[name].topics():
            continue
        elif not any(statements[name].classes(definition.space).judge(derivation)):
            witness = witness or _culprits(statements[name], definition, graph, derivation)
            yield Failure(name, witness, None)


@lru_cache(maxsize=64)
def _explainer(definition: Definition) -> "Checker":
    """Unlike the family's own checker, it also has the rules with no label or word in them, and
    leaves out the axioms that have a witness of their own.
    """
    from ncdigraphs.logic.checking import Checker

    rules = [rule for rule in definition.all_rules() if rule.axiom not in FORMULAS]
    return Checker(rules, definition.space)


def _broken_rule(rule: "Rule", reason: "Reason", labels: Mapping[Arc, tuple[str, ...]]) -> Witness:
    """The rule's name, the values of its variables, and the arcs that break it."""
    values = dict(sorted(reason.values().items()))
    arcs = sorted({(fact.head, fact.dependent) for fact in reason.facts} & labels.keys())
    groups, wording = list(values.values()), f"{rule.name} fails"
    if values:
        wording += " for " + ", ".join(f"{name} = {{}}" for name in values)
    if arcs:
        names = ("|".join(labels[arc]).replace("{", "{{").replace("}", "}}") for arc in arcs)
        shown = (f"{{}} -[{name}]-> {{}}" if name else "{} -> {}" for name in names)
        wording += f" ({', '.join(shown)})"
        groups += [(vertex,) for arc in arcs for vertex in arc]
    return Witness(wording, tuple(groups), frozenset(arcs), " and ")


def _culprits(
    statement: Statement, definition: Definition, graph: Digraph, derivation: Derivation
) -> Witness:
    """For a user's formula: the values of its variables that break it."""
    from ncdigraphs.logic.blame import culprits
    from ncdigraphs.logic.formulas import is_set

    values = culprits(statement.formula(), definition.space, derivation).values()
    each = (f"{name} = {{{{{{}}}}}}" if is_set(name) else f"{name} = {{}}" for name in values)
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
