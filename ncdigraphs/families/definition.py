"""What a family is made from, and everything that is derived from that, each once.

NumPy, Lark and pyfoma are slow to import, and a count from a cached grammar needs none of them.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ncdigraphs._errors import InputError, LimitError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named
from ncdigraphs.families.names import AXIOMS, FORMULAS, WORD_CONSTRAINTS
from ncdigraphs.grammar.parts import NONCROSSING, Space
from ncdigraphs.grammar.rules import Grammar

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.logic.formulas import Formula
    from ncdigraphs.parsing.plan import Plan
    from ncdigraphs.parsing.words import Constraints

_remember = lru_cache(maxsize=512)


class Statement(NamedTuple):
    """A formula without parameters, by its name in the last of some files."""

    files: tuple[Script, ...]
    name: str

    def formula(self) -> "Formula":
        from ncdigraphs.logic.reader import read

        predicate = read(self.files[-1], self.files[:-1]).get(self.name)
        if predicate is None or predicate.parameters:
            raise ScriptError(f"{self.files[-1].name}: no 'define {self.name} ... ;' in this file")
        return predicate.body

    @_remember
    def classes(self, space: Space) -> "Classes":
        from ncdigraphs.grammar.classes import Classes

        def compile_() -> Classes:
            from ncdigraphs.logic import compiler

            return compiler.Compiler(space).compile(self.formula()).classes

        return cached(Classes, [[f.text for f in self.files], self.name, space.name], compile_)


def shipped_statement(compiler: Compiler, axiom: str) -> Statement:
    return Statement((script_named(compiler.scripts, "axioms.mso"),), FORMULAS[axiom])


@dataclass(frozen=True)
class Definition:
    """Shipped axioms, a compiler that has the text of the scripts and of users' foma axioms, and
    users' axioms in logic.
    """

    axioms: tuple[str, ...]
    compiler: Compiler
    formulas: tuple[Script, ...] = ()
    space: Space = NONCROSSING

    def _languages(self) -> dict[str, str]:
        """Each foma axiom's or file's name, with the name that its language has in the scripts."""
        files = enumerate(self.compiler.constraints, 1)
        shipped = {axiom: AXIOMS[axiom].definition() for axiom in self.axioms if axiom in AXIOMS}
        return shipped | {
            f"./{source.name}" if source.name in FORMULAS else source.name: f"Constraint{number}"
            for number, source in files
        }

    def statements(self) -> dict[str, Statement]:
        """The axioms and files that are in logic, by name."""
        languages, compiler = self._languages(), self.compiler
        shipped = {a: shipped_statement(compiler, a) for a in self.axioms if a not in languages}
        scope = script_named(compiler.scripts, "axioms.mso")
        return shipped | {f.name: Statement((scope, f), "Constraint") for f in self.formulas}

    def parts(self) -> list[str]:
        """The names of the axioms, and then of the files."""
        return list(dict.fromkeys([*self.axioms, *self._languages(), *self.statements()]))

    def expression(self, needed_by: str) -> str:
        """The family's latent strings, in foma."""
        if in_logic := self.statements():
            raise InputError(
                f"{needed_by} needs the foma form of every axiom, and there is none for "
                f"{', '.join(in_logic)}; counting by grammar or brute force works with logic, as "
                "do sample, enumerate, compare, classify, coverage, project and parse"
            )
        return self._foma_part()

    def _foma_part(self) -> str:
        return " & ".join(["RegLat", *self._languages().values()])

    @_remember
    def constraints(self) -> dict[str, Automaton]:
        """Each foma axiom's or file's language by itself."""
        return {name: self.compiler.compile(part) for name, part in self._languages().items()}

    @_remember
    def automaton(self) -> Automaton:
        """Reg_lat and the foma axioms."""
        return self.compiler.compile(self._foma_part())

    @_remember
    def classes(self) -> "Classes":
        from ncdigraphs.grammar.relations import PAIRS, classes_of

        automaton, pairs = self.automaton(), self.compiler.shipped().compile(PAIRS)
        with self._blame():
            from_foma = classes_of(automaton, pairs)
        return self._with_logic(from_foma, firsts=1, gaps=1)

    def _with_logic(self, classes: "Classes", firsts: int, gaps: int) -> "Classes":
        from ncdigraphs.grammar.classes import intersection

        each = [statement.classes(self.space) for statement in self.statements().values()]
        with self._blame():
            return intersection([classes, *(c.recoloured([0] * firsts, [0] * gaps) for c in each)])

    @_remember
    def grammar(self, firsts: "Words" = ((),), others: "Words" = ((),)) -> Grammar:
        """Where the first word and the others can have these constraints, each is a colour."""

        def derive() -> Grammar:
            from ncdigraphs.grammar.factoring import grammar_of

            is_plain = firsts == others == ((),)
            classes = self.classes() if is_plain else self._lexicalized(firsts, others)
            with self._blame():
                return grammar_of(classes)

        texts = self.compiler.fingerprint(), [formula.text for formula in self.formulas]
        return cached(Grammar, [texts, self.axioms, self.space.name, firsts, others], derive)

    @contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except LimitError as error:
            raise LimitError(f"{', '.join(self.parts()) or 'digraph'}: {error}") from None

    @_remember
    def plan(self, firsts: "Words", others: "Words") -> "Plan":
        """The parser's rules, where the first word and the others can have these constraints."""
        from ncdigraphs.parsing.plan import Plan

        return Plan.of(self.grammar(firsts, others), colours=len(others))

    def _lexicalized(self, firsts: "Words", others: "Words") -> "Classes":
        from ncdigraphs.grammar.lexicon import lexicalize
        from ncdigraphs.grammar.relations import PAIRS

        words = ([self._word(each) for each in group] for group in (firsts, others))
        classes = lexicalize(self.automaton(), self.compiler.shipped().compile(PAIRS), *words)
        return self._with_logic(classes, len(firsts), len(others))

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


Words = Sequence["Constraints"]
