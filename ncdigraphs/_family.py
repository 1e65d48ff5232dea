"""A family of digraphs: the public face of everything that its automaton yields."""

import os
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol

from ncdigraphs._errors import InputError, NoMemberError, whole_number
from ncdigraphs._text import warn
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, is_logic
from ncdigraphs.families.automata import accepts, check, classes_of, grammar_of, holds
from ncdigraphs.families.formula import CountingFormula
from ncdigraphs.families.names import axioms_of, space_of
from ncdigraphs.grammar.parts import MH4, NONCROSSING, TREES
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.logic.formulas import WORDS
from ncdigraphs.logic.structures import UPOS, Structure, Token, Tokens, bare
from ncdigraphs.parsing.tensors import uncompiled
from ncdigraphs.rules.definition import Definition, analyse

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.parsing.distribution import Distribution
    from ncdigraphs.parsing.words import Words

AxiomFile = str | os.PathLike[str]


class LabelledSentence(Protocol):
    """What a family needs of a corpus's `Sentence`."""

    @property
    def graph(self) -> Digraph: ...
    @property
    def labels(self) -> Mapping[Arc, tuple[str, ...]]: ...


@uncompiled
def family(
    name: str,
    axioms: AxiomFile | Iterable[AxiomFile] | None = None,
    *,
    engine: Literal["pyfoma", "foma"] = "pyfoma",
) -> "Family":
    """The family with this name, such as "dag", "digraph+out+unambiguous" or "rooted+mh4".

    Each file in `axioms` defines a `Constraint` that the members must also satisfy: in logic if
    its name ends in .mso, and otherwise in foma.
    """
    shipped = axioms_of(name)
    axioms = () if axioms is None else axioms
    paths = (
        list(axioms) if isinstance(axioms, Iterable) and not isinstance(axioms, str) else [axioms]
    )
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"axioms must be the paths of foma scripts or .mso files, not {axioms!r}")
    files = tuple(map(Script.read, paths))
    scripts = tuple(file for file in files if not is_logic(file.name))
    formulas = tuple(file for file in files if is_logic(file.name))
    if (space := space_of(name)) != NONCROSSING and scripts:
        raise InputError(
            f"{scripts[0].name} is a foma axiom, and graphs with crossing arcs have no bracket "
            f"string; with {space.name}, write the axiom in logic, in a .mso file"
        )
    definition = analyse(shipped, Compiler(engine=engine, constraints=scripts), formulas, space)
    if files or space != NONCROSSING:  # A fault is reported here, not at first use.
        check(definition)
    return Family("+".join([name.strip(), *(file.name for file in files)]), definition)


