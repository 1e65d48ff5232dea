import ncdigraphs as nc


def products_of(name):
    """The binary rules that apply at every start: the constant in a parser's cubic time."""
    grammar = nc.family(name)._definition.grammar()
    rules = zip(grammar.rules, grammar.is_prefix, strict=True)
    inner = (terms for terms, is_prefix in rules if not is_prefix)
    return sum(len(term.children) == 2 for terms in inner for term in terms)
