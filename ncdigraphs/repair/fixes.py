"""Applying the fixes of `fst/ud-fixes.mso` and of users' files, at the faults of their rules."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from ncdigraphs._errors import LimitError
from ncdigraphs.grammar.parts import Space
from ncdigraphs.logic.checking import Checker
from ncdigraphs.logic.formulas import Fix, written_out
from ncdigraphs.logic.queries import Values
from ncdigraphs.logic.rules import Rule
from ncdigraphs.repair.tree import Cell, Tree


class Fixed(NamedTuple):
    tree: Tree
    cells: dict[Cell, Fix]  # Each cell that was changed, with the fix that did it.


class _Judged:
    """A tree, indexed for a checker's queries, and the words at fault under each rule."""

    def __init__(self, tree: Tree, checker: Checker) -> None:
        self.tree, self.graph = tree, checker.queries.indexed(tree.structure)
        self.at_fault = cache(
            partial(checker.words_at_fault, graph=self.graph, structure=tree.structure)
        )


class Fixer:
    """`fixes` are in the order in which they are tried, each with a rule that it serves."""

    def __init__(self, fixes: Sequence[tuple[Fix, Rule]], space: Space) -> None:
        self._fixes = fixes
        self._checker = Checker([rule for _, rule in fixes], space)
        self._matches = {
            fix: self._checker.queries.matcher(written_out(fix.pattern), _variables(fix))
            for fix, _ in fixes
        }

    def apply(self, tree: Tree) -> Fixed:
        """Go through the fixes again and again until none applies. That ends, since no cell is
        changed twice. Where matching passes its limit, the fixes so far stand.
        """
        before, judged, changed = None, _Judged(tree, self._checker), dict[Cell, Fix]()
        with suppress(LimitError):
            while judged is not before:
                before = judged
                for fix, rule in self._fixes:
                    while step := next(self._steps(fix, rule, judged, changed), None):
                        judged, cells = step
                        changed |= dict.fromkeys(cells, fix)
        return Fixed(judged.tree, changed)

    def _steps(
        self, fix: Fix, rule: Rule, judged: _Judged, changed: dict[Cell, Fix]
    ) -> Iterator[tuple[_Judged, list[Cell]]]:
        """Each way to apply a fix once, from the left: the new tree, and the cells that differ."""
        tree, at_fault = judged.tree, judged.at_fault(rule)
        if not at_fault:
            return
        graph, matches = judged.graph, self._matches[fix]
        words = sum(1 << word for word in at_fault)
        for values in chain(matches(graph, words), matches(graph, graph.everyone ^ words)):
            if at_fault.isdisjoint(values[name] for name in _variables(fix)):
                continue
            cells = _new_cells(fix, values, tree)
            if not cells or not changed.keys().isdisjoint(cells):
                continue
            new = tree.with_cells(cells)
            if any(_does_harm(tree, new, cell) for cell in cells):
                continue
            result = _Judged(new, self._checker)
            # A word that is not at fault itself may change only if that mends a fault.
            if any(word in at_fault for word, _ in cells) or at_fault - result.at_fault(rule):
                yield result, list(cells)


def _variables(fix: Fix) -> list[str]:
    """Those of the right side: the words that it changes, and then their heads."""
    names = [each.word for each in fix.settings]
    names += [each.value for each in fix.settings if each.column == "HEAD"]
    return [name for name in dict.fromkeys(names) if name in fix.pattern.free]


def _new_cells(fix: Fix, values: Values, tree: Tree) -> dict[Cell, str]:
    """The cells that a fix changes for these words. It changes none if the file lacks one."""
    cells: dict[Cell, str] = {}
    for variable, column, value in fix.settings:
        cell = values[variable], column
        if values[variable] == 0 or column not in tree.columns:
            return {}
        if column == "HEAD":
            cells[cell] = str(values[value])
        elif column == "FEATS":
            cells[cell] = _with_item(cells.get(cell, tree[cell]), value)
        else:
            cells[cell] = value
    return {cell: new for cell, new in cells.items() if new != tree[cell]}


def _with_item(feats: str, item: str) -> str:
    """UD sorts the features without regard to case."""
    key = item.partition("=")[0]
    others = [each for each in feats.split("|") if each.partition("=")[0] not in (key, "_", "")]
    return "|".join(sorted([*others, item], key=str.lower))


def _does_harm(old: Tree, new: Tree, cell: Cell) -> bool:
    """Whether a changed cell makes a cycle, or is at odds with DEPS."""
    word, column = cell
    heads = old.heads_for(word, new[word, "DEPREL"])
    if heads is not None and new[word, "HEAD"] not in heads:
        return True
    return column == "HEAD" and new.is_in_cycle(word)
