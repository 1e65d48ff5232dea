"""Named families, the automata and grammars of their axioms, and their counts."""
