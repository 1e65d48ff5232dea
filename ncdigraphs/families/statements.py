"""Where the axioms in logic are stated, and their automata, through the cache."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ncdigraphs._errors import LimitError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named, scripts_folder
from ncdigraphs.families.names import FORMULAS, LABEL_AXIOMS
from ncdigraphs.grammar.parts import Space

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.logic.formulas import Formula
    from ncdigraphs.logic.rules import Rule


class Statement(NamedTuple):
    """The formula that the last of `files` defines as `name`; it may use the earlier files. Each of
    its `parameters` becomes a bit of the vertices' colours.
    """

    files: tuple[Script, ...]
    name: str
    parameters: tuple[str, ...] = ()

    def formula(self) -> "Formula":
        from ncdigraphs.logic.formulas import Formula
        from ncdigraphs.logic.reader import read

        definitions, fixes = read(self.files[-1], self.files[:-1])
        predicate = definitions.get(self.name)
        if predicate is None and fixes:  # A file of fixes alone constrains nothing.
            return Formula("=", ("first", "first"), where=self.files[-1].name)
        if predicate is None or predicate.parameters != self.parameters:
            raise ScriptError(f"{self.files[-1].name}: no 'define {self.name} ... ;' in this file")
        return predicate.body

    @lru_cache(maxsize=512)  # noqa: B019 (a Statement is a value)
    def topics(self) -> tuple[str, ...]:
        """Which of "labels" and "words" it tests. A search of the text usually spares importing
        the reader.
        """
        if not any("[" in re.sub("(?m)^#.*", "", file.text) for file in self.files):
            return ()
        atoms = {"labels": self.formula().label_atoms, "words": self.formula().word_atoms}
        return tuple(topic for topic in atoms if atoms[topic])

    @lru_cache(maxsize=512)  # noqa: B019
    def rules(self, axiom: str) -> "list[Rule]":
        from ncdigraphs.logic.rules import rules_of

        return rules_of(axiom, self.name, self.formula(), self._identity())

    def _identity(self) -> list[object]:
        return [[file.text for file in self.files], self.name]

    @lru_cache(maxsize=512)  # noqa: B019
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

        return cached(Classes, [*self._identity(), space.name], compile_)


def shipped_statement(compiler: Compiler, axiom: str, on_trees: bool = False) -> Statement:
    axioms = script_named(compiler.scripts, "axioms.mso")
    if axiom in FORMULAS:
        return Statement((axioms,), FORMULAS[axiom])
    ud, (name, _) = script_named(compiler.scripts, "ud.mso"), LABEL_AXIOMS[axiom]
    if on_trees and f"define {name}OnTrees" in ud.text:
        name += "OnTrees"
    elif name not in ud.text:  # It is a user's copy from an earlier release.
        ud = Script.read(scripts_folder() / "ud.mso")
    return Statement((axioms, ud), name)


@lru_cache(maxsize=512)
def own_statement(compiler: Compiler, file: Script, *parameters: str) -> Statement:
    """A file's `Constraint`. The file sees every shipped name."""
    axioms, words, ud = (
        script_named(compiler.scripts, name) for name in ("axioms.mso", "words.mso", "ud.mso")
    )
    # ud.mso is read only for a file that has one of its names, which keeps `topics` quick.
    is_used = set(re.findall(r"(?m)^\s*define\s+(\w+)", ud.text)) & set(
        re.findall(r"\w+", file.text)
    )
    return Statement((axioms, *([ud] if is_used else []), words, file), "Constraint", parameters)


def component_words(compiler: Compiler) -> Automaton:
    return compiler.alone("components.foma").compile("Component")


def component_classes(compiler: Compiler) -> "Classes":
    """The automaton that accepts one derivation of each MH4 graph."""
    from ncdigraphs.grammar.components import classes_of_words

    return classes_of_words(component_words(compiler))
