"""What a family is made from, and everything that is derived from that, each once.

NumPy, Lark and pyfoma are slow to import, and a count from a cached grammar needs none of them.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.cache import cached
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script
from ncdigraphs.families.names import AXIOMS, FORMULAS, WIDER
from ncdigraphs.families.statements import (
    Statement,
    component_classes,
    own_statement,
    shipped_statement,
)
from ncdigraphs.families.words import check_words, word_automaton, word_classes
from ncdigraphs.grammar.derivations import derive
from ncdigraphs.grammar.parts import MH4, NONCROSSING, Space
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.graphs.digraph import Digraph

if TYPE_CHECKING:
    from ncdigraphs.grammar.classes import Classes
    from ncdigraphs.grammar.lexicon import Bans
    from ncdigraphs.kernels.plan import Plan
    from ncdigraphs.parsing.search import Pairs
    from ncdigraphs.parsing.words import Constraints

# The constraints that the first word can have, or that the others can. Each is a colour.
Words = tuple["Constraints", ...]
_FREE: Words = ((),)

_remember = lru_cache(maxsize=512)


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
        if self.space == MH4:
            return {}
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
        return shipped | {f.name: own_statement(compiler, f) for f in self.formulas}

    def parts(self) -> list[str]:
        """The names of the axioms, and then of the files."""
        return list(dict.fromkeys([*self.axioms, *self._languages(), *self.statements()]))

    def expression(self, needed_by: str) -> str:
        """The family's latent strings, in foma."""
        if in_logic := [WIDER] if self.space == MH4 else list(self.statements()):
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

    def classes(
        self, firsts: Words = _FREE, others: Words = _FREE, unambiguous: bool = True
    ) -> "Classes":
        """The minimal automaton. Unless it must be `unambiguous`, it may accept several
        derivations of an MH4 graph, and then it accepts them all, which makes it much smaller.
        """
        return self._classes(firsts, others, unambiguous and self.space == MH4)

    @_remember
    def _classes(self, firsts: Words, others: Words, one_word: bool) -> "Classes":
        from ncdigraphs.grammar.classes import Classes, intersection

        def plain(classes: Classes) -> Classes:
            return classes.recoloured([0] * len(firsts), [0] * len(others))

        def factors() -> list[Classes]:
            if one_word:
                return [
                    self._classes(firsts, others, False),
                    plain(component_classes(self.compiler)),
                ]
            axioms = [plain(each.classes(self.space)) for each in self.statements().values()]
            if self.space == MH4:
                return [*axioms, *word_classes(self.compiler, firsts, others)]
            return [self._from_foma(firsts, others), *axioms]

        def intersect() -> Classes:
            each = factors()
            with self._blame():
                return intersection(each)

        return cached(Classes, [self._fingerprint(), firsts, others, one_word], intersect)

    def _from_foma(self, firsts: Words, others: Words) -> "Classes":
        from ncdigraphs.grammar.lexicon import lexicalize
        from ncdigraphs.grammar.relations import PAIRS, classes_of

        automaton, pairs = self.automaton(), self.compiler.shipped().compile(PAIRS)
        if firsts == others == _FREE:
            with self._blame():
                return classes_of(automaton, pairs)
        words = ([word_automaton(self.compiler, w) for w in group] for group in (firsts, others))
        return lexicalize(automaton, pairs, *words)

    def accepts(
        self,
        graph: Digraph,
        firsts: Words = _FREE,
        others: Words = _FREE,
        colours: Sequence[int] = (),
    ) -> bool:
        derivation = derive(graph, self.space, colours)
        return bool(derivation and any(self.classes(firsts, others, False).judge(derivation)))

    def grammar(
        self, firsts: Words = _FREE, others: Words = _FREE, unambiguous: bool = True
    ) -> Grammar:
        return self._grammar(firsts, others, unambiguous and self.space == MH4)

    @_remember
    def _grammar(self, firsts: Words, others: Words, one_word: bool) -> Grammar:
        def factor() -> Grammar:
            from ncdigraphs.grammar.factoring import grammar_of

            classes = self._classes(firsts, others, one_word)
            with self._blame():
                return grammar_of(classes)

        return cached(Grammar, [self._fingerprint(), firsts, others, one_word], factor)

    @_remember
    def plan(self, firsts: Words, others: Words, unambiguous: bool) -> "Plan":
        from ncdigraphs.kernels.plan import Plan

        return Plan(self.grammar(firsts, others, unambiguous), colours=len(others))

    @_remember
    def plan_outside(self, other: "Definition", pairs: "tuple[Pairs, Pairs]") -> "Plan | None":
        """The parser's rules for the members that `other` lacks, or None if there are none. Each
        colour of the first vertex, and of the others, is a pair of constraints: here and there.
        """
        from ncdigraphs.grammar.classes import intersection
        from ncdigraphs.grammar.factoring import grammar_of
        from ncdigraphs.kernels.plan import Plan

        def side(definition: Definition, which: int) -> "Classes":
            wanted = [[pair[which] for pair in group] for group in pairs]
            known = [tuple(sorted(set(group))) for group in wanted]
            classes = definition.classes(known[0], known[1])
            colours = (map(own.index, group) for own, group in zip(known, wanted, strict=True))
            return classes.recoloured(*colours).within(self.space)

        lacking = side(other, 1).judging(lambda verdict: [not any(verdict)])
        with self._blame():
            outside = intersection([side(self, 0), lacking])
            if not any(map(any, outside.verdicts)):
                return None
            return Plan(grammar_of(outside), colours=len(pairs[1]))

    @_remember
    def bans(self, constraints: "Constraints") -> "Bans":
        """The arcs that a word with these constraints cannot have."""
        from ncdigraphs.grammar.lexicon import bans_of

        check_words(constraints, self.space)
        tags = self.compiler.shipped().compile("Hlat")
        return bans_of(word_automaton(self.compiler, constraints), tags)

    def _fingerprint(self) -> list[object]:
        formulas = [formula.text for formula in self.formulas]
        return [self.compiler.fingerprint(), formulas, self.axioms, self.space.name]

    @contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except LimitError as error:
            parts = [*self.parts(), *[WIDER] * (self.space == MH4)]
            raise LimitError(f"{', '.join(parts) or 'digraph'}: {error}") from None
