"""Applying the fixes of `fst/ud-fixes.mso` and of users' files, at the faults of their rules."""

from contextlib import suppress
from itertools import chain

from ncdigraphs._errors import LimitError, ScriptError
from ncdigraphs.automata.sources import script_named
from ncdigraphs.families.explain import reported_rules
from ncdigraphs.logic.files import contents_of
from ncdigraphs.logic.formulas import Fix, conjuncts, written_out
from ncdigraphs.logic.structures import UPOS
from ncdigraphs.repair.tree import Cell, Tree
from ncdigraphs.rules.checking import Checker, Judgement
from ncdigraphs.rules.definition import Definition
from ncdigraphs.rules.queries import Values
from ncdigraphs.rules.rule import Rule
from ncdigraphs.rules.statements import shipped_statement


def fixes_of(definition: Definition) -> list[tuple[Fix, Rule]]:
    """The users' fixes and then the shipped ones, each with a rule of the family that it serves."""
    rules = {rule.formula.where: rule for rule in definition.rules}
    groups = [definition.statements[file.name].files for file in definition.formulas]
    shipped = shipped_statement(definition.compiler, "valid-ud").files
    groups.append((*shipped, script_named(definition.compiler.scripts, "ud-fixes.mso")))
    served = []
    for files in groups:
        for fix in contents_of(*files).fixes:
            named = (formula.where for formula in conjuncts(fix.name, fix.rule))
            own = [(fix, rules[where]) for where in named if where in rules]
            if not own and files[-1] in definition.formulas:
                raise ScriptError(f"{fix.where}: {fix.name} is no rule of this family")
            if "valid-ud" in definition.axioms:
                _require_ud_values(fix, definition.named_labels)
            served += own
    return served


def _require_ud_values(fix: Fix, labels: list[str]) -> None:
    """A misspelt tag would be written unnoticed, and a guess would replace a misspelt label."""
    for _, column, value in fix.settings:
        if column == "UPOS" and value not in UPOS:
            raise ScriptError(f"{fix.where}: this fix sets upos={value}, which is no tag of UD")
        if column == "DEPREL" and value.partition(":")[0] not in labels:
            raise ScriptError(f"{fix.where}: this fix sets {value}, which is no label of UD")


class Fixer:
    """Applies a family's fixes, in their order, to the trees that its `checker` has judged."""

    def __init__(self, definition: Definition) -> None:
        self._served, self.checker = fixes_of(definition), Checker(reported_rules(definition))
        self.fixes = [fix for fix, _ in self._served]
        self._matches = {
            fix: self.checker.queries.matcher(written_out(fix.pattern), _variables(fix))
            for fix in self.fixes
        }

    def apply(self, tree: Tree, judgement: Judgement) -> tuple[Tree, Judgement, dict[Cell, Fix]]:
        """The new tree, its judgement, and the fix that changed each cell.

        It goes through the fixes again and again until none applies. That ends, since no cell is
        changed twice. Where matching passes its limit, the fixes so far stand.
        """
        before, changed = None, dict[Cell, Fix]()
        with suppress(LimitError):
            while tree is not before:
                before = tree
                for fix, rule in self._served:
                    while judgement.breaks(rule) and (
                        step := self._step(fix, rule, tree, judgement, changed)
                    ):
                        tree, judgement, cells = step
                        changed |= dict.fromkeys(cells, fix)
        return tree, judgement, changed

    def _step(
        self, fix: Fix, rule: Rule, tree: Tree, judgement: Judgement, changed: dict[Cell, Fix]
    ) -> tuple[Tree, Judgement, list[Cell]] | None:
        """The first way to apply a fix once: the new tree, and the cells that differ."""
        graph, matches = judgement.graph, self._matches[fix]
        at_fault = judgement.words_at_fault(rule)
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
            result = judgement.after_change(new.structure)
            # A word that is not at fault itself may change only if that mends a fault.
            if any(word in at_fault for word, _ in cells) or at_fault - result.words_at_fault(rule):
                return new, result, list(cells)
        return None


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
