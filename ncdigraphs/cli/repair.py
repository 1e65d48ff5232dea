"""`repair`."""

import gc
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import starmap
from typing import TYPE_CHECKING

import click

from ncdigraphs._errors import InputError
from ncdigraphs._family import Family, definition_of
from ncdigraphs.cli import options
from ncdigraphs.cli.output import binary_output, fall_short, note, progress
from ncdigraphs.cli.reading import require_tags, warn_of, where
from ncdigraphs.corpora.cells import is_writable
from ncdigraphs.corpora.corpus import Corpus, rewrite
from ncdigraphs.corpora.formats import conll
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.logic.structures import relation_of
from ncdigraphs.repair.tree import Tree
from ncdigraphs.rules.spelling import Spelling

if TYPE_CHECKING:
    from ncdigraphs.repair.repairs import Change, Mode, Outcome

_SENTENCES_AT_A_TIME = 1000
# A file is taken to be in another scheme if several labels that UD lacks have this share of it.
_SHARE_OF_OTHER_LABELS = 0.05
_KINDS = {False: "fix", True: "guess"}

# What is said at the end of each kind of sentence, if there were any.
_CLOSING_NOTES = {
    "unproved": "Repairs that are not proved smallest: {}.",
    "deps": "Note: DEPS was left as it was, in {} of the changed sentences.",
    "tags": "Note: in {} of the changed sentences, --fixes would mend a tag or a feature instead.",
    "untagged": "Warning: {} of the changed sentences have a word with no valid UPOS, "
    "which may have cost it a right label.",
    "invalid": "Still invalid, for a person to judge: {}.",
    "left": "Left as they were, outside {family}: {}.",
}


@click.command()
@click.argument("file")
@click.option(
    "--fixes",
    is_flag=True,
    help="Apply the usual fixes first, which may change UPOS and FEATS. Use this for a treebank.",
)
@click.option("--fixes-only", is_flag=True, help="Apply the fixes, and list what is still invalid.")
@options.family_option(required=False, default="spanning-tree+valid-ud")
@options.encoding
@options.output
def repair(
    file: str,
    fixes: bool,
    fixes_only: bool,
    name: str,
    axioms: tuple[str, ...],
    encoding: str | None,
    output: str | None,
) -> None:
    """Make each tree of a CoNLL-U file valid.

    With no option, it changes the fewest HEAD and DEPREL cells. All other cells stay byte for byte,
    and -o may name the input. Each change is listed on standard error as a fix or a guess, after
    the rules that its sentence broke. A guess is as often wrong as right, or worse, so if you have
    a parser's scores, decode from those with `ncfst parse`.

    A sentence that is not made valid is reported, and the exit status is then 2.
    """
    if fixes and fixes_only:
        raise InputError("give --fixes, which also guesses, or --fixes-only, but not both")
    mode: Mode = "fixes" if fixes else "fixes-only" if fixes_only else "fewest"
    # A batch is many small objects, and Python would spend a sixth of the time on looking for
    # cycles among them.
    gc.set_threshold(20_000)
    run = _Run(options.load_family(name, axioms), mode, file, encoding)
    corpus = run.corpus
    with binary_output(output) as stream:
        with progress(corpus.name, corpus.size, beside_output=output is None) as done:

            def mended(sentences: list[Sentence]) -> list[str]:
                done(corpus.position)
                return run.mended(sentences)

            rewrite(corpus, stream, mended, _SENTENCES_AT_A_TIME)
        stream.flush()
        warn_of(run.spelling, corpus.name)
        if output and _is_same_file(file, output) and (names := run.mistyped()):
            raise InputError(
                f"{output} was not overwritten: {', '.join(names)} led to changes, with a test "
                "that nothing in the file passes. Correct that test, or give -o another file"
            )
    for line in run.closing_notes():
        note(line)


