"""What the scripts define, against the paper."""

from functools import cache
from itertools import product

import pytest

from ncdigraphs.automata.compiler import Compiler, g_n
from ncdigraphs.graphs.brute import all_digraphs
from tests.oracle import members
from tests.support import ROOT, needs, run

CLOSERS = {"{": "}", "/": ">", "<": "\\", "[": "]"}


def balanced_strings(automaton, max_length):
    """The strings of an acceptor in which each bracket closes one with the same tag."""
    agenda = [(0, (), ())]
    while agenda:
        state, stack, string = agenda.pop()
        if not stack and state in automaton.finals:
            yield string
        for (symbol, _), target in automaton.arcs[state].items():
            if symbol[0] in CLOSERS and len(string) + len(stack) + 2 <= max_length:
                agenda.append(
                    (target, (*stack, CLOSERS[symbol[0]] + symbol[1:]), (*string, symbol))
                )
            elif stack[-1:] == (symbol,):
                agenda.append((target, stack[:-1], (*string, symbol)))


def test_the_sizes_that_the_paper_states():
    compiler = Compiler()
    assert compiler.compile("Sigma").arc_count == 110
    assert compiler.compile("Pair").count_paths() == 55
    assert len(compiler.compile("Reg").arcs) == 4


def test_pair_has_each_opening_bracket_with_its_own_tag():
    compiler = Compiler()
    openings = [symbol for symbol, _ in compiler.compile("Sigma").arcs[0] if symbol[0] in CLOSERS]
    assert len(openings) == 55
    assert all(compiler.compile("Pair").accepts([s, CLOSERS[s[0]] + s[1:]]) for s in openings)


def test_propositions_3_and_4_the_grammar_and_h_of_d3_and_reg_give_one_language():
    rules = {
        "S": [("[", "S'", "]", "S"), ("{", "}", "S"), ()],
        "S'": [("[", "S'", "]", "T"), ("{", "}", "S")],
        "T": [("[", "S'", "]", "S"), ("{", "}", "S")],
    }

    @cache
    def derive(form, length):
        if not form or sum(part != "S" for part in form) > length:
            return [""] * (not form and not length)
        if form[0] in rules:
            return [s for body in rules[form[0]] for s in derive(body + form[1:], length)]
        return [form[0] + rest for rest in derive(form[1:], length - 1)] if length else []

    longest = 18
    by_grammar = [string for length in range(longest + 1) for string in derive(("S",), length)]
    compiler = Compiler()
    h = dict(list(compiler.compile("H").arcs[0]))
    internal = balanced_strings(compiler.compile("Reg"), longest)
    # As lists, so that an ambiguous representation would show.
    assert sorted("".join(map(h.get, string)) for string in internal) == sorted(by_grammar)
    assert {graph.encode() for graph in members(["inverse"], 4)} < set(by_grammar)


@pytest.mark.parametrize("n", range(1, 5))
def test_every_digraph_has_exactly_one_latent_string(n):
    """For all n, see `verify`. Here the strings are listed, with no use of the grammar."""
    automaton = Compiler().compile(f"RegLat & {g_n(n)}")
    found = []

    def extend(state, stack, string, gaps):
        if not stack and state in automaton.finals:
            found.append(" ".join(string))
        # Edges that open together need an end each, so the gaps that are left bound them.
        run_of_openings = next(
            (i for i, s in enumerate(reversed(string)) if s[0] not in "/<["), len(string)
        )
        for (symbol, _), target in automaton.arcs[state].items():
            if symbol[0] in CLOSERS and (symbol == "{" or run_of_openings < n - 1 - gaps):
                closer = CLOSERS[symbol[0]] + symbol[1:]
                extend(target, (*stack, closer), (*string, symbol), gaps + (symbol == "{"))
            elif stack[-1:] == (symbol,):
                extend(target, stack[:-1], (*string, symbol), gaps)

    extend(0, (), (), 0)
    assert sorted(found) == sorted(graph.encode(latent=True) for graph in all_digraphs(n))


def test_t55_deletes_adjacent_pairs():
    compiler = Compiler()
    string = '"/." "{" "}" ">." "{" "}"'
    rest = compiler.compile(f"[ {string} .o. T55Obligatory ].l")
    assert rest.count_paths() == 1 and rest.accepts(["/.", ">."])
    optional = compiler.compile(f"[ {string} .o. T55 ].l")
    assert optional.count_paths() == 4
    for inner, outer in product([[], ["{", "}"]], repeat=2):
        assert optional.accepts(["/.", *inner, ">.", *outer])


@needs("foma")
def test_counts_foma_runs_in_native_foma_alone():
    lines = run("foma", "-f", "counts.foma", cwd=ROOT / "fst").splitlines()
    assert [line.split(", ")[-1] for line in lines[-2:]] == ["5521 paths."] * 2
