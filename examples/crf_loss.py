"""A CRF loss that is finite for any gold graph, in the family or not. See docs/training.md.

Graphs are boolean tensors, shaped (batch, head, dependent). With the names of `labels`, graphs and
scores have a label axis too. `unknown` marks the cells that nobody annotated, and may have any
shape that broadcasts to (batch, head, dependent).
"""

import torch


def targets(family, gold, lengths, root=None, unknown=False, labels=None):
    """The arcs that a correct graph must have, and the labelled or plain arcs that it may have."""
    shape, n = gold.shape, gold.shape[1]
    inside = torch.arange(n) < torch.as_tensor(lengths)[:, None]
    cells = inside[:, :, None] & inside[:, None, :] & ~torch.eye(n, dtype=torch.bool)
    gold = gold.reshape(*cells.shape, -1) & cells[..., None]  # A plain arc has one label.
    known = gold.any(-1) | (cells & ~torch.as_tensor(unknown))
    # Keeping one gold arc outweighs adding any number of wrong ones.
    closeness = torch.where(gold, n * n, -known[..., None].double()).reshape(shape)
    closest = family.distribution(closeness, lengths, root, labels=labels).argmax().view_as(gold)
    kept = (closest & gold).any(-1)
    changed = (known & ~kept & (closest | gold).any(-1)).any(-2, keepdim=True)
    free = cells & ~kept & (~known | changed)
    return kept, (gold | free[..., None]).reshape(shape)


def crf_loss(family, scores, lengths, required, allowed, root=None, labels=None):
    """For each sentence, minus the log of the total probability of the correct graphs."""
    masked = scores.masked_fill(~allowed, -torch.inf)
    correct = family.distribution(masked, lengths, root, labels=labels, required=required)
    every = family.distribution(scores, lengths, root, labels=labels)
    return every.log_partition() - correct.log_partition()
