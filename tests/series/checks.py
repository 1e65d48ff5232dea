"""A formula's public attributes, read by their definitions, in plain integers."""

from ncdigraphs.families import methods


def by_grammar(family, last):
    """a(0), a(1), ... a(last)."""
    return [0, *methods.counts(family._definition, range(1, last + 1), "grammar")]


def continued(formula, last):
    """a(0), a(1), ... a(last), from the recurrence and as few first terms as it needs."""
    terms = [0, *formula.first_terms[: formula.recurrence_from - 1]]
    for n in range(len(terms), last + 1):
        leading, *others = (sum(c * n**j for j, c in enumerate(p)) for p in formula.recurrence)
        term, rest = divmod(-sum(p * terms[n - k] for k, p in enumerate(others, 1)), leading)
        assert rest == 0
        terms.append(term)
    return terms[: last + 1]
