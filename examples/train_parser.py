"""Train an unlabelled graph parser on a CoNLL-U file, and compare it with thresholding.

The enhanced layer is used if the file has one, and otherwise the basic one. docs/training.md
explains the steps.
"""

import argparse
import gzip
import os
import random
import sys
import tempfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import ncdigraphs as nc

try:
    import torch
    from crf_loss import crf_loss, targets
    from torch import nn
    from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence, pad_sequence
except ModuleNotFoundError as missing:
    sys.exit(f"train_parser.py needs PyTorch, and crf_loss.py beside it: {missing}")

ID, FORM, UPOS, HEAD, DEPREL, DEPS = 0, 1, 3, 6, 7, 8
# The noncrossing family to train with, and the rule for ROOT.
FAMILIES = {"enhanced": ("rooted", "multi"), "basic": ("out-tree", "single")}
BATCH = 16
# Longer sentences are not trained on, and are decoded without crossing arcs.
LONGEST = 100


@dataclass
class Example:
    lines: list[str]  # as in the file, with comments and ranges
    ids: tuple[str, ...]  # of the vertices, ROOT first
    features: list[tuple[str, str, str]]
    gold: torch.Tensor  # [head, dependent]


def read(path, layer=None):
    """The sentences of a file, and the layer. A file that lacks the layer has no gold arcs."""
    if not path.is_file():
        raise nc.InputError(f"{path} is not a file")
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        lines = [line.decode("utf-8-sig") for line in data.splitlines()]
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise nc.InputError(f"cannot read {path} as UTF-8 text: {error}") from None
    is_enhanced = False
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.startswith("#"):
            row = line.split("\t")
            if len(row) != 10:
                raise nc.InputError(f"{path}, line {number}: CoNLL-U has 10 tab-separated columns")
            is_enhanced |= ":" in row[DEPS]
    layer = layer or ("enhanced" if is_enhanced else "basic")
    present = layer if is_enhanced else "basic"
    sentences = list(nc.read_corpus(path, layer=present, root=True))
    if not sentences:
        raise nc.InputError(f"{path} has no sentences")
    examples = []
    ends = [sentence.line - 1 for sentence in sentences[1:]] + [len(lines)]
    for sentence, end in zip(sentences, ends, strict=True):
        own = [line for line in lines[sentence.line - 1 : end] if line.strip()]
        rows = [line.split("\t") for line in own if not line.startswith("#")]
        tags = {row[ID].strip(): row[UPOS] for row in rows}
        features = [
            (f"word={word.lower()}", f"end={word[-3:].lower()}", f"tag={tags.get(name)}")
            for name, word in zip(sentence.ids, sentence.words, strict=True)
        ]
        gold = torch.zeros(sentence.n, sentence.n, dtype=torch.bool)
        for head, dependent in sentence.arcs if present == layer else ():
            gold[head, dependent] = True
        examples.append(Example(own, sentence.ids, features, gold))
    return examples, layer


class Batch:
    """Sentences padded to one length. A word with no gold head counts as not annotated."""

    def __init__(self, examples, places, vocabulary):
        chosen = [examples[place] for place in places]
        self.places = places
        self.lengths = torch.tensor([len(example.ids) for example in chosen])
        numbers = [[[vocabulary.get(f, 0) for f in word] for word in e.features] for e in chosen]
        self.features = pad_sequence(list(map(torch.tensor, numbers)), batch_first=True)
        n = self.features.shape[1]
        self.gold = torch.stack(
            [nn.functional.pad(e.gold, (0, n - len(e.ids)) * 2) for e in chosen]
        )
        self.unknown = ~self.gold.any(1, keepdim=True)
        inside = torch.arange(n) < self.lengths[:, None]
        self.cells = inside[:, :, None] & inside[:, None, :] & ~torch.eye(n, dtype=torch.bool)
        self.cells[:, :, 0] = False


def batches(examples, vocabulary):
    """Sentences of like length go together. One that is too long is a batch by itself."""
    order = sorted(range(len(examples)), key=lambda place: len(examples[place].ids))
    short = [place for place in order if len(examples[place].ids) <= LONGEST]
    groups = [short[start : start + BATCH] for start in range(0, len(short), BATCH)]
    groups += [[place] for place in order[len(short) :]]
    return [Batch(examples, places, vocabulary) for places in groups]


