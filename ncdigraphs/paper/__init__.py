"""The paper's results, computed again: Table 2, Figures 1 and 5, and the checks on them."""
