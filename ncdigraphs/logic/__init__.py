"""Axioms in monadic second-order logic: reading, evaluating and compiling formulas."""