class Scorer(nn.Module):
    """Embeddings, a BiLSTM and a biaffine layer give scores as [sentence, head, dependent]."""

    def __init__(self, features, width=32, hidden=96):
        super().__init__()
        self.embed = nn.Embedding(features, width)
        self.lstm = nn.LSTM(3 * width, hidden, 2, batch_first=True, bidirectional=True, dropout=0.2)
        self.drop = nn.Dropout(0.2)
        self.head, self.dependent = nn.Linear(2 * hidden, hidden), nn.Linear(2 * hidden, hidden)
        self.biaffine = nn.Parameter(torch.zeros(hidden + 1, hidden + 1))

    def forward(self, batch):
        words = self.drop(self.embed(batch.features).flatten(2))
        packed = pack_padded_sequence(words, batch.lengths, batch_first=True, enforce_sorted=False)
        states = self.drop(pad_packed_sequence(self.lstm(packed)[0], batch_first=True)[0])
        heads, dependents = (
            nn.functional.pad(layer(states).relu(), (0, 1), value=1.0)
            for layer in (self.head, self.dependent)
        )
        return heads @ self.biaffine @ dependents.mT


def train(name, loss_of, data, features, epochs, seed):
    """With one seed, every loss gets the same first weights, batches and dropout."""
    torch.manual_seed(seed)
    shuffler = random.Random(seed)
    model = Scorer(features)
    optimizer = torch.optim.Adam(model.parameters(), lr=4e-3, betas=(0.9, 0.9))
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0.1, epochs * len(data))
    words = sum(int((batch.lengths - 1).sum()) for batch in data)
    for epoch in range(1, epochs + 1):
        total = 0.0
        for batch in shuffler.sample(data, len(data)):
            loss = loss_of(model(batch), batch)
            optimizer.zero_grad()
            (loss * len(data) / words).backward()
            nn.utils.clip_grad_norm_(model.parameters(), 5.0)
            optimizer.step()
            schedule.step()
            total += loss.item()
        print(f"{name}, epoch {epoch}: loss {total / words:.3f} a word", file=sys.stderr)
    return model.eval()


@torch.no_grad()
def predict(model, decode, data):
    """A graph for each sentence, in the order of the file."""
    graphs = {}
    for batch in data:
        found = decode(model(batch), batch) & batch.cells
        for place, graph, n in zip(batch.places, found, batch.lengths, strict=True):
            graphs[place] = graph[:n, :n]
    return [graphs[place] for place in sorted(graphs)]


def is_reachable(graph):
    reached = torch.arange(len(graph)) == 0
    while (new := graph[reached].any(0) & ~reached).any():
        reached |= new
    return bool(reached.all())


def evaluate(graphs, golds):
    """F1, exact graphs and reachable graphs, in percent. Only words with a gold head are judged."""
    judged = [(g & gold.any(0), gold) for g, gold in zip(graphs, golds, strict=True) if gold.any()]
    right = sum(int((graph & gold).sum()) for graph, gold in judged)
    arcs = sum(int(graph.sum() + gold.sum()) for graph, gold in judged)
    exact = sum(torch.equal(graph, gold) for graph, gold in judged) / len(judged)
    return 200 * right / arcs, 100 * exact, 100 * sum(map(is_reachable, graphs)) / len(graphs)


def conllu(example, graph, layer):
    """The sentence's lines, with the parse in place of all gold arcs."""
    vertices = {name: vertex for vertex, name in enumerate(example.ids)}
    lines = []
    for line in example.lines:
        row = line.split("\t")
        if line.startswith("#") or "-" in row[ID]:
            lines.append(line)
        elif vertex := vertices.get(row[ID].strip()):  # The basic layer has no empty nodes.
            heads = graph[:, vertex].nonzero().flatten().tolist()
            arcs = [(example.ids[head], "dep" if head else "root") for head in heads]
            if layer == "enhanced":
                row[HEAD : DEPS + 1] = "_", "_", "|".join(map(":".join, arcs))
            else:
                row[HEAD : DEPS + 1] = *arcs[0], "_"
            lines.append("\t".join(row))
    return "\n".join(lines) + "\n\n"


def check_output(path, inputs):
    """Fail before training, not after it."""
    if path.exists() and not path.is_file():
        raise nc.InputError(f"cannot write {path}: it is not a regular file")
    if path.exists() and any(given and path.samefile(given) for given in inputs):
        raise nc.InputError(f"cannot write {path}: it is an input, and would lose its gold arcs")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise nc.InputError(f"cannot write {path}: {error.strerror}") from None


