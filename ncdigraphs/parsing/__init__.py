"""Exact inference over arc scores, by one set of kernels for every grammar."""
