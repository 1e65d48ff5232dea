"""`classify`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import click

from ncdigraphs._family import Family, definition_of, structure_of
from ncdigraphs.cli import options
from ncdigraphs.cli.output import answer_no, note, progress, write_lines
from ncdigraphs.cli.reading import Reading, Remarks, corpus_options, sentences_for
from ncdigraphs.corpora.corpus import Corpus
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.families.explain import BASIC, failures, outside_space
from ncdigraphs.families.names import FAMILIES
from ncdigraphs.grammar.parts import MH4, NONCROSSING
from ncdigraphs.graphs import notation
from ncdigraphs.graphs.brackets import first_crossing
from ncdigraphs.rules.shipped import FORMULAS


@click.command()
@click.argument("source", metavar="GRAPH|FILE", nargs=-1, required=True)
@options.family_option(required=False)
@corpus_options
def classify(
    source: tuple[str, ...],
    name: str | None,
    axioms: tuple[str, ...],
    reading: Reading,
) -> None:
    """Say which axioms a graph satisfies, and why not the others.

    GRAPH is a bracket string or a list of arcs. For a FILE, list the sentences that are outside
    the family. With no --family, list those that have crossing arcs or a self-loop, and say
    which of them are not MH4 either; with --root, that finds the non-projective trees. Axioms on
    labels, such as ud, see the arcs' labels, and valid-ud sees the words too.

    With --family or --axioms, the exit status is 1 if any graph is outside.
    """
    is_check = name is not None or bool(axioms)
    on_outsider = answer_no if is_check else lambda: None
    if options.is_inline_graph(source[0]):
        family = options.load_family(name if is_check else "+".join(FORMULAS), axioms)
        sentence = reading.inline(source, family)
        if any(sentence.labels.values()):
            options.explain_rooted(reading.root, family)
        is_member = sentence in family
        if not is_member:
            on_outsider()
        write_lines(_classify_graph(sentence, family, is_member, is_check))
        return
    family = options.load_family(name, axioms)
    options.explain_rooted(reading.root, family)
    for path in source:
        corpus = reading.corpus(path, lenient=is_check)
        write_lines(_outsiders(corpus, family, on_outsider, is_check))


def _classify_graph(
    sentence: Sentence, family: Family, is_member: bool, is_check: bool
) -> Iterator[str]:
    graph, definition = sentence.graph, definition_of(family)
    structure = structure_of(sentence, family)
    found = {failure.axiom: failure for failure in failures(structure, definition)}
    yield notation.write_arcs(graph.n, graph.arcs)
    is_in_space = BASIC[definition.space] not in found
    crosses = first_crossing(graph.arcs) is not None
    symbols = graph.encode(latent=True).split() if is_in_space and not crosses else []
    spaces = [] if is_in_space and definition.space == NONCROSSING else [definition.space]
    if crosses and not is_check:
        spaces.append(MH4)
        if beyond := outside_space(graph, MH4):
            found[beyond.axiom] = beyond
    rows = [
        *map(BASIC.__getitem__, spaces),
        *(definition.parts() if is_in_space else family.axioms),
    ]
    if symbols:
        yield " ".join(symbols)
    yield ""
    width = max(map(len, rows), default=0)
    for axiom in rows:
        failure = found.get(axiom)
        yield f"{axiom:{width}}  " + (f"no: {failure.witness.describe()}" if failure else "yes")
        if failure and failure.pattern is not None:
            yield f"{'':{width}}      {_pattern(symbols, failure.pattern)}"
    if rows:
        yield ""
    if is_check:
        yield f"{'in' if is_member else 'not in'} {family.name}"
    else:
        basic, suffix = (BASIC[MH4], f"+{MH4.name}") if crosses else (BASIC[NONCROSSING], "")
        names = [
            name + suffix for name, own in FAMILIES.items() if not found.keys() & {basic, *own}
        ]
        yield f"families: {', '.join(names) or 'none'}"


def _pattern(symbols: list[str], pattern: slice) -> str:
    if not symbols:
        return "the empty string is forbidden"
    first, last = pattern.start + 1, pattern.stop
    where = f"symbol {first}" if first == last else f"symbols {first}-{last}"
    edge = ", at the start" if first == 1 else ", at the end" if last == len(symbols) else ""
    return f"forbidden pattern ({where}{edge}): {' '.join(symbols[pattern])}"


@dataclass
class _Census:
    """The counts that `classify` prints for a file when it is given no family."""

    crossing: int = 0
    self_loops: int = 0
    not_mh4: int = 0
    crossing_only_with_root: int = 0

    def add(self, sentence: Sentence) -> None:
        self.self_loops += any(head == dependent for head, dependent in sentence.arcs)
        if first_crossing(sentence.arcs):
            self.crossing += 1
        elif sentence.tops and sentence.ids[0] != "0":
            arcs = {(head + 1, dependent + 1) for head, dependent in sentence.arcs}
            arcs.update((0, top + 1) for top in sentence.tops)
            self.crossing_only_with_root += first_crossing(frozenset(arcs)) is not None

    def summary(self, total: int) -> Iterator[str]:
        loops = f", and {self.self_loops} a self-loop" if self.self_loops else ""
        yield f"{self.crossing} of {total} graphs have crossing arcs{loops}"
        if self.crossing or self.self_loops:
            yield f"{self.not_mh4} of those are not MH4 either"
        if more := self.crossing_only_with_root:
            yield (
                f"{more} more {'crosses' if more == 1 else 'cross'} only with --root: "
                "an arc passes over the root, which makes a tree non-projective too"
            )


def _outsiders(
    corpus: Corpus, family: Family, on_outsider: Callable[[], None], is_check: bool
) -> Iterator[str]:
    total = outside = 0
    census = _Census()
    remarks = Remarks(corpus, family)
    with progress(corpus.name, corpus.size, beside_output=True) as done:
        for sentence in sentences_for(family, corpus):
            total += 1
            remarks.see(sentence)
            done(corpus.position)
            if not is_check:
                census.add(sentence)
            flaw = sentence._record.flaw
            if flaw or sentence not in family:
                outside += 1
                on_outsider()
                found = list(failures(structure_of(sentence, family), definition_of(family)))
                if not is_check and (beyond := outside_space(sentence.graph, MH4)):
                    census.not_mh4 += 1
                    found.append(beyond)
                reasons = [flaw[0]] if flaw else []
                reasons += dict.fromkeys(failure.describe(sentence._name_of) for failure in found)
                yield f"{printable(sentence.id)}\t{printable('; '.join(reasons))}"
    summary = [f"{outside} of {total} graphs are outside {family.name}"]
    for line in summary if is_check else census.summary(total):
        note(f"{corpus.name}: {line}")
    remarks.tell()