def write(path, text):
    """Readers see the old file or the whole new one."""
    path = path.resolve()
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        with draft.open("wb") as stream:
            stream.write(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)


def run(options):
    examples, layer = read(options.treebank)
    if options.test:
        held_out, _ = read(options.test, layer)
    elif len(examples) < 2:
        raise nc.InputError(f"{options.treebank} has one sentence, so give another with --test")
    else:
        cut = len(examples) - max(1, len(examples) // 10)
        examples, held_out = examples[:cut], examples[cut:]
    if options.output:
        check_output(options.output, [options.treebank, options.test])
    usable = [e for e in examples if e.gold.any() and len(e.ids) <= LONGEST]
    if not usable:
        raise nc.InputError(
            f"{options.treebank} has no annotated sentence of under {LONGEST} words to train on"
        )
    print(
        f"Sentences of the {layer} layer: {len(usable)} to train on, "
        f"{len(examples) - len(usable)} too long or not annotated, {len(held_out)} to parse."
    )
    # Features that occur once share number 0 with those that are never seen.
    counts = Counter(f for example in usable for word in example.features for f in word)
    vocabulary = {f: number for number, f in enumerate((f for f in counts if counts[f] > 1), 1)}
    training, testing = batches(usable, vocabulary), batches(held_out, vocabulary)

    name, root = FAMILIES[layer]
    family, wider = nc.family(name), nc.family(f"{name}+mh4")
    wanted = {b: targets(family, b.gold, b.lengths, root, b.unknown) for b in training}

    def crf(scores, batch):
        return crf_loss(family, scores, batch.lengths, *wanted[batch], root).sum()

    def per_arc(scores, batch):
        known = batch.cells & ~batch.unknown
        return nn.BCEWithLogitsLoss(reduction="sum")(scores[known], batch.gold[known].float())

    def positive(scores, batch):
        return scores > 0

    def likely(scores, batch):
        return family.distribution(scores, batch.lengths, root).marginals() > 0.5

    def noncrossing(scores, batch):
        return family.distribution(scores, batch.lengths, root).argmax()

    def crossing(scores, batch):
        chosen = wider if scores.shape[-1] <= LONGEST else family
        return chosen.distribution(scores, batch.lengths, root).argmax()

    settings = training, len(vocabulary) + 1, options.epochs, options.seed
    models = {"CRF": train("CRF", crf, *settings)}
    if options.output:
        graphs = predict(models["CRF"], noncrossing, testing)
        parses = [conllu(e, graph, layer) for e, graph in zip(held_out, graphs, strict=True)]
        write(options.output, "".join(parses))
    golds = [example.gold for example in held_out]
    if not any(gold.any() for gold in golds):
        print(f"The parsed sentences have no gold arcs in the {layer} layer, so no scores.")
        return
    models["per-arc"] = train("per-arc", per_arc, *settings)
    print(f"{'loss':9}{'decoder':17}{'F1':>6}{'exact':>8}{'reachable':>11}")
    for loss, decoder, decode in [
        ("per-arc", "score > 0", positive),
        ("per-arc", f"{name}+mh4", crossing),
        ("CRF", "marginal > 0.5", likely),
        ("CRF", name, noncrossing),
        ("CRF", f"{name}+mh4", crossing),
    ]:
        f1, exact, reachable = evaluate(predict(models[loss], decode, testing), golds)
        print(f"{loss:9}{decoder:17}{f1:6.2f}{exact:8.1f}{reachable:11.1f}")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("treebank", type=Path, help="the CoNLL-U file to train on")
    add("--test", type=Path, help="the file to parse (default: the treebank's last tenth)")
    add("-o", "--output", type=Path, help="write the CRF model's parses here, as CoNLL-U")
    add("--epochs", type=int, default=8, help="passes over the data (default: 8)")
    add("--seed", type=int, default=0, help="for weights, dropout and batch order (default: 0)")
    options = parser.parse_args(arguments)
    if options.epochs < 1:
        parser.error("--epochs must be at least 1")
    if not 0 <= options.seed < 2**63:
        parser.error("--seed must be from 0 to 2**63 - 1")
    torch.set_num_threads(1)  # The model is too small to need more, and the parser has its own.
    try:
        run(options)
    except (nc.Error, OSError) as error:
        parser.exit(2, f"Error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted.\n")


if __name__ == "__main__":
    main()
