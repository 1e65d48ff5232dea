"""A CRF loss that is finite for any gold graph, in the family or not. See docs/training.md.

Graphs are boolean tensors, shaped (batch, head, dependent). `unknown` marks the cells that nobody
annotated, and may have any shape that broadcasts to that.
"""

import torch


def targets(family, gold, lengths, root=None, unknown=False):
    """The arcs that a correct graph must have, and those that it may have."""
    n = gold.shape[-1]
    inside = torch.arange(n) < torch.as_tensor(lengths)[:, None]
    cells = inside[:, :, None] & inside[:, None, :] & ~torch.eye(n, dtype=torch.bool)
    gold = gold & cells
    known = gold | (cells & ~torch.as_tensor(unknown))
    # Keeping one gold arc outweighs adding any number of wrong ones.
    closeness = torch.where(gold, n * n, -known.double())
    closest = family.distribution(closeness, lengths, root).argmax()
    changed = (known & (closest != gold)).any(-2, keepdim=True)
    return closest & gold, cells & (gold | ~known | changed)


def crf_loss(family, scores, lengths, required, allowed, root=None):
    """For each sentence, minus the log of the total probability of the correct graphs."""
    masked = scores.masked_fill(~allowed, -torch.inf)
    correct = family.distribution(masked, lengths, root, required=required)
    return family.distribution(scores, lengths, root).log_partition() - correct.log_partition()
