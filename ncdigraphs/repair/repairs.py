"""Repairing the trees of a file: first the fixes, and then the fewest further cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import floor
from typing import Literal, NamedTuple

import numpy as np

from ncdigraphs._errors import Error, InputError, LimitError
from ncdigraphs._family import Family, definition_of
from ncdigraphs.families.automata import accepts
from ncdigraphs.families.explain import Failure, failures, failures_of_arcs
from ncdigraphs.kernels.interface import Floats
from ncdigraphs.logic.formulas import Fix
from ncdigraphs.parsing.grouping import by_length, isolating_errors
from ncdigraphs.parsing.scores import check_length
from ncdigraphs.repair.fixes import Fixer
from ncdigraphs.repair.guesses import Guesses
from ncdigraphs.repair.nearest import most_words, nearest_trees, obstacles
from ncdigraphs.repair.tree import Cell, Tree

# "fewest" changes only HEAD and DEPREL, and lets the fixes choose among equally small repairs.
Mode = Literal["fewest", "fixes", "fixes-only"]

_ARCS_AT_A_TIME = 10_000
# How much likelier a cell is, in nats, if a fix would write it. That outweighs any guess.
_BY_A_FIX = 30


class Change(NamedTuple):
    word: int
    column: str
    old: str
    new: str
    is_guess: bool


@dataclass(eq=False)
class Outcome:
    """What becomes of a sentence that is not valid as it stands."""

    given: Tree
    name_of: Callable[[int], str]  # What a message calls a vertex.
    start: Tree  # What the search for the fewest cells starts from.
    fixed: Tree  # With the fixes, whether or not the repair takes them.
    fixes: dict[Cell, Fix] = field(default_factory=dict)  # The fix that changed each cell.
    broken: list[str] = field(default_factory=list)  # The rules that the given tree breaks.
    at_fault: set[int] | None = None  # The words at fault after the fixes, if `start` is invalid.
    guessed: dict[Cell, str] = field(default_factory=dict)  # What the search has changed.
    fewest: int = 0  # The search could not have changed fewer cells than this.
    refusal: str | None = None  # Why the sentence is left as it is.
    left: list[Failure] = field(default_factory=list)  # What is still wrong after fixes alone.

    def changes(self) -> Iterator[Change]:
        """In the order of the file."""
        result = self.given if self.refusal else self.start.with_cells(self.guessed)
        for word in range(1, len(result.tokens) + 1):
            for column in result.columns:
                cell = word, column
                if (old := self.given[cell]) != (new := result[cell]):
                    yield Change(word, column, old, new, is_guess=new != self.fixed[cell])


class Repairs:
    """It learns from each batch of sentences what is usual in their file."""

    def __init__(self, family: Family, mode: Mode, is_writable: Callable[[str], bool]) -> None:
        self._family, self._definition = family, definition_of(family)
        if not self._definition.has_only_trees:
            raise InputError(
                f"a repair needs a family of trees with directions, which {family.name} is not; "
                "start the name with spanning-tree, projective-tree or out-tree+mh4 instead"
            )
        self._mode, self._is_writable, self._guesses = mode, is_writable, Guesses()
        self._fixer = Fixer(self._definition)
        self.fixes = self._fixer.fixes

    def outcomes(
        self, trees: Sequence[Tree], names: Sequence[Callable[[int], str]]
    ) -> list[Outcome | None]:
        """For each of the next sentences of a file its outcome, or None if it is valid."""
        outcomes = list(map(self._after_fixes, trees, names))
        if self._mode == "fixes-only":
            return outcomes
        mendable = [each for each in outcomes if each and not each.refusal]
        valid = (tree for tree, outcome in zip(trees, outcomes, strict=True) if not outcome)
        self._guesses.learn((tree, set()) for tree in valid)
        self._guesses.learn((each.fixed, each.at_fault or set()) for each in mendable)
        waiting = (each for each in mendable if each.at_fault is not None)
        for group in by_length(waiting, lambda each: each.start.structure.n, _ARCS_AT_A_TIME):
            for part, result in isolating_errors(self._search, group):
                if isinstance(result, Error):
                    part[0].refusal = result.from_one
        return outcomes

    def _after_fixes(self, given: Tree, name_of: Callable[[int], str]) -> Outcome | None:
        tree, definition = given.stripped(), self._definition
        outcome = Outcome(given, name_of, start=tree, fixed=tree)
        try:
            judgement = self._fixer.checker.judge(tree.structure)
            of_arcs = self._broken_axioms(tree)
            if not (broken := of_arcs + [rule.name for rule in judgement.broken()]):
                return None if tree is given else outcome
            if lack := definition.lacks_tags(tree.tokens):
                raise InputError(f"{lack}, and it has none")
            outcome.broken = broken
            outcome.fixed, judgement, outcome.fixes = self._fixer.apply(tree, judgement)
            if self._mode != "fewest" and outcome.fixes:
                outcome.start = outcome.fixed
                if outcome.fixed.columns["HEAD"] != tree.columns["HEAD"]:
                    of_arcs = self._broken_axioms(outcome.fixed)
                broken = of_arcs + [rule.name for rule in judgement.broken()]
            if broken and self._mode == "fixes-only":
                outcome.left = list(failures(outcome.start.structure, definition))
            elif broken:
                outcome.at_fault = set().union(*map(judgement.words_at_fault, judgement.broken()))
        except (InputError, LimitError) as error:
            outcome.refusal = error.from_one
        return outcome

    def _broken_axioms(self, tree: Tree) -> list[str]:
        """Those on arcs alone, as the report names them."""
        if accepts(self._definition, graph := tree.structure.graph):
            return []
        return [f"not {each.axiom}" for each in failures_of_arcs(graph, self._definition)]

    def _search(self, group: tuple[Outcome, ...]) -> None:
        """Give each outcome its guesses, or else its refusal."""
        known = dict.fromkeys(self._guesses.labels + self._definition.named_labels)
        usable = list(filter(self._is_writable, known))
        own = (label for outcome in group for label in outcome.start.columns["DEPREL"])
        labels, n = list(dict.fromkeys([*usable, *own])), group[0].start.structure.n
        check_length(n, self._definition.space)
        if n - 1 > (most := most_words(labels)):
            raise LimitError(f"with {len(labels)} labels, a repair takes up to {most} words")
        scores = [self._scores(outcome, labels, len(usable)) for outcome in group]
        tokens = [outcome.start.structure.tokens for outcome in group]
        found = nearest_trees(self._family, scores, labels, tokens)
        for at, outcome in enumerate(group):
            arcs, bound = found[at]
            if not arcs:
                why = obstacles(self._family, scores[at], labels, tokens[at], outcome.name_of)
                outcome.refusal = f"no change of HEAD and DEPREL can mend it: {why}"
                continue
            cells = {(word, "HEAD"): str(head) for head, word, _ in arcs}
            cells |= {(word, "DEPREL"): labels[label] for _, word, label in arcs}
            outcome.guessed = {at: new for at, new in cells.items() if new != outcome.start[at]}
            outcome.fewest = len(cells) - floor(bound)

    def _scores(self, outcome: Outcome, labels: list[str], usable: int) -> Floats:
        """1 for each cell that is kept, and from 1/4 to 3/4 in all for the choice among equals. The
        labels after the `usable` ones can only be kept.
        """
        tree, fixed = outcome.start, outcome.fixed
        scores, n = self._guesses.scores(tree, labels), tree.structure.n
        for word, column in outcome.fixes:
            if (new := fixed[word, column]) != tree[word, column]:
                if column == "HEAD":
                    scores[int(new), word] += _BY_A_FIX
                elif column == "DEPREL" and new in labels:
                    scores[:, word, labels.index(new)] += _BY_A_FIX
        scores -= scores.min()
        scores *= 0.5 / max(scores.max(), 1)
        scores += 0.25
        scores /= n - 1
        is_kept = np.array(labels) == np.array(tree.columns["DEPREL"])[:, None]
        scores[:, 1:] += np.where(is_kept, 1, np.where(np.arange(len(labels)) < usable, 0, -np.inf))
        for head, word in tree.structure.arcs:
            scores[head, word] += 1
        for at, label in enumerate(labels):
            for word in range(1, n) if label.startswith("goeswith") else ():
                if (heads := tree.heads_for(word, label)) is not None:
                    scores[[str(head) not in heads for head in range(n)], word, at] = -np.inf
        return scores
