"""An acceptor in other tools' formats, with the paper's names for the brackets."""

import gzip
import textwrap
from collections import defaultdict

from ncdigraphs._errors import LimitError
from ncdigraphs.automata import graphviz
from ncdigraphs.automata.automaton import Automaton

# Graphviz takes over ten seconds at this size, and nobody could read a larger picture.
MAX_DRAWN_STATES = 100


def _symbols(automaton: Automaton) -> list[str]:
    return sorted({symbol for _, (symbol, _), _ in automaton.transitions()})


def att(automaton: Automaton) -> str:
    """AT&T text, with the symbol on both sides of each arc."""
    arcs = [f"{source}\t{to}\t{a}\t{b}\n" for source, (a, b), to in automaton.transitions()]
    return "".join([*arcs, *(f"{state}\n" for state in sorted(automaton.finals))])


def symbol_table(automaton: Automaton) -> str:
    """What OpenFst needs beside the AT&T text."""
    symbols = enumerate(["<eps>", *_symbols(automaton)])
    return "".join(f"{symbol}\t{number}\n" for number, symbol in symbols)


def foma_binary(automaton: Automaton) -> bytes:
    """What foma's `save stack` writes and `load stack` reads: gzipped text."""
    # foma keeps the numbers 0 to 2 for the empty string and its two wildcards.
    number = {symbol: index for index, symbol in enumerate(_symbols(automaton), 3)}
    lines = []
    for state, row in enumerate(automaton.arcs):
        final = int(state in automaton.finals)
        arcs = [f"{number[symbol]} {target}" for (symbol, _), target in row.items()] or ["-1 -1"]
        lines += [f"{state} {arcs[0]} {final}", *arcs[1:]]
    lines.append("-1 -1 -1 -1 -1")
    sizes = f"{automaton.arc_count} {len(automaton.arcs)} {len(lines)} {len(automaton.finals)}"
    # Arity 1; an unknown number of paths; deterministic, pruned, minimal and free of empty arcs;
    # not known to be free of loops; no other flag; and a name.
    properties = f"1 {sizes} -3 1 1 1 1 2 2 ncfst"
    sigma = [f"{index} {symbol}" for symbol, index in number.items()]
    head = ["##foma-net 1.0##", "##props##", properties, "##sigma##", *sigma, "##states##"]
    return gzip.compress("\n".join([*head, *lines, "##end##", ""]).encode(), mtime=0)


def dot(automaton: Automaton) -> str:
    """Arcs between the same two states are drawn as one."""
    bundles = defaultdict(list)
    for source, (symbol, _), target in automaton.transitions():
        bundles[source, target].append(symbol)
    lines = [
        "digraph automaton {",
        "  rankdir=LR;",
        '  node [shape=circle, fontname="Helvetica"];',
        '  edge [fontname="Courier", fontsize=11];',
        "  start [shape=point];",
        "  start -> 0;",
        *(f"  {state} [shape=doublecircle];" for state in sorted(automaton.finals)),
    ]
    for (source, target), symbols in bundles.items():
        label = graphviz.quote(*textwrap.wrap(" ".join(symbols), 24))
        lines.append(f"  {source} -> {target} [label={label}];")
    return "\n".join([*lines, "}", ""])


def svg(automaton: Automaton) -> str:
    if len(automaton.arcs) > MAX_DRAWN_STATES:
        raise LimitError(
            f"the automaton has {len(automaton.arcs)} states, and the limit for SVG is "
            f"{MAX_DRAWN_STATES}; --format dot has no limit"
        )
    return graphviz.to_svg(dot(automaton))
