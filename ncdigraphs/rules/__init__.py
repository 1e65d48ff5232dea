"""A family's axioms, analysed into rules, and how a sentence is judged by them."""
