"""`repair`."""

from collections import Counter
from typing import TYPE_CHECKING

import click

from ncdigraphs._errors import InputError
from ncdigraphs.cli import options
from ncdigraphs.cli.output import binary_output, fall_short, note, progress
from ncdigraphs.cli.reading import require_tags, warn_of, where
from ncdigraphs.corpora import conll
from ncdigraphs.corpora.corpus import Corpus, rewrite
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.families.family import definition_of
from ncdigraphs.logic.spelling import Spelling

if TYPE_CHECKING:
    from ncdigraphs.corpora.repair import Outcome

_SENTENCES_AT_A_TIME = 1000


@click.command()
@click.argument("file")
@options.family_option(required=False, default="spanning-tree+valid-ud")
@options.encoding
@options.output
def repair(
    file: str, name: str, axioms: tuple[str, ...], encoding: str | None, output: str | None
) -> None:
    """Change the fewest HEAD and DEPREL cells that make each tree of a CoNLL-U file valid.

    The trees may be broken in any way. Everything else stays byte for byte, and -o may name the
    input. Each change is listed on standard error, after the rules that its sentence broke.

    A sentence that cannot be mended is left as it is, and reported; the exit status is then 2.
    """
    from ncdigraphs.corpora.repair import Repair, record_of  # It brings in NumPy.

    family = options.load_family(name, axioms)
    definition, repairs, tally = definition_of(family), Repair(family), Counter[str]()
    spelling = Spelling(definition.rules())
    corpus = Corpus(file, "basic", True, encoding, lenient=True)

    def mended(sentences: list[Sentence]) -> list[str]:
        if not tally:
            record = sentences[0]._record
            if not isinstance(record, conll.Graph) or not record.has_column("DEPREL"):
                raise InputError(f"{corpus.name} is {corpus.format}; repair needs HEAD and DEPREL")
            require_tags(family, corpus.name, (sentence._tokens for sentence in sentences))
        texts = {sentence: sentence._text(frozenset()) for sentence in sentences}
        for sentence, outcome in repairs.outcomes(sentences).items():
            note(f"{where(corpus.name, sentence)}{printable(_account(sentence, outcome))}")
            record = record_of(sentence)
            cells = {(each.word - 1, each.column): each.new for each in outcome.changes}
            texts[sentence] = record.with_cells(cells)
            tally["cells"] += len(cells)
            tally["changed" if cells else "left"] += 1
            tally["unproved"] += outcome.fewest < len(cells)
            tally["deps"] += bool(cells) and set(record.cells("DEPS")) != {"_"}
            tally["tags"] += bool(cells) and any(map(definition.lacks_tags, zip(sentence._tokens)))
        for sentence in sentences:
            spelling.see_sentence(sentence)
        tally["sentences"] += len(sentences)
        done(corpus.position)
        return list(texts.values())

    with (
        binary_output(output) as stream,
        progress(corpus.name, corpus.size, beside_output=output is None) as done,
    ):
        rewrite(corpus, stream, mended, _SENTENCES_AT_A_TIME)
        stream.flush()
    warn_of(spelling, corpus.name)
    changed = "1 cell" if tally["cells"] == 1 else f"{tally['cells']} cells"
    note(f"Changed {changed}, in {tally['changed']} of {tally['sentences']} sentences.")
    if tally["unproved"]:
        note(f"Repairs that are not proved smallest: {tally['unproved']}.")
    if tally["deps"]:
        note(f"Note: DEPS was left as it was, in {tally['deps']} of the changed sentences.")
    if tally["tags"]:
        note(
            f"Warning: {tally['tags']} of the changed sentences have a word with no valid UPOS, "
            "which may have cost it a right label."
        )
    if tally["left"]:
        fall_short()
        note(f"Left as they were, outside {family.name}: {tally['left']}.")


def _account(sentence: Sentence, outcome: "Outcome") -> str:
    """What follows a sentence's name in the report."""
    if outcome.refusal:
        return f" is left as it is: {outcome.refusal}"
    rules = dict.fromkeys(failure.rule or f"not {failure.axiom}" for failure in outcome.failures)
    changes = (
        f"{sentence._name_of(word)} {column} {old or '(empty)'} -> {new}"
        for word, column, old, new in outcome.changes
    )
    account = f": {', '.join(rules)}: {', '.join(changes)}"
    if outcome.fewest < len(outcome.changes):
        account += f" (not proved smallest: at least {outcome.fewest} cells must change)"
    return account
