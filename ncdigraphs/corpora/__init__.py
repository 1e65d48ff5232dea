"""Treebanks, graph banks and score files: reading, coverage and projection."""
