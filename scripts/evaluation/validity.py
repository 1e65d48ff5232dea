"""How accurate and how valid each decoder's trees are, and each repair's:

    python -m scripts.evaluation.validity [--corpus NAME SCORES PARSED GOLD]...

SCORES is a .npz file with an array [head, dependent, label] for each sentence, under its id, with
ROOT first, and the labels' names under the key 'labels'. PARSED has the best spanning trees of
those scores, with each arc's best label. It gives every decoder the words and tags, and it is the
file to repair. GOLD is the treebank. The default is the Russian and the English reference data.

LAS leaves out subtypes. A sentence is invalid if the UD validator finds an error in it at level 3.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from bisect import bisect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import ncdigraphs as nc
from scripts.data import ENGLISH, RUSSIAN, batches_by_length, read_scores, require
from scripts.evaluation.corrections import REPAIRS, repaired_by
from scripts.peers import UDAPI_FIXES, VALIDATOR, has, stanza

FAMILIES = "out-tree+mh4+ud", "spanning-tree+valid-ud", "projective-tree+valid-ud"

# The HEAD and DEPREL of each word, by its sentence's id and its vertex.
Cells = dict[tuple[str, int], tuple[int, str]]


class Corpus:
    """A model's scores and parses of a treebank."""

    def __init__(self, name: str, scores: Path, parsed: Path, gold: Path) -> None:
        self.name, self.parsed = name, parsed
        self.scores, self.labels = read_scores(scores)
        if not self.scores or self.labels is None:
            raise nc.InputError(f"{scores} needs sentences, and names under the key 'labels'")
        self.sentences = {sentence.id: sentence for sentence in read(parsed)}
        self.parsed_cells, self.gold_cells = cells_of(self.sentences.values()), cells_of(read(gold))
        words = {(key, word) for key, own in self.scores.items() for word in range(1, len(own))}
        for path, cells in (parsed, self.parsed_cells), (gold, self.gold_cells):
            if unmatched := words ^ cells.keys():
                raise nc.InputError(f"{path} and {scores} differ in sentence {min(unmatched)[0]}")

    def conllu(self, graphs: Mapping[str, np.ndarray]) -> bytes:
        """The parsed file, with these labelled graphs for its trees."""
        return "".join(
            nc.to_conllu(graphs[key], sentence, labels=self.labels, layer="basic")
            for key, sentence in self.sentences.items()
        ).encode()


def read(path: Path) -> list[nc.Sentence]:
    return list(nc.read_corpus(path, layer="basic", root=True))


def cells_of(sentences: Iterable[nc.Sentence]) -> Cells:
    return {
        (sentence.id, word): (head, label)
        for sentence in sentences
        for (head, word), (label,) in sentence.labels.items()
    }


def as_parsed(corpus: Corpus) -> bytes:
    return corpus.parsed.read_bytes()


def by_stanza(corpus: Corpus) -> bytes:
    graphs = {key: np.zeros(scores.shape, bool) for key, scores in corpus.scores.items()}
    parses = stanza(corpus.scores.values(), corpus.labels)()
    for graph, (heads, labels) in zip(graphs.values(), parses, strict=True):
        graph[heads, range(1, len(graph)), list(map(corpus.labels.index, labels))] = True
    return corpus.conllu(graphs)


def by_family(name: str, corpus: Corpus) -> bytes:
    family, graphs = nc.family(name), {}
    for keys, scores, lengths in batches_by_length(corpus.scores):
        tokens = [corpus.sentences[key] for key in keys]
        trees = family.distribution(scores, lengths, "single", labels=corpus.labels, tokens=tokens)
        graphs.update(zip(keys, trees.argmax(), strict=True))
    return corpus.conllu(graphs)


def by_command(command: list[str], corpus: Corpus) -> bytes:
    return repaired_by(command, as_parsed(corpus).decode()).encode()


def count_invalid(path: Path, sentences: list[nc.Sentence]) -> int:
    command = [*VALIDATOR, "--no-warnings", "--max-err", "0", str(path)]
    finished = subprocess.run(command, capture_output=True, text=True, errors="replace")
    lines = re.findall(r"(?m)^\[Line (\d+)", finished.stderr)
    if finished.returncode and not lines:
        sys.exit(f"The validator failed, and named no line:\n{finished.stderr}")
    starts = [sentence.line for sentence in sentences]
    return len({bisect(starts, int(line)) for line in lines})


def without_subtypes(cells: Cells) -> set[tuple[object, ...]]:
    return {(word, head, label.partition(":")[0]) for word, (head, label) in cells.items()}


def figures(corpus: Corpus, conllu: bytes) -> dict[str, str]:
    """What a table may say of one file, by the name of the column."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trees.conllu")
        path.write_bytes(conllu)
        sentences = read(path)
        invalid = count_invalid(path, sentences)
    found = cells_of(sentences)
    right = without_subtypes(found) & without_subtypes(corpus.gold_cells)
    changed = sum(
        old != new
        for word, cells in corpus.parsed_cells.items()
        for old, new in zip(cells, found[word], strict=True)
    )
    return {
        "LAS": f"{100 * len(right) / len(corpus.gold_cells):.2f}",
        # A bare 0 means none at all, which a rounded share would not show.
        "invalid": f"{100 * invalid / len(sentences):.1f} %" if invalid else "0",
        "cells changed": str(changed),
    }


def print_table(
    title: str,
    methods: Mapping[str, Callable[[Corpus], bytes]],
    corpora: list[Corpus],
    columns: list[str],
) -> None:
    headings = [
        heading for corpus in corpora for heading in (f"{corpus.name}: {columns[0]}", *columns[1:])
    ]
    print("|", " | ".join([title, *headings]), "|")
    print("|---|" + "--:|" * len(headings))
    for name, method in methods.items():
        results = [figures(corpus, method(corpus)) for corpus in corpora]
        cells = [result[column] for result in results for column in columns]
        print("|", " | ".join([name, *cells]), "|", flush=True)


def evaluate(corpora: list[Corpus]) -> None:
    decoders = {"The best spanning tree, then each best label": as_parsed}
    if has("stanza"):
        decoders["Stanza: that, and its repair"] = by_stanza
    decoders |= {f"`{name}`": partial(by_family, name) for name in FAMILIES}
    print_table("From scores", decoders, corpora, ["LAS", "invalid"])
    print()
    repairs = {"Udapi, seven fixes": partial(by_command, UDAPI_FIXES)} if has("udapi") else {}
    repairs |= {name: partial(by_command, command) for name, command in REPAIRS.items()}
    title = "From the first row's file, with no scores"
    print_table(title, repairs, corpora, ["LAS", "invalid", "cells changed"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--corpus", action="append", nargs=4, metavar=("NAME", "SCORES", "PARSED", "GOLD")
    )
    if not (corpora := parser.parse_args().corpus):
        corpora = [RUSSIAN, ENGLISH]
        require(*RUSSIAN[1:], *ENGLISH[1:], instead="Name files of your own with --corpus.")
    if not find_spec("udtools"):
        parser.exit(2, "Error: the UD validator is not installed: pip install udtools\n")
    try:
        evaluate([Corpus(name, *map(Path, files)) for name, *files in corpora])
    except (nc.Error, OSError, ValueError) as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
