"""A family as an automaton over the parts of a graph, and as a small grammar, in either space."""
