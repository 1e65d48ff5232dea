"""Train a labelled parser whose graphs obey Universal Dependencies. See docs/training.md."""

import argparse
import gzip
import os
import sys
from collections import Counter
from pathlib import Path

import ncdigraphs as nc

try:
    import torch
    from crf_loss import crf_loss, targets
    from torch import nn
    from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence, pad_sequence
except ModuleNotFoundError as missing:
    sys.exit(f"train_parser.py needs PyTorch, and crf_loss.py beside it: {missing}")

FAMILIES = {"enhanced": "enhanced-ud", "basic": "projective-tree+ud"}
ROOT = "single"  # An enhanced graph may have several roots, but the tree in HEAD may not.
BATCH, LONGEST = 16, 100  # Sentences in a batch, and vertices in a sentence to train on.


def read(path, layer):
    """The sentences of a file, and their layer: the basic one if there is no enhanced one."""
    try:
        return list(nc.read_corpus(path, layer=layer, root=True)), layer
    except nc.InputError as error:
        if "has no enhanced layer" not in str(error):
            raise
        return read(path, "basic")


def features(sentence):
    pairs = zip(map(str.lower, sentence.words), sentence.tags, strict=True)
    return [(f"word={word}", f"end={word[-3:]}", f"tag={tag}") for word, tag in pairs]


def relations(sentence):
    """The gold arcs, as (head, dependent, label). Subtypes are left out, so obl:in is obl."""
    return {(*arc, name.split(":")[0]) for arc, own in sentence.labels.items() for name in own}


class Batch:
    """Sentences padded to one length. A word with no gold head counts as not annotated."""

    def __init__(self, sentences, vocabulary, labels):
        self.sentences, self.lengths = sentences, torch.tensor([s.n for s in sentences])
        numbers = [
            [[vocabulary.get(f, 0) for f in word] for word in features(s)] for s in sentences
        ]
        self.features = pad_sequence(list(map(torch.tensor, numbers)), batch_first=True)
        size, n, _ = self.features.shape
        self.gold = torch.zeros(size, n, n, len(labels), dtype=torch.bool)
        for gold, sentence in zip(self.gold, sentences, strict=True):
            for head, dependent, label in relations(sentence):
                if label in labels:
                    gold[head, dependent, labels.index(label)] = True
        self.unknown = ~self.gold.any(-1).any(1, keepdim=True)


def batches(sentences, vocabulary, labels):
    """Sentences of like length go together. One that is very long is a batch by itself."""
    short = sorted((s for s in sentences if s.n <= LONGEST), key=lambda s: s.n)
    groups = [short[start : start + BATCH] for start in range(0, len(short), BATCH)]
    groups += [[s] for s in sentences if s.n > LONGEST]
    return [Batch(group, vocabulary, labels) for group in groups]


class Scorer(nn.Module):
    """Embeddings and a BiLSTM give scores as [sentence, head, dependent, label]."""

    def __init__(self, features, labels, width=32, hidden=96):
        super().__init__()
        self.embed, self.drop = nn.Embedding(features, width), nn.Dropout(0.2)
        self.lstm = nn.LSTM(3 * width, hidden, 2, batch_first=True, bidirectional=True, dropout=0.2)
        self.head, self.dependent = nn.Linear(2 * hidden, hidden), nn.Linear(2 * hidden, hidden)
        self.biaffine = nn.Parameter(torch.zeros(hidden + 1, hidden + 1))
        self.label_by_head, self.label = nn.Linear(hidden, labels), nn.Linear(hidden, labels)

    def forward(self, batch):
        words = self.drop(self.embed(batch.features).flatten(2))
        packed = pack_padded_sequence(words, batch.lengths, batch_first=True, enforce_sorted=False)
        states = self.drop(pad_packed_sequence(self.lstm(packed)[0], batch_first=True)[0])
        heads, dependents = self.head(states).relu(), self.dependent(states).relu()
        labels = self.label_by_head(heads)[:, :, None] + self.label(dependents)[:, None]
        heads, dependents = (nn.functional.pad(v, (0, 1), value=1.0) for v in (heads, dependents))
        arcs = heads @ self.biaffine @ dependents.mT
        return arcs[..., None] + labels.log_softmax(-1)


def train(model, data, family, labels, epochs):
    wanted = {b: targets(family, b.gold, b.lengths, ROOT, b.unknown, labels) for b in data}
    optimizer = torch.optim.Adam(model.parameters(), lr=4e-3, betas=(0.9, 0.9))
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0.1, epochs * len(data))
    words = sum(int((batch.lengths - 1).sum()) for batch in data)
    for epoch in range(1, epochs + 1):
        total = 0.0
        for batch in (data[at] for at in torch.randperm(len(data))):
            loss = crf_loss(family, model(batch), batch.lengths, *wanted[batch], ROOT, labels).sum()
            optimizer.zero_grad()
            (loss * len(data) / words).backward()
            nn.utils.clip_grad_norm_(model.parameters(), 5.0)
            optimizer.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch}: loss {total / words:.3f} a word", file=sys.stderr)
    model.eval().requires_grad_(False)


