"""Pictures: arc diagrams and the lattice of families."""
