"""Spanning trees, valid UD and repair against their peers:

    python -m scripts.benchmarks.validity

Everything runs on one thread. `argmax` gets its words as plain dicts, so each call reads them anew.
`ncfst repair` and the validator are whole processes, and ours has a warm cache.
"""

import gzip
import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from timeit import timeit

import numpy as np

import ncdigraphs as nc
from scripts.benchmarks.calls import against_stanza, faster, ours, random_scores
from scripts.benchmarks.report import Report, duration, in_turns, run, run_until
from scripts.data import CORRECTED, ENGLISH, NCFST, RUSSIAN, ModelFiles, read_scores, require
from scripts.peers import VALIDATOR, chu_liu_edmonds, has

TREES, VALID = nc.family("spanning-tree"), nc.family("spanning-tree+valid-ud")
COLUMNS = "id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc"
MINUTE = 60
TURKISH = CORRECTED / "tr_pud.before.conllu.gz"

Words = list[dict[str, str]]  # The cells of each word, by the name of the column.


def read_words(path: Path) -> list[Words]:
    """The sentences of a CoNLL-U file, without multiword tokens and empty nodes."""
    sentences = []
    for block in path.read_text(encoding="utf-8").strip().split("\n\n"):
        rows = (line.split("\t") for line in block.split("\n"))
        sentences.append([dict(zip(COLUMNS, row, strict=True)) for row in rows if row[0].isdigit()])
    return sentences


def against_ufal(report: Report) -> None:
    """The peer always lets ROOT have several dependents, which is the easier problem."""

    def calls(size: int, n: int, root: str) -> Sequence[Callable]:
        scores = random_scores(size, n)
        own, peer = ours(TREES, "argmax", scores, root=root), chu_liu_edmonds(scores)
        if root == "multi":
            heads = [tree[1:] for tree, _ in peer()]
            assert np.array_equal(own().argmax(1)[:, 1:], heads), "the two parsers disagree"
        return own, peer

    for size, n in (256, 40), (1, 1000):
        for root in "multi", "single":
            work = f'`{TREES.name}` argmax, `root="{root}"`, batch of {size}, n = {n}; ufal'
            faster(report, work, size, 5, partial(calls, size, n, root))


def real_scores(report: Report, model: ModelFiles) -> None:
    scores, labels = read_scores(model.scores)
    ids = [sentence.id for sentence in nc.read_corpus(model.parsed)]
    tokens = dict(zip(ids, read_words(model.parsed), strict=True))
    work = f"`{VALID.name}` argmax, all of `{model.scores.name}`; Stanza with its repair"
    against_stanza(report, work, 3, VALID, scores, labels, tokens)


def against_validator(report: Report, path: Path, *options: str) -> None:
    own, peer = in_turns(
        partial(run_until, "Changed", [*NCFST, "repair", str(path), *options]),
        partial(run_until, "*** FAILED ***", [*VALIDATOR, str(path)]),
    )
    cells = duration(own), duration(peer), f"{peer / own:.1f}× as fast", "1×"
    report.row(f"{command(options)} on `{path.name}`; `udvalidate`", *cells, met=own <= peer)


def command(options: Sequence[str]) -> str:
    return f"`{' '.join(['ncfst', 'repair', *options])}`"


