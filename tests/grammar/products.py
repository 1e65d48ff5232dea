import ncdigraphs as nc
from ncdigraphs.families.automata import grammar_of


def products_of(name):
    """The binary rules that apply at every start: the constant in a parser's cubic time."""
    grammar = grammar_of(nc.family(name)._definition)
    rules = zip(grammar.rules, grammar.is_prefix, strict=True)
    inner = (terms for terms, is_prefix in rules if not is_prefix)
    return sum(len(term.children) == 2 for terms in inner for term in terms)