class Family:
    """A set of loop-free digraphs of all sizes. Get one from `family`.

    Families compare as sets, for all n at once. One with `spanning-tree`, or with axioms on labels
    or words, equals only a family of the same axioms. They pickle with the text of their scripts.
    """

    def __init__(self, name: str, definition: Definition) -> None:
        self._name, self._definition = name, definition
        self._has_seen_words = False

    @property
    def name(self) -> str:
        return self._name

    @property
    def axioms(self) -> tuple[str, ...]:
        """The shipped axioms that the name stands for."""
        return self._definition.axioms

    def __repr__(self) -> str:
        return f"<Family {self.name}>"

    def __contains__(self, graph: Digraph | LabelledSentence) -> bool:
        """A `Sentence` is judged with its labels and words."""
        definition = self._definition
        if isinstance(graph, Digraph):
            definition.refuse_labels()
        elif not isinstance(getattr(graph, "graph", None), Digraph):
            raise InputError(f"a family holds Digraphs and Sentences, not {type(graph).__name__}")
        if not definition.has_rules:
            return accepts(definition, graph if isinstance(graph, Digraph) else graph.graph)
        return holds(definition, structure_of(graph, self))

    def count(self, n: int, method: str = "grammar") -> int:
        """The number of members with n vertices, by "grammar", "contraction", "cascade" or
        "brute".
        """
        from ncdigraphs.families.methods import far_counts  # Parsing needs no FLINT.

        n = whole_number(n, "n", least=1)
        (count,) = far_counts(self._definition, range(n, n + 1), method)
        return int(count)

    def formula(self) -> CountingFormula:
        """The equation of the counts' generating function, a recurrence, and the asymptotics."""
        return CountingFormula(self.name, grammar_of(self._definition))

    def graphs(self, n: int) -> Iterator[Digraph]:
        """The members with n vertices, one at a time, in a fixed order."""
        from ncdigraphs.families.methods import Members

        members = Members(self._definition, n)
        return map(members.at, range(members.size))

    def sample(self, n: int, k: int = 1, seed: int | None = None) -> list[Digraph]:
        """k independent, exactly uniform members with n vertices."""
        return list(samples(self, n, k, seed))

    def smallest_outside(self, other: "Family") -> Digraph | None:
        """A member that `other` lacks, with the fewest vertices and then the fewest arcs."""
        if not isinstance(other, Family):
            raise InputError(f"expected a family, from nc.family(...), not {other!r}")
        from ncdigraphs.grammar.classes import product
        from ncdigraphs.grammar.smallest import smallest_graphs

        return smallest_graphs(product(self._comparable(other))).get((1, 0))

    def _comparable(self, other: "Family") -> "list[Classes]":
        """The automata of both, over one space."""
        mine, theirs = classes_of(self._definition), classes_of(other._definition)
        if mine.space == theirs.space:
            return [mine, theirs]
        return [mine.within(MH4), theirs.within(MH4)]

    def _has_automaton(self) -> bool:
        return self._definition.space != TREES and not self._definition.has_rules

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Family):
            return NotImplemented
        if not (self._has_automaton() and other._has_automaton()):
            return self._definition == other._definition
        mine, theirs = self._comparable(other)
        return mine == theirs

    def __hash__(self) -> int:
        if not self._has_automaton():
            return hash(self._definition)
        classes = classes_of(self._definition)
        return hash(classes if classes.space == NONCROSSING else classes.within(NONCROSSING))

    def __le__(self, other: "Family") -> bool:
        if not isinstance(other, Family):
            return NotImplemented
        return self.smallest_outside(other) is None

    def __lt__(self, other: "Family") -> bool:
        return self <= other and self != other

    @uncompiled
    def distribution(
        self,
        scores: Any,
        lengths: Any = None,
        root: Literal["multi", "single"] | None = None,
        *,
        labelled: bool = False,
        labels: Sequence[str] | None = None,
        required: Any = None,
        words: "Words | None" = None,
        tokens: Any = None,
    ) -> "Distribution":
        """The distribution over members that `scores[..., head, dependent]` defines.

        scores: an array or tensor of shape (n, n) or (batch, n, n); -inf forbids an arc, and
            cells that are no arc may hold anything. An array is not copied, so keep it
            unchanged while you use the distribution.
        lengths: the vertices of each sentence, ROOT included.
        root: "multi" if vertex 0 may have no incoming arc; "single" if it must also have exactly
            one outgoing arc.
        labelled: whether `scores` has one more axis at the end, for the labels of an arc.
        labels: the names of that axis, which implies `labelled`. Axioms on labels need them.
        required: a boolean array of arcs that every graph must have, with the label axis or not.
        words: constraints on single words, as a list with an entry for each vertex or as a dict
            by vertex; for a batch, a list of those. An entry is None, a name such as "leaf", or a
            foma expression over the word's brackets, which `mh4` does not allow.
        tokens: the words, for axioms that test them: a `Sentence`, or a list of mappings from
            form, lemma, upos, xpos, feats and misc, without ROOT; for a batch, a list of those.
        """
        # NumPy is slow to import, and counting does not need it.
        from ncdigraphs.parsing.distribution import Distribution

        options = labelled, labels, required, words, tokens
        distribution = Distribution(self.name, self._definition, scores, lengths, root, *options)
        if tokens is not None and not self._has_seen_words:
            # A few sentences need not have every tag.
            all_tags = [Token(upos=tag) for tag in UPOS]
            check_spelling(self, [*distribution._inference.search.tokens, all_tags], "these tokens")
        return distribution


def definition_of(family: Family) -> Definition:
    """For the rest of the package; it is no part of the public interface."""
    return family._definition


def structure_of(graph: Digraph | LabelledSentence, family: Family) -> Structure:
    """A graph or a sentence, with its words if the family needs them."""
    if isinstance(graph, Digraph):
        return bare(graph)
    cause = family._definition.speaks_of(WORDS)
    if cause and not hasattr(graph, "_tokens"):
        raise InputError(f"{cause}, and this graph has none; give a Sentence of a corpus")
    return Structure(graph.graph.n, graph.labels, getattr(graph, "_tokens", ()) if cause else ())


def check_spelling(family: Family, sentences: Iterable[Tokens], source: str) -> None:
    """Warn of the tests in the user's files that none of these words passes. That is done only
    once for a family.
    """
    from ncdigraphs.rules.spelling import Spelling

    family._has_seen_words = True
    spelling = Spelling(family._definition)
    for tokens in sentences if spelling else ():
        spelling.see((), tokens)
    for warning in spelling.warnings(source):
        warn(warning)


def samples(family: Family, n: int, k: int, seed: int | None) -> Iterator[Digraph]:
    """`Family.sample`, one graph at a time."""
    from ncdigraphs.families.methods import Members

    k = whole_number(k, "k", least=0)
    chance = random.Random(None if seed is None else whole_number(seed, "seed", least=0))
    members = Members(family._definition, n)
    if not members.size:
        raise NoMemberError(f"{family.name} has no member with {n} vertices")
    return (members.at(chance.randrange(members.size)) for _ in range(k))