def memory(report: Report, path: Path, *options: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        copies = Path(folder, "copies.conllu")
        copies.write_bytes(path.read_bytes() * 10)
        runs = (run([*NCFST, "repair", str(file), *options]) for file in (path, copies))
        small, large = (each.megabytes for each in runs)
    work = f"{command(options)}, peak memory on 10 copies of `{path.name}`; on one"
    cells = f"{large:.0f} MB", f"{small:.0f} MB", f"{large / small:.2f}×", "flat"
    report.row(work, *cells, met=large < 1.1 * small)


def best_effort(report: Report, model: ModelFiles) -> None:
    """Random scores for a file's first 100 words. It may take so long that it is timed once."""
    _, labels = read_scores(model.scores)
    words = list(chain.from_iterable(read_words(model.parsed)))[:100]
    scores = random_scores(1, len(words) + 1, len(labels))
    trees = VALID.distribution(scores, root="single", labels=labels, tokens=[words])
    with warnings.catch_warnings(action="ignore"):  # That the tree may not be the best one.
        seconds = timeit(partial(trees.argmax, best_effort=True), number=1)
    work = f"`{VALID.name}` with `best_effort`, random scores, 100 words of `{model.parsed.name}`"
    report.row(work, duration(seconds), "", "", f"{MINUTE} s", met=seconds <= MINUTE)


def run_together(sentences: list[Words]) -> Words:
    """One sentence in which each of these keeps its own tree, and so its own root."""
    joined: Words = []
    for sentence in sentences:
        before = len(joined)
        for word in sentence:
            head = 0 if word["head"] == "0" else before + int(word["head"])
            joined.append(word | {"id": str(len(joined) + 1), "head": str(head)})
    return joined


def text_of(words: Words) -> str:
    return "".join("\t".join(word.values()) + "\n" for word in words) + "\n"


def hard_sentences() -> dict[str, tuple[str, int]]:
    """Sentences for which the search gives up, each with the most cells that it may change."""
    root = "1", "_", "NUM", "_", "_", "0", "root", "_", "_"
    mark = ";", "_", "PUNCT", "_", "_", "1", "punct", "_", "_"
    item = "item", "_", "NOUN", "_", "_", "1", "nsubj", "_", "_"
    rows = enumerate([root, *[mark, item] * 249, mark], 1)
    items = [dict(zip(COLUMNS, [str(at), *row], strict=True)) for at, row in rows]
    sentences, count = read_words(ENGLISH.parsed), 1
    while len(words := run_together(sentences[:count])) < 300:
        count += 1
    too_low = [word | {"head": str(int(word["head"]) - 1)} for word in words]
    return {
        "a list with 249 subjects": (text_of(items), 248),
        "English words run together, each HEAD one too low": (text_of(too_low), 450),
    }


def long_repair(report: Report, name: str, text: str, most: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "long.conllu")
        file.write_text(text, encoding="utf-8")
        (words,) = read_words(file)
        finished = run([*NCFST, "repair", str(file), "-o", str(file)])
        (repaired,) = read_words(file)
    pairs = zip(words, repaired, strict=True)
    changed = sum(old[column] != new[column] for old, new in pairs for column in ("head", "deprel"))
    cost = f"{duration(finished.seconds)}, {finished.megabytes:.0f} MB"
    cells = cost, "", f"{changed} of {2 * len(words)} cells", f"{MINUTE} s, 1 GB, {most} cells"
    is_met = finished.seconds <= MINUTE and finished.megabytes <= 1000 and changed <= most
    report.row(f"`ncfst repair`, {name}", *cells, met=is_met)


def main() -> None:
    models = RUSSIAN, ENGLISH
    require(TURKISH, *(path for model in models for path in (model.scores, model.parsed)))
    os.environ["NCFST_THREADS"] = "1"  # For the child processes.
    # pip has compiled the validator's modules, so a checkout may keep its bytecode too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    nc.set_threads(1)
    report = Report("Work; peer", "Ours", "Peer", "Ratio", "Target")
    if has("ufal.chu_liu_edmonds"):
        against_ufal(report)
    if has("stanza"):
        for model in models:
            real_scores(report, model)
    with tempfile.TemporaryDirectory() as folder:
        turkish = Path(folder, TURKISH.stem)  # The validator reads no gzip.
        turkish.write_bytes(gzip.decompress(TURKISH.read_bytes()))
        for path, *options in [ENGLISH.parsed], [turkish, "--fixes"]:
            if has("udtools"):
                against_validator(report, path, *options)
            memory(report, path, *options)
    for model in models:
        best_effort(report, model)
    for model in models:
        words = run_together(read_words(model.parsed)[:20])
        name = f"20 sentences of `{model.parsed.name}` run together"
        long_repair(report, name, text_of(words), most=2 * len(words) // 10)
    for name, (text, most) in hard_sentences().items():
        long_repair(report, name, text, most)
    report.finish()


if __name__ == "__main__":
    main()
