"""The checkout and the reference data beside it, and how scores are read and put in batches."""

import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

NCFST = [sys.executable, "-m", "ncdigraphs"]
CHECKOUT = Path(__file__).resolve().parent.parent
DATA = CHECKOUT.parent / "shared" / "data"
TREEBANK = DATA / "en_ewt-ud-dev.conllu"
ENHANCED_SCORES = DATA / "en_ewt-ud-dev.scores.npz"
CORRECTED = DATA / "corrected"


def require(*paths: Path, instead: str = "") -> None:
    """Stop if a file is missing. If it is part of the reference data, say what that is."""
    for path in paths:
        if not path.exists():
            origin = (
                " It is part of the reference data, which is made from public treebanks and "
                f"models, and is not distributed with ncfst; see docs/data.md. {instead}"
            )
            message = f"Error: {path} is missing.{origin if DATA in path.parents else ''}"
            print(message.rstrip(), file=sys.stderr)
            sys.exit(2)


class ModelFiles(NamedTuple):
    """A model's labelled scores for a treebank, its parses, and the treebank itself."""

    name: str
    scores: Path
    parsed: Path
    gold: Path


RUSSIAN = ModelFiles(
    "Russian, small model",
    DATA / "ru_pud-500.scores.npz",
    DATA / "ru_pud-500.parsed.conllu",
    DATA / "ru_pud-500.conllu",
)
ENGLISH = ModelFiles(
    "English, strong model",
    DATA / "en_ewt-ud-dev.labelled.npz",
    DATA / "en_ewt-ud-dev.parsed.conllu",
    TREEBANK,
)


def read_scores(path: Path) -> tuple[dict[str, np.ndarray], list[str] | None]:
    """The float32 scores in a .npz file, by the sentence's id, and the names of their labels."""
    with np.load(path) as file:
        scores = {key: file[key].astype(np.float32) for key in file if key != "labels"}
        return scores, file["labels"].tolist() if "labels" in file else None


def padded(sentences: Collection[np.ndarray]) -> tuple[np.ndarray, list[int]]:
    """The scores of some sentences as one batch, and their lengths."""
    longest = max(sentences, key=len)
    scores = np.zeros((len(sentences), *longest.shape), np.float32)
    for own, sentence in zip(scores, sentences, strict=True):
        own[: len(sentence), : len(sentence)] = sentence
    return scores, list(map(len, sentences))


def batches_by_length(
    scores: Mapping[str, np.ndarray], size: int = 64
) -> Iterator[tuple[list[str], np.ndarray, list[int]]]:
    """The ids, padded scores and lengths of each batch of sentences of like length."""
    order = sorted(scores, key=lambda key: len(scores[key]))
    for start in range(0, len(order), size):
        keys = order[start : start + size]
        yield keys, *padded([scores[key] for key in keys])
