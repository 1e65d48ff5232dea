"""What a family is made from, and everything that is derived from that, each once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError, LimitError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.families.names import AXIOMS, WORD_CONSTRAINTS
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.lexicon import lexicalize
from ncdigraphs.grammar.relations import PAIRS, classes_of
from ncdigraphs.grammar.rules import Grammar, grammar_of

if TYPE_CHECKING:
    from ncdigraphs.parsing.plan import Plan
    from ncdigraphs.parsing.words import Constraints

_remember = lru_cache(maxsize=512)


@dataclass(frozen=True)
class Definition:
    """Shipped axioms, and a compiler that has the text of the scripts and of users' axioms."""

    axioms: tuple[str, ...]
    compiler: Compiler

    def _parts(self) -> dict[str, str]:
        """Each axiom's or file's name, with the name that its language has in the scripts."""
        files = enumerate(self.compiler.constraints, 1)
        shipped = {axiom: AXIOMS[axiom].definition() for axiom in self.axioms}
        return shipped | {
            f"./{source.name}" if source.name in AXIOMS else source.name: f"Constraint{number}"
            for number, source in files
        }

    @property
    def expression(self) -> str:
        return " & ".join(["RegLat", *self._parts().values()])

    @_remember
    def constraints(self) -> dict[str, Automaton]:
        """Each axiom's or file's language by itself."""
        return {name: self.compiler.compile(part) for name, part in self._parts().items()}

    @_remember
    def automaton(self) -> Automaton:
        return self.compiler.compile(self.expression)

    @_remember
    def classes(self) -> Classes:
        automaton, pairs = self.automaton(), self.compiler.shipped().compile(PAIRS)
        with self._blame():
            return classes_of(automaton, pairs)

    @_remember
    def grammar(self) -> Grammar:
        classes = self.classes()
        with self._blame():
            return grammar_of(classes)

    @contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except LimitError as error:
            raise LimitError(f"{', '.join(self._parts())}: {error}") from None

    @_remember
    def plan(self, firsts: "tuple[Constraints, ...]", others: "tuple[Constraints, ...]") -> "Plan":
        """The parser's rules, where the first word and the others can have these constraints."""
        from ncdigraphs.parsing.plan import Plan

        if firsts == others == ((),):
            return Plan.of(self.grammar(), colours=1)
        words = ([self._word(each) for each in group] for group in (firsts, others))
        classes = lexicalize(self.automaton(), self.compiler.shipped().compile(PAIRS), *words)
        return Plan.of(grammar_of(classes), colours=len(others))

    def _word(self, constraints: "Constraints") -> Automaton:
        compiler = self.compiler.shipped()
        expressions = [WORD_CONSTRAINTS.get(constraint, constraint) for constraint in constraints]
        try:
            for expression in set(constraints).difference(WORD_CONSTRAINTS):
                compiler.check_constraint(expression)
            return compiler.compile(" & ".join(["Vertex", *(f"[{e}\n]" for e in expressions)]))
        except ScriptError as error:
            raise InputError(
                f"a word's constraint must be one of {', '.join(WORD_CONSTRAINTS)}, "
                f"or a foma expression; as an expression, {error}"
            ) from None
