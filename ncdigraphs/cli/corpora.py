"""`coverage` and `project`."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ncdigraphs._errors import Error
from ncdigraphs.cli import options, tables
from ncdigraphs.cli.output import binary_output, note, progress, write_lines
from ncdigraphs.cli.reading import Reading, Remarks, corpus_options, where
from ncdigraphs.corpora.corpus import rewrite, sentence_batches
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.families.names import FAMILIES

if TYPE_CHECKING:
    from ncdigraphs.corpora.coverage import Coverage

_SENTENCES_AT_A_TIME = 2048


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "-f", "--family", "names", metavar="F", multiple=True, help="Add this family. Repeatable."
)
@options.axioms
@corpus_options
@options.format_option("text", "json", "csv", "markdown")
@options.output
def coverage(
    files: tuple[str, ...],
    names: tuple[str, ...],
    axioms: tuple[str, ...],
    reading: Reading,
    form: str,
    output: str | None,
) -> None:
    """Show how much of a corpus each family holds.

    For each named family: the graphs that are members, and the arcs that the best member keeps,
    which is the ceiling on a parser's recall. --axioms applies to each --family, which may have
    mh4. The graphs that are noncrossing, and those that are MH4, are always counted.
    """
    extra = [options.unlabelled_family(name, axioms) for name in names or ["digraph"]]
    options.explain_rooted(reading.root, *extra)
    families = list({f.name: f for f in [*map(options.load_family, FAMILIES), *extra]}.values())

    from ncdigraphs.corpora.coverage import Coverage  # It brings in NumPy.

    reports: dict[str, Coverage] = {}
    total = Coverage(families)
    are_distinct = len({Path(path).name for path in files}) == len(files)
    for path in files:
        corpus = reading.corpus(path)
        title = f"{Path(corpus.name).name if are_distinct else corpus.name}:{reading.layer}"
        report = reports[title] = Coverage(families)
        remarks = Remarks(corpus, *families)
        with progress(corpus.name, corpus.size) as done:
            for sentences in sentence_batches(corpus, _SENTENCES_AT_A_TIME):
                report.add(sentences, reading.root, partial(_past_limit, corpus.name))
                for sentence in sentences:
                    remarks.see(sentence)
                done(corpus.position)
        remarks.tell()
        total += report
    if form == "json":
        records = {title: _record(report) for title, report in reports.items()}
        write_lines([json.dumps(_record(total) | records, indent=1, ensure_ascii=False)], output)
        return
    reports |= {"total": total} if len(files) > 1 else {}
    write_lines(_as_csv(reports) if form == "csv" else _as_tables(reports, form), output)


def _past_limit(source: str, sentence: Sentence, error: Error) -> None:
    note(f"{where(source, sentence)} is not parsed: {error.from_one}")


def _record(report: "Coverage") -> dict[str, object]:
    return {
        "graphs": report.graphs,
        "arcs": report.arcs,
        "noncrossing": report.noncrossing,
        "mh4": report.mh4,
        "self_loops": report.self_loops,
        "narrowest": report.narrowest(),
        "families": {family.name: report.members[family.name] for family in report.families},
        "arcs_kept": {family.name: report.arcs_kept[family.name] for family in report.families},
        "unparsed": dict(+report.unparsed),
    }


def _as_csv(reports: dict[str, "Coverage"]) -> Iterator[str]:
    rows = [["file", "family", "members", "graphs", "noncrossing", "arcs_kept", "arcs", "mh4"]]
    for title, report in reports.items():
        for name in (family.name for family in report.families):
            graphs = report.members[name], report.graphs, report.noncrossing
            arcs = report.arcs_kept[name], report.arcs
            rows.append([title, name, *map(str, (*graphs, *arcs, report.mh4))])
    return tables.comma_separated(rows)


def _share(part: int, whole: int) -> str:
    """A percentage, which is never rounded up to 100 or down to 0."""
    if not whole:
        return ""
    percent = 100 * part / whole
    return f"{min(max(percent, 0.1), 99.9) if 0 < part < whole else percent:.1f} %"


def _as_tables(reports: dict[str, "Coverage"], form: str) -> Iterator[str]:
    escape = tables.markdown_text if form == "markdown" else printable
    for number, (title, report) in enumerate(reports.items()):
        crossing = report.graphs - report.noncrossing
        yield from [""] * bool(number)
        yield escape(f"{title}: {report.graphs} graphs, {report.arcs} arcs.")
        if not report.graphs:
            continue
        share = _share(crossing, report.graphs)
        yield f"{crossing} ({share}) have crossing arcs, so are in no family without mh4."
        if report.self_loops:
            share = _share(report.self_loops, report.graphs)
            yield f"{report.self_loops} ({share}) have a self-loop, so are in no family."
        if narrowest := report.narrowest():
            loops = report.noncrossing - report.members["digraph"]
            but = f", but for {loops} with a self-loop," if loops else ""
            yield escape(f"The narrowest family that holds the others{but} is {narrowest}.")
        yield f"{report.mh4} ({_share(report.mh4, report.graphs)}) of all the graphs are MH4."
        if unparsed := max(report.unparsed.values(), default=0):
            yield f"Arcs kept leaves out up to {unparsed} of the graphs, past the parser's limit."
        rows = [("family", "members", "of graphs", "arcs kept", "of arcs")]
        for name in (family.name for family in report.families):
            members, kept = report.members[name], report.arcs_kept[name]
            shares = _share(members, report.graphs), _share(kept, report.arcs)
            rows.append((name, str(members), shares[0], str(kept), shares[1]))
        yield from ("", *(tables.markdown if form == "markdown" else tables.text)(rows))


@click.command()
@click.argument("file")
@options.family_option()
@corpus_options
@options.output
def project(
    file: str,
    name: str,
    axioms: tuple[str, ...],
    reading: Reading,
    output: str | None,
) -> None:
    """Cut a corpus down to a family. Each graph keeps a largest subgraph that is a member.

    Everything else stays byte for byte, and -o may name the input. A graph that has no subgraph
    in the family, or is past the parser's limit, is left as it is, and reported.
    """
    family = options.unlabelled_family(name, axioms)
    options.explain_rooted(reading.root, family)
    corpus = reading.corpus(file)
    remarks = Remarks(corpus, family)

    from ncdigraphs.corpora.projection import Projection  # It brings in NumPy.

    def report(sentence: Sentence) -> None:
        note(f"{where(corpus.name, sentence)} has no subgraph in {family.name}")
        remarks.try_without_singletons(sentence, has_subgraph)

    def has_subgraph(sentence: Sentence) -> bool:
        trial = Projection(family, reading.root, lambda _: None, lambda *_: None)
        trial.arcs_to_drop([sentence])
        return not trial.left_outside

    projection = Projection(family, reading.root, report, partial(_past_limit, corpus.name))
    with (
        binary_output(output) as stream,
        progress(corpus.name, corpus.size, beside_output=output is None) as done,
    ):

        def cut_down(sentences: list[Sentence]) -> list[str]:
            done(corpus.position)
            for sentence in sentences:
                remarks.see(sentence)
            return list(map(Sentence._text, sentences, projection.arcs_to_drop(sentences)))

        rewrite(corpus, stream, cut_down)
        stream.flush()
    note(
        f"Dropped {projection.dropped} of {projection.arcs} arcs, "
        f"in {projection.changed} of {projection.graphs} graphs."
    )
    if projection.left_outside:
        note(f"Left as they were, outside {family.name}: {projection.left_outside}.")
    if projection.cut_off:
        words = "1 word" if projection.cut_off == 1 else f"{projection.cut_off} words"
        parts = dict.fromkeys(["rooted", *name.split("+")])
        rooted = "+".join(part for part in parts if part != "digraph")
        note(
            f"That left {words} unreachable from a root. "
            f"With --root --family {rooted}, no word is cut off."
        )
    remarks.tell()
