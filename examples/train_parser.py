"""Train a labelled parser whose graphs obey Universal Dependencies. See docs/training.md."""

import argparse
import gzip
import os
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import torch
from crf_loss import crf_loss, targets
from scorer import Scorer
from torch.nn.utils.rnn import pad_sequence

import ncdigraphs as nc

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


def batches(sentences, vocabulary):
    """Yield sentences of like length, their padded features, and their lengths."""
    short = sorted((s for s in sentences if s.n <= LONGEST), key=lambda s: s.n)
    groups = [short[start : start + BATCH] for start in range(0, len(short), BATCH)]
    for group in groups + [[s] for s in sentences if s.n > LONGEST]:
        numbers = [[[vocabulary.get(f, 0) for f in word] for word in features(s)] for s in group]
        inputs = pad_sequence(list(map(torch.tensor, numbers)), batch_first=True)
        yield group, inputs, torch.tensor([s.n for s in group])


def train(model, data, family, labels, epochs):
    steps, words = [], sum(int((lengths - 1).sum()) for *_, lengths in data)
    for group, inputs, lengths in data:
        gold = torch.zeros(len(group), max(lengths), max(lengths), len(labels), dtype=torch.bool)
        for at, sentence in enumerate(group):
            for head, dependent, label in relations(sentence):
                gold[at, head, dependent, labels.index(label)] = True
        unknown = ~gold.any(-1).any(1, keepdim=True)  # A word with no gold head is not annotated.
        steps.append((inputs, lengths, targets(family, gold, lengths, ROOT, unknown, labels)))
    optimizer = torch.optim.Adam(model.parameters(), lr=4e-3, betas=(0.9, 0.9))
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0.1, epochs * len(steps))
    for epoch in range(1, epochs + 1):
        total = 0.0
        for inputs, lengths, wanted in (steps[at] for at in torch.randperm(len(steps))):
            loss = crf_loss(family, model(inputs, lengths), lengths, *wanted, ROOT, labels).sum()
            optimizer.zero_grad()
            (loss * len(steps) / words).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 5.0)
            optimizer.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch}: loss {total / words:.3f} a word", file=sys.stderr)
    model.eval().requires_grad_(False)


def parse(model, data, family, labels, layer):
    """Each sentence's CoNLL-U; and by decoder, the (found, gold) arcs and how many are valid."""
    texts, pairs, valid = {}, defaultdict(list), Counter()
    for group, inputs, lengths in data:
        d = family.distribution(model(inputs, lengths), lengths, ROOT, labels=labels)
        marginals, best = d.marginals(), d.mbr()
        for s, graph, scores in zip(group, best, marginals, strict=True):
            texts[s] = nc.to_conllu(graph, s, labels=labels, layer=layer, scores=scores)
        decoded = {"marginal > 0.5": marginals > 0.5, "argmax": d.argmax(), "mbr": best}
        for decoder, graphs in decoded.items():
            valid[decoder] += int(d.log_prob(graphs).isfinite().sum())
            found = [{(u, v, labels[k]) for u, v, k in g.nonzero().tolist()} for g in graphs]
            pairs[decoder] += zip(found, map(relations, group), strict=True)
    return texts, pairs, valid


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
    unseen, test_layer = read(test, layer) if test else (sentences[cut:], layer)
    usable = [s for s in sentences[:cut] if relations(s) and s.n <= LONGEST]
    if not usable or not unseen:
        raise nc.InputError(f"{len(usable)} labelled sentences to train on, {len(unseen)} to parse")
    if output and not (output.is_file() == output.exists() and os.access(output.parent, os.W_OK)):
        raise nc.InputError(f"cannot write {output}: it must be a file in a writable folder")
    if output and output.exists() and any(map(output.samefile, [treebank, test or treebank])):
        raise nc.InputError(f"cannot write {output}: it is an input, and would lose its gold arcs")
    print(f"Sentences of the {layer} layer: {len(usable)} to train on, {len(unseen)} to parse.")

    # Features that occur once share number 0 with those that are never seen.
    counts = Counter(f for sentence in usable for word in features(sentence) for f in word)
    vocabulary = {f: number for number, f in enumerate((f for f in counts if counts[f] > 1), 1)}
    labels = sorted({"root", "dep"} | {label for s in usable for *_, label in relations(s)})
    torch.manual_seed(seed)
    model, family = Scorer(len(vocabulary) + 1, len(labels)), nc.family(FAMILIES[layer])
    train(model, list(batches(usable, vocabulary)), family, labels, epochs)
    texts, pairs, valid = parse(model, batches(unseen, vocabulary), family, labels, layer)

    if output:  # Write beside the file and then rename, so that it is never left half written.
        data, target = "".join(texts[s] for s in unseen).encode(), output.resolve()
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder, target.name)
            draft.write_bytes(gzip.compress(data) if output.suffix == ".gz" else data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    if test_layer != layer or not any(map(relations, unseen)):
        print(f"The parsed sentences have no gold arcs in the {layer} layer, so no scores.")
        return
    print(f"{'decoder':15}{'labelled F1':>12}{'unlabelled F1':>15}{'valid %':>9}")
    for decoder, own in pairs.items():
        share = 100 * valid[decoder] / len(unseen)
        print(f"{decoder:15}{f1(own, 3):12.2f}{f1(own, 2):15.2f}{share:9.1f}")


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
