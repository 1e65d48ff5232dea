"""The subset of foma that ncfst reads, as a grammar. `docs/axioms.md` describes it."""

import math
import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.tree import Meta

from ncdigraphs._errors import ScriptError
from ncdigraphs.automata.sources import Script

# The look-aheads refuse what foma would read as one longer token, such as `$?` or `0A`.
_GRAMMAR = r"""
script: (define | macro | source)*
define: "define" NAME expression ";"
macro: "define" CALL NAME ("," NAME)* ")" expression ";"
source: "source" FILE

alone: expression
?expression: boolean (".o." boolean)*                   -> compose
?boolean: sequence (("|" | "&" | "-") sequence)*
?sequence: prefixed+
?prefixed: postfixed | PREFIX prefixed
?postfixed: crossed | postfixed POSTFIX
?crossed: term | term ":" term
?term: atom | EXCEPT term                               -> prefixed
?atom: NAME | SYMBOL | EPSILON | ANY
     | "[" expression "]"                               -> group
     | "(" expression ")"                               -> optional
     | CALL expression ("," expression)* ")"            -> call

NAME: /(?!(define|source)\b)[A-Za-z][A-Za-z0-9]*(?![A-Za-z0-9(%?'])/
CALL: /[A-Za-z][A-Za-z0-9]*\(/
FILE: /[\w.-]+/
SYMBOL: /"[!$-:<-~]+"/ | /%[!$-:<-~](%[!$-:<-~]|[A-Za-z0-9'])*/
EPSILON: /0(?![A-Za-z0-9%?'])/ | "[]"
ANY: /\?(?![A-Za-z0-9%?'])/
PREFIX: "~" | /\$(?![?.])/
EXCEPT: /\\(?!\\)/
POSTFIX: "*" | "+" | /\^([<>]?[0-9]{1,9}|\{[0-9]{1,9},[0-9]{1,9}\})/ | /\.[uli](?![A-Za-z0-9.])/

%ignore /#[^\n]*/
%ignore /[ \t\n]+/
"""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", start=["script", "alone"], keep_all_tokens=True)


def error_at(source: Script, place: Token | Meta | UnexpectedInput, cause: str) -> ScriptError:
    return ScriptError(f"{source.name}:{place.line}:{place.column}: {cause}")


def parse(source: Script, start: str) -> Tree[Token]:
    """The syntax tree of a "script", or of an expression that stands "alone"."""
    try:
        return _parser().parse(source.text, start=start)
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
    found = source.text[error.pos_in_stream :][:20].split("\n")[0].split(" ")[0]
    if "DEFINE" in expected:
        return f"found {found!r}, but a script may hold only 'define' statements"
    if found == "define":
        return "the definition before this one lacks its ';' or a closing bracket"
    if found.startswith("_"):
        return "foma allows no underscore in a name: write AD for A_D"
    return f"{found!r} is out of place, or outside the subset of foma that ncfst reads"
