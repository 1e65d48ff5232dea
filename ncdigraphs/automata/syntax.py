"""The subset of foma that ncfst reads, as a grammar. `docs/axioms.md` describes it."""

import math
import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.tree import Meta

from ncdigraphs._errors import ScriptError
from ncdigraphs.automata import hints
from ncdigraphs.automata.sources import Script

MAX_TOKENS = 50_000

# The look-aheads refuse what foma would read as one longer token, such as `0A`.
# `def` is a keyword only where a statement starts, so it can also be a name.
_GRAMMAR = r"""
script: (define | macro | source)*
define: ("define" | DEF) NAME expression ";"
macro: ("define" | DEF) CALL NAME ("," NAME)* ")" expression ";"
source: "source" FILE

alone: expression
?expression: restriction (".o." restriction)*           -> compose
?restriction: boolean | boolean "=>" context ("," context)*
context: [boolean] "_" [boolean]
?boolean: sequence (("|" | "&" | "-") sequence)*
?sequence: ignoring+
?ignoring: prefixed ("/" prefixed)*
?prefixed: postfixed | PREFIX prefixed
?postfixed: crossed | postfixed POSTFIX
?crossed: term | term ":" term
?term: atom | EXCEPT term                               -> prefixed
?atom: NAME | SYMBOL | EPSILON | ANY | BOUNDARY
     | "[" expression "]"                               -> group
     | "(" expression ")"                               -> optional
     | CALL expression ("," expression)* ")"            -> call

DEF: /def\b/
BOUNDARY: ".#."
NAME: /(?!(define|source)\b)[A-Za-z][A-Za-z0-9]*(?![A-Za-z0-9(%?'])/
CALL: /[A-Za-z][A-Za-z0-9]*\(/
FILE: /[\w.-]+/
SYMBOL: /"[!$-:<-~]+"/ | /%[!$-:<-~](%[!$-:<-~]|[A-Za-z0-9'])*/
EPSILON: /0(?![A-Za-z0-9%?'])/ | "[]"
ANY: /\?(?![A-Za-z0-9%?'])/
PREFIX: "~" | /\$(\?|\.(?!#)|(?!\.))/
EXCEPT: /\\(?!\\)/
POSTFIX: "*" | "+" | /\^([<>]?[0-9]{1,9}|\{[0-9]{1,9},[0-9]{1,9}\})/ | /\.[uli](?![A-Za-z0-9.])/
       | /\.[12](?![A-Za-z0-9])/

%ignore /[#!][^\n]*/
%ignore /[ \t\n]+/
"""


@cache
def _parser() -> Lark:
    starts = ["script", "alone"]
    return Lark(
        _GRAMMAR, parser="lalr", start=starts, keep_all_tokens=True, maybe_placeholders=False
    )


def error_at(source: Script, place: Token | Meta | UnexpectedInput, cause: str) -> ScriptError:
    return ScriptError(f"{source.name}:{place.line}:{place.column}: {cause}")


def parse(source: Script, start: str) -> Tree[Token]:
    """The syntax tree of a "script", or of an expression that stands "alone"."""
    try:
        parser, token = _parser().parse_interactive(source.text, start=start), None
        for number, token in enumerate(parser.iter_parse()):
            if number == MAX_TOKENS:
                cause = f"a script may have at most {MAX_TOKENS:,} names, symbols and signs"
                raise error_at(source, token, cause)
        tree: Tree[Token] = parser.feed_eof(token)  # type: ignore[no-untyped-call]
        return tree
    except (UnexpectedToken, UnexpectedCharacters) as error:
        raise error_at(source, error, _explain(source, error)) from None


def repetitions(operator: str) -> tuple[int, float]:
    """The least and the most that an operator such as `^3`, `^<3` or `^{2,4}` allows."""
    numbers = [int(number) for number in re.findall("[0-9]+", operator)]
    if "<" in operator:
        return 0, numbers[0] - 1
    return (numbers[0] + 1, math.inf) if ">" in operator else (numbers[0], numbers[-1])


def _explain(source: Script, error: UnexpectedToken | UnexpectedCharacters) -> str:
    expected = error.expected if isinstance(error, UnexpectedToken) else error.allowed
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return "the text ends too early: an operand, a closing bracket or a ';' is missing"
    return hints.for_syntax(source.text, error.pos_in_stream or 0, "DEFINE" in expected)
