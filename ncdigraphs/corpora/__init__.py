"""Treebanks and graph banks: reading, coverage and projection."""
