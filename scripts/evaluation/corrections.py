"""How often a repair makes the change that a treebank's maintainers later made:

    python -m scripts.evaluation.corrections [BEFORE AFTER]... [--each]

BEFORE and AFTER are two versions of a CoNLL-U file, and may be gzipped. A sentence counts if both
have its words, and the later tree is valid. docs/repair.md says how to make such a pair.
The default is the twelve pairs of the reference data.

A word has four cells: UPOS, the feature ExtPos, HEAD, and DEPREL with no subtype but `outer`. A
changed cell is right if it now has the later value, and spoilt if it had that value already. The
words that the later version tags PUNCT are counted apart. A share is the mean over the pairs.
"""

import argparse
import gzip
import re
import subprocess
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

import ncdigraphs as nc
from scripts.data import CORRECTED, NCFST, require
from scripts.peers import UDAPI_FIXES, has

REPAIRS = {
    f"`{' '.join(['ncfst', 'repair', *option])}`": [*NCFST, "repair", "-", *option]
    for option in ([], ["--fixes"], ["--fixes-only"])
}
COLUMNS = "Cells changed", "Right", "Share right", "Share spoilt", "Punctuation right"


def reference_pairs() -> list[tuple[Path, Path]]:
    befores = sorted(CORRECTED.glob("*.before.conllu.gz"))
    return [(path, path.with_name(path.name.replace(".before.", ".after."))) for path in befores]


def sentences_of(text: str) -> list[str]:
    blocks = re.split(r"\n\n+", text.replace("\r\n", "\n").strip())
    return [block + "\n\n" for block in blocks if rows_of(block)]


def read(path: Path) -> str:
    data = path.read_bytes()
    return (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig")


def rows_of(text: str) -> list[list[str]]:
    return [line.split("\t") for line in text.split("\n") if re.match(r"\d+\t", line)]


def words_of(sentence: str) -> tuple[str, ...]:
    return tuple(row[1] for row in rows_of(sentence))


def comparable(before: Path, after: Path) -> tuple[str, str]:
    """The two versions of the sentences that count. Ids get changed, so the words match them up,
    and sentences of the same words are taken in their order.
    """
    family, later = nc.family("spanning-tree+valid-ud"), defaultdict(deque)
    for text, tree in zip(sentences_of(read(after)), nc.read_corpus(after, root=True), strict=True):
        later[words_of(text)].append(text if tree in family else None)
    pairs = [
        (old, new)
        for old in sentences_of(read(before))
        if (waiting := later.get(words_of(old))) and (new := waiting.popleft())
    ]
    if not pairs:
        raise nc.InputError(f"{after} has no valid sentence with the words of one in {before}")
    return "".join(old for old, _ in pairs), "".join(new for _, new in pairs)


def cells_of(row: list[str]) -> tuple[str, ...]:
    features = dict(item.partition("=")[::2] for item in row[5].split("|"))
    relation, *subtypes = row[7].split(":")
    label = f"{relation}:outer" if "outer" in subtypes else relation
    return row[3], features.get("ExtPos", "_"), row[6], label


def tally(before: str, repaired: str, after: str) -> Counter[str]:
    counts = Counter[str]()
    for rows in zip(*map(rows_of, (before, repaired, after)), strict=True):
        kind = "punctuation " if rows[-1][3] == "PUNCT" else ""
        for old, ours, theirs in zip(*map(cells_of, rows), strict=True):
            if ours != old:
                counts[f"{kind}changed"] += 1
                counts[f"{kind}right"] += ours == theirs
                counts[f"{kind}spoilt"] += old == theirs
    return counts


def share(tallies: Sequence[Counter[str]], kind: str) -> float:
    """In per cent. A pair in which no cell was changed has no share."""
    shares = [100 * each[kind] / each["changed"] for each in tallies if each["changed"]]
    return mean(shares) if shares else float("nan")


def print_row(name: str, tallies: Sequence[Counter[str]]) -> None:
    total = sum(tallies, Counter[str]())
    shares = [
        f"{share(tallies, kind):.1f} %" if total["changed"] else "" for kind in ("right", "spoilt")
    ]
    punctuation = f"{total['punctuation right']} of {total['punctuation changed']}"
    cells = name, str(total["changed"]), str(total["right"]), *shares, punctuation
    print("|", " | ".join(cells), "|", flush=True)


def repaired_by(command: list[str], text: str) -> str:
    """The status does not matter, since `--fixes-only` has 2 where it leaves a tree invalid."""
    finished = subprocess.run(command, input=text.encode(), capture_output=True)
    if len(rows_of(output := finished.stdout.decode())) != len(rows_of(text)):
        sys.exit(finished.stderr.decode(errors="replace"))
    return output


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path, metavar="BEFORE AFTER")
    parser.add_argument("--each", action="store_true", help="add a row for each pair")
    arguments = parser.parse_args()
    if len(files := arguments.files) % 2:
        parser.error("the files come in pairs: BEFORE AFTER")
    if not files:
        require(CORRECTED, instead="Name pairs of your own: docs/repair.md says how to make them.")
    pairs = list(zip(files[::2], files[1::2], strict=True)) or reference_pairs()
    try:
        texts = [comparable(*pair) for pair in pairs]
    except (nc.Error, OSError, ValueError) as error:
        parser.exit(2, f"Error: {error}\n")
    peer = {"Udapi, seven fixes": UDAPI_FIXES} if has("udapi") else {}
    print("| Repair |", " | ".join(COLUMNS), "|")
    print("|---|" + "--:|" * len(COLUMNS))
    for name, command in (peer | REPAIRS).items():
        tallies = [tally(before, repaired_by(command, before), after) for before, after in texts]
        print_row(name, tallies)
        for (path, _), own in zip(pairs, tallies, strict=True) if arguments.each else ():
            print_row(f"... on {path.name}", [own])


if __name__ == "__main__":
    main()
