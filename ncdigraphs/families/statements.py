"""Where the axioms in logic are stated, and their automata, through the cache."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ncdigraphs._errors import LimitError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named
from ncdigraphs.families.names import FORMULAS
from ncdigraphs.grammar.parts import Space

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.logic.formulas import Formula


class Statement(NamedTuple):
    """A formula, by its name in the last of some files. Its parameters colour the vertices."""

    files: tuple[Script, ...]
    name: str
    parameters: tuple[str, ...] = ()

    def formula(self) -> "Formula":
        from ncdigraphs.logic.reader import read

        predicate = read(self.files[-1], self.files[:-1]).get(self.name)
        if predicate is None or predicate.parameters != self.parameters:
            raise ScriptError(f"{self.files[-1].name}: no 'define {self.name} ... ;' in this file")
        return predicate.body

    @lru_cache(maxsize=512)  # noqa: B019 (a Statement is a value)
    def classes(self, space: Space) -> "Classes":
        from ncdigraphs.grammar.classes import Classes

        def compile_() -> Classes:
            from ncdigraphs.logic import compiler

            try:
                return compiler.FormulaCompiler(space).compile(self.formula()).over(self.parameters)
            except LimitError as error:
                for axiom in (axiom for axiom, name in FORMULAS.items() if name == self.name):
                    raise LimitError(f"{axiom} cannot be had with {space.name}: {error}") from None
                raise

        return cached(Classes, [[f.text for f in self.files], self.name, space.name], compile_)


def shipped_statement(compiler: Compiler, axiom: str) -> Statement:
    return Statement((script_named(compiler.scripts, "axioms.mso"),), FORMULAS[axiom])


def own_statement(compiler: Compiler, file: Script, *parameters: str) -> Statement:
    """A file's `Constraint`. The file sees every shipped name."""
    shipped = (script_named(compiler.scripts, name) for name in ("axioms.mso", "words.mso"))
    return Statement((*shipped, file), "Constraint", parameters)


def component_words(compiler: Compiler) -> Automaton:
    return compiler.alone("components.foma").compile("Component")


def component_classes(compiler: Compiler) -> "Classes":
    """The automaton that accepts one derivation of each MH4 graph."""
    from ncdigraphs.grammar.components import classes_of_words

    return classes_of_words(component_words(compiler))
