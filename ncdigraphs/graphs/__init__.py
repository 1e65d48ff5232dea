"""Digraphs, their bracket strings and their properties, by definition and without automata."""