def _is_same_file(file: str, output: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(0 if file == "-" else file, output)  # noqa: PTH121 (0 is stdin)
    return False


class _Run:
    """The repair of one file, and its report."""

    def __init__(self, family: Family, mode: "Mode", file: str, encoding: str | None) -> None:
        from ncdigraphs.repair.repairs import Repairs  # It brings in NumPy.

        self._family, self._definition, self._mode = family, definition_of(family), mode
        self._repairs = Repairs(family, mode, is_writable)
        self._tally, self._departures = Counter[str](), Counter[str]()
        self._acted: set[object] = set()  # The names of the rules, and the fixes, behind changes.
        self.spelling = Spelling(self._definition, self._repairs.fixes)
        self.corpus = Corpus(file, "basic", True, encoding, lenient=True, on_unreadable=self._skip)

    def _skip(self, error: InputError) -> None:
        fall_short()
        note(f"{error.from_one}; that sentence is left as it is")
        self._tally["unreadable"] += 1

    def mended(self, sentences: list[Sentence]) -> list[str]:
        records = list(map(self._record_of, sentences))
        trees = list(map(_tree_of, records))
        if not self._tally["sentences"]:
            require_tags(self._family, self.corpus.name, (tree.tokens for tree in trees))
            self._warn_of_other_scheme(trees)
        self._tally["sentences"] += len(sentences)
        outcomes = self._repairs.outcomes(trees, [sentence._name_of for sentence in sentences])
        each = zip(sentences, records, trees, outcomes, strict=True)
        return list(starmap(self._text, each))

    def _text(
        self, sentence: Sentence, record: conll.Graph, tree: Tree, outcome: "Outcome | None"
    ) -> str:
        self.spelling.see_sentence(tree.structure)
        self._departures.update(record.departures())
        changes = []
        if record.has_repeated_rows:
            self._report(sentence, "left", " is left as it is: a word has several rows")
        elif outcome:
            changes = self._seen(sentence, outcome)
        return record.with_cells({(each.word - 1, each.column): each.new for each in changes})

    def _record_of(self, sentence: Sentence) -> conll.Graph:
        record, corpus = sentence._record, self.corpus
        if not isinstance(record, conll.Graph) or not record.has_column("DEPREL"):
            raise InputError(f"{corpus.name} is {corpus.format}; repair needs HEAD and DEPREL")
        return record

    def _warn_of_other_scheme(self, trees: list[Tree]) -> None:
        if {"ud", "valid-ud"}.isdisjoint(self._family.axioms):
            return
        fixable = (atom for fix in self._repairs.fixes for atom in fix.pattern.tests)
        known = {"", "_", *self._definition.named_labels, *(n for a in fixable for n in a.test)}
        labels = [label.strip() for tree in trees for label in tree.columns["DEPREL"]]
        others = Counter(label for label in labels if relation_of(label) not in known)
        if len(others) > 1 and others.total() >= _SHARE_OF_OTHER_LABELS * len(labels):
            examples = ", ".join(label for label, _ in others.most_common(5))
            note(
                f"Warning: {self.corpus.name} has labels of another scheme than UD, such as "
                f"{printable(examples)}. A repair is no conversion: it will only guess at new "
                "labels, and keep that scheme's heads."
            )

    def _report(self, sentence: Sentence, kind: str, account: str) -> None:
        if kind in ("left", "invalid"):
            fall_short()
        self._tally[kind] += 1
        note(f"{where(self.corpus.name, sentence)}{printable(account)}")

    def _seen(self, sentence: Sentence, outcome: "Outcome") -> "list[Change]":
        """Report and count an outcome, and return its changes."""
        if outcome.refusal:
            self._report(sentence, "left", f" is left as it is: {outcome.refusal}")
        if changes := list(outcome.changes()):
            self._report(sentence, "changed", _account(outcome, changes))
            self._acted.update(outcome.broken, outcome.fixes.values())
            tally, tree = self._tally, outcome.start
            tally["cells"] += len(changes)
            tally["guesses"] += sum(change.is_guess for change in changes)
            tally["unproved"] += outcome.fewest < len(outcome.guessed)
            tally["deps"] += any(cell != "_" for cell in tree.columns.get("DEPS", ()))
            tally["tags"] += tree.tokens != outcome.fixed.tokens
            tally["untagged"] += any(self._definition.lacks_tags([each]) for each in tree.tokens)
        if outcome.left and not outcome.refusal:
            reasons = dict.fromkeys(each.describe(outcome.name_of) for each in outcome.left)
            self._report(sentence, "invalid", f" is still invalid: {'; '.join(reasons)}")
        return changes

    def mistyped(self) -> list[str]:
        """The user's rules and fixes that led to changes, with a test that nothing passed."""
        rules = (rule for rule in self._definition.rules if rule.name in self._acted)
        fixes = (fix for fix in self._repairs.fixes if fix in self._acted)
        suspects = {rule.formula: f"the rule {rule.name} in {rule.axiom}" for rule in rules}
        suspects |= {fix.pattern: f"the fix at {fix.where}" for fix in fixes}
        return [name for formula, name in suspects.items() if self.spelling.is_mistyped(formula)]

    def closing_notes(self) -> Iterator[str]:
        tally = self._tally
        cells = "1 cell" if tally["cells"] == 1 else f"{tally['cells']} cells"
        total = tally["sentences"] + tally["unreadable"]
        yield f"Changed {cells}, in {tally['changed']} of {total} sentences."
        if tally["cells"]:
            yield f"Fixes: {tally['cells'] - tally['guesses']}. Guesses: {tally['guesses']}."
        tally["left"] += tally["unreadable"]
        for kind, wording in _CLOSING_NOTES.items():
            if tally[kind]:
                yield wording.format(tally[kind], family=self._family.name)
        if self._departures:
            found = "; ".join(f"{what} ({count})" for what, count in self._departures.items())
            yield f"Note: the UD validator will still reject the sentences that have {found}."


def _tree_of(record: conll.Graph) -> Tree:
    names = filter(record.has_column, ("UPOS", "FEATS", "HEAD", "DEPREL", "DEPS"))
    return Tree({name: record.padded_cells(name) for name in names}, record.tokens())


def _account(outcome: "Outcome", changes: "list[Change]") -> str:
    """What follows a changed sentence's name in the report."""
    rules = dict.fromkeys(outcome.broken)
    listed = (
        f"{outcome.name_of(word)} {column} {_shown(old)} -> {new} ({_KINDS[is_guess]})"
        for word, column, old, new, is_guess in changes
    )
    account = f": {', '.join(rules) or 'white space'}: {', '.join(listed)}"
    if outcome.fewest < len(outcome.guessed):
        least = len(changes) - len(outcome.guessed) + outcome.fewest
        account += f" (not proved smallest: at least {least} cells must change)"
    return account


def _shown(cell: str) -> str:
    return repr(cell) if cell != cell.strip() else cell or "(empty)"
