"""Where an axiom in logic is stated, and its automaton, through the cache."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from ncdigraphs._errors import LimitError, ScriptError
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script, script_named, scripts_folder
from ncdigraphs.grammar.parts import Space
from ncdigraphs.logic.files import contents_of
from ncdigraphs.logic.formulas import LABELS, WORDS, Formula
from ncdigraphs.rules.shipped import FORMULAS, LABEL_AXIOMS

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes


class Statement(NamedTuple):
    """The formula that the last of `files` defines as `name`; it may use the earlier files. Each of
    its `parameters` becomes a bit of the vertices' colours.
    """

    files: tuple[Script, ...]
    name: str = "Constraint"
    parameters: tuple[str, ...] = ()

    @property
    def formula(self) -> Formula:
        definitions, fixes = contents_of(*self.files)
        predicate = definitions.get(self.name)
        if predicate is None and fixes:  # A file of fixes alone constrains nothing.
            return Formula("=", ("first", "first"), where=self.files[-1].name)
        if predicate is None or predicate.parameters != self.parameters:
            raise ScriptError(f"{self.files[-1].name}: no 'define {self.name} ... ;' in this file")
        return predicate.body

    @property
    def is_on_bare_graphs(self) -> bool:
        return self.formula.reads.isdisjoint([LABELS, WORDS])

    def identity(self) -> list[object]:
        """What its automata depend on."""
        return [[file.text for file in self.files], self.name]

    @lru_cache(maxsize=512)  # noqa: B019 (a Statement is a value)
    def classes(self, space: Space) -> "Classes":
        from ncdigraphs.grammar.classes import Classes

        def compile_() -> Classes:
            from ncdigraphs.logic.compiler import FormulaCompiler

            try:
                return FormulaCompiler(space).compile(self.formula).over(self.parameters)
            except LimitError as error:
                for axiom in (axiom for axiom, name in FORMULAS.items() if name == self.name):
                    raise LimitError(f"{axiom} cannot be had with {space.name}: {error}") from None
                raise

        return cached(Classes, [*self.identity(), space.name], compile_)


def shipped_files(compiler: Compiler, *names: str) -> tuple[Script, ...]:
    """axioms.mso, which every formula may use, and then these files."""
    return tuple(script_named(compiler.scripts, name) for name in ("axioms.mso", *names))


def shipped_statement(compiler: Compiler, axiom: str, on_trees: bool = False) -> Statement:
    if axiom in FORMULAS:
        return Statement(shipped_files(compiler), FORMULAS[axiom])
    (axioms, ud), (name, _) = shipped_files(compiler, "ud.mso"), LABEL_AXIOMS[axiom]
    defined = contents_of(axioms, ud).definitions
    if on_trees and f"{name}OnTrees" in defined:
        name += "OnTrees"
    elif name not in defined:  # It is a user's copy from an earlier release.
        ud = Script.read(scripts_folder() / "ud.mso")
    return Statement((axioms, ud), name)


def own_statement(compiler: Compiler, file: Script) -> Statement:
    """A user's file sees every shipped name."""
    return Statement((*shipped_files(compiler, "ud.mso", "words.mso"), file))