def parse(model, data, family, labels):
    """Each decoder's parse of each sentence: its arcs, and whether the family has it. Also the
    arguments with which `nc.to_conllu` writes the parse by `mbr`.
    """
    parses, best = {"marginal > 0.5": {}, "argmax": {}, "mbr": {}}, {}
    for batch in data:
        d = family.distribution(model(batch), batch.lengths, ROOT, labels=labels)
        marginals, chosen = d.marginals(), d.mbr()
        for own, graphs in zip(parses.values(), (marginals > 0.5, d.argmax(), chosen), strict=True):
            valid = d.log_prob(graphs).isfinite().tolist()
            for at, sentence in enumerate(batch.sentences):
                arcs = {(u, v, labels[label]) for u, v, label in graphs[at].nonzero().tolist()}
                own[sentence] = arcs, valid[at]
                best[sentence] = {"graph": chosen[at], "scores": marginals[at]}
    return parses, best


def f1(pairs, width):
    """Of (found, gold) arcs, cut to `width` fields. Only words with a gold head are judged."""
    right = total = 0
    for found, gold in pairs:
        annotated = {dependent for _, dependent, _ in gold}
        found, gold = ({a[:width] for a in arcs if a[1] in annotated} for arcs in (found, gold))
        right, total = right + len(found & gold), total + len(found) + len(gold)
    return 200 * right / total


def run(treebank, test, output, epochs, seed):
    sentences, layer = read(treebank, "enhanced")
    cut = len(sentences) if test else len(sentences) - max(1, len(sentences) // 10)
    held_out, test_layer = read(test, layer) if test else (sentences[cut:], layer)
    usable = [s for s in sentences[:cut] if relations(s) and s.n <= LONGEST]
    if not usable or not held_out:
        raise nc.InputError(
            f"{len(usable)} labelled sentences to train on, {len(held_out)} to parse"
        )
    if output and (output.is_dir() or not os.access(output.parent, os.W_OK)):
        raise nc.InputError(f"cannot write {output}")
    if output and output.exists() and any(map(output.samefile, [treebank, test or treebank])):
        raise nc.InputError(f"cannot write {output}: it is an input, and would lose its gold arcs")
    print(f"Sentences of the {layer} layer: {len(usable)} to train on, {len(held_out)} to parse.")

    # Features that occur once share number 0 with those that are never seen.
    counts = Counter(f for sentence in usable for word in features(sentence) for f in word)
    vocabulary = {f: number for number, f in enumerate((f for f in counts if counts[f] > 1), 1)}
    labels = sorted({"root", "dep"} | {label for s in usable for *_, label in relations(s)})
    torch.manual_seed(seed)
    model, family = Scorer(len(vocabulary) + 1, len(labels)), nc.family(FAMILIES[layer])
    train(model, batches(usable, vocabulary, labels), family, labels, epochs)
    parses, best = parse(model, batches(held_out, vocabulary, labels), family, labels)

    if output:
        texts = [nc.to_conllu(sentence=s, labels=labels, layer=layer, **best[s]) for s in held_out]
        data = "".join(texts).encode()
        output.write_bytes(gzip.compress(data) if output.suffix == ".gz" else data)
    if test_layer != layer or not any(map(relations, held_out)):
        print(f"The parsed sentences have no gold arcs in the {layer} layer, so no scores.")
        return
    print(f"{'decoder':15}{'labelled F1':>12}{'unlabelled F1':>15}{'valid %':>9}")
    for decoder, own in parses.items():
        pairs = [(arcs, relations(sentence)) for sentence, (arcs, _) in own.items()]
        valid = 100 * sum(is_valid for _, is_valid in own.values()) / len(own)
        print(f"{decoder:15}{f1(pairs, 3):12.2f}{f1(pairs, 2):15.2f}{valid:9.1f}")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("treebank", type=Path, help="the CoNLL-U file to train on")
    add("--test", type=Path, help="the file to parse (default: the treebank's last tenth)")
    add("-o", "--output", type=Path, help="write the parses here, as CoNLL-U")
    add("--epochs", type=int, default=8, help="passes over the data (default: 8)")
    add("--seed", type=int, default=0, help="for weights, dropout and batch order (default: 0)")
    options = parser.parse_args(arguments)
    if options.epochs < 1 or not 0 <= options.seed < 2**63:
        parser.error("--epochs must be at least 1, and --seed from 0 to 2**63 - 1")
    torch.set_num_threads(1)  # The model is too small to need more, and the parser has its own.
    try:
        run(**vars(options))
    except (nc.Error, OSError) as error:
        parser.exit(2, f"Error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted.\n")


if __name__ == "__main__":
    main()
