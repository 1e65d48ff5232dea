"""Compiling an expression over the scripts, by either engine, through the cache."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ncdigraphs._errors import InputError, LimitError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.sources import Script, Scripts, current_scripts, script_named

ENGINES = ("pyfoma", "foma")


def g_n(n: int) -> str:
    """The expression for G_n."""
    return f"G(NextVertex^{n - 1})"


@dataclass(frozen=True)
class Compiler:
    """The scripts, an engine, and users' files, which define Constraint1, Constraint2, ..."""

    scripts: Scripts = field(default_factory=current_scripts, repr=False)
    engine: str = "pyfoma"
    constraints: tuple[Script, ...] = ()

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"the engine must be {' or '.join(ENGINES)}, not {self.engine!r}")

    def shipped(self) -> "Compiler":
        """This compiler without the users' files, which then have no part in the cache key."""
        return replace(self, constraints=())

    def alone(self, name: str) -> "Compiler":
        """A compiler for a script that has symbols of its own."""
        return Compiler((script_named(self.scripts, name),), self.engine)

    def fingerprint(self) -> list[object]:
        """What a cached result depends on. A cache must not hide that the engine is missing."""
        if self.engine == "foma":
            from ncdigraphs.automata.native_engine import find_foma

            find_foma()
        texts = [[source.text for source in group] for group in (self.scripts, self.constraints)]
        return [self.engine, texts]

    def compile(self, expression: str, limited: bool = True) -> Automaton:
        """The minimal automaton, from the cache if it is there."""
        made_from = self.fingerprint(), expression, limited
        return cached(Automaton, made_from, lambda: self.compile_afresh(expression, limited))

    def check_constraint(self, expression: str) -> None:
        """Refuse an expression that is not, by itself, a set of latent strings of fit size."""
        from ncdigraphs.automata.reader import read_scripts

        program = read_scripts(self.scripts)
        try:
            program.check_constraint(program.expression(expression)[0], repr(expression))
        except RecursionError:
            raise ScriptError("the expression is nested too deeply") from None
        if self.engine == "foma":
            replace(self, engine="pyfoma").compile(expression)  # For its limits.

    def compile_afresh(self, expression: str, limited: bool = True) -> Automaton:
        """The minimal automaton. If `limited`, no step on the way may pass the limits."""
        return self.compile_each([expression], limited)[0]

    def compile_each(self, expressions: Sequence[str], limited: bool = True) -> list[Automaton]:
        """`compile_afresh` for several expressions, which native foma does in one run."""
        # Lark and pyfoma take longer to import than a cached count takes to run.
        from ncdigraphs.automata import native_engine, pyfoma_engine
        from ncdigraphs.automata.reader import read_scripts

        culprit = ", ".join([source.name for source in self.constraints] or map(repr, expressions))
        try:
            program = read_scripts(self.scripts).with_constraints(self.constraints)
            read = list(map(program.expression, expressions))
            if self.engine == "pyfoma":
                return [pyfoma_engine.compile_node(n, program.alphabet, limited) for n, _ in read]
        except LimitError as error:
            raise LimitError(f"{culprit}: {error}") from None
        except RecursionError:
            raise ScriptError(f"{culprit}: the expressions are nested too deeply") from None
        # Native foma cannot be stopped at a size, so pyfoma tries users' scripts first.
        trials = expressions if limited and self.constraints else []
        tried = [replace(self, engine="pyfoma").compile(expression) for expression in trials]
        made = native_engine.compile_texts(program, [(text, node.is_open) for node, text in read])
        for (node, _), ours, theirs in zip(read, tried, made, strict=False):
            # Transducers can pair the same strings by different paths.
            if not node.is_transducer and ours.difference(theirs) is not None:
                raise ScriptError(f"{culprit}: native foma and pyfoma give different languages")
        return made
