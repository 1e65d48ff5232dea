"""Reading a `.mso` file. `docs/axioms.md` describes the language."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from ncdigraphs._errors import LimitError, ScriptError
from ncdigraphs.automata.sources import Script
from ncdigraphs.automata.syntax import error_at
from ncdigraphs.logic.brackets import label_test, word_tests
from ncdigraphs.logic.formulas import ENDS, SETS, Fix, Formula, Predicate, Setting, is_set
from ncdigraphs.logic.structures import pattern_in

MAX_DEPTH = 100
MAX_CHARACTERS = 100_000
MAX_COUNT = 4000

# Where a quantifier's scope could end or go on, the parser goes on. "fix" is a keyword only before
# a name and a colon, so it can be a name too.
_GRAMMAR = r"""
start: (define | fix)*
define: "define" (NAME | CALL names ")") formula ";"
fix: FIX NAME ":" formula (_THEN formula)? ";"
names: NAME ("," NAME)*

?formula: implication | formula "iff" implication           -> iff
?implication: disjunction | disjunction "implies" implication  -> implies
?disjunction: conjunction ("or" conjunction)*
?conjunction: unary ("and" unary)*
?unary: "not" unary                                         -> negation
      | (EXISTS | FORALL) names ":" formula                 -> quantified
      | COUNT names ":" formula                             -> counted
      | NAME LABELLED NAME                                  -> labelled
      | NAME BRACKETS                                       -> word
      | "(" formula ")"                                     -> group
      | NAME (RELATION | IN) NAME                           -> relation
      | (NAME | CALL names ")")                             -> call

FIX.2: /fix(?=\s+\w+\s*:)/
_THEN.2: "=>"
EXISTS: "exists"
FORALL: "forall"
IN: "in"
RELATION: "->*" | "->" | "!=" | "=" | "<=" | ">=" | "<" | ">"
COUNT.3: /exists(!|\s*(>=|<=|=|<|>)\s*[0-9]+)/
LABELLED: /-\[(\s*re"[^"\n]*"\s*|[^\]]*)\]->/
BRACKETS: /\[("(\\.|[^"\\\n])*"|\[\w+\]|[^\[\]"])*\]/
NAME: /[A-Za-z][A-Za-z0-9_]*/
CALL.2: /(?!(not|and|or|implies|iff)\()[A-Za-z][A-Za-z0-9_]*\(/

%ignore /#[^\n]*/
%ignore /\s+/
"""
_CONNECTIVES = {"conjunction": "and", "disjunction": "or", "negation": "not"}
_KEYWORDS = "define", "not", "and", "or", "implies", "iff", "exists", "forall", "in"
# The relations that are written with another: which one, whether its two sides are swapped, and
# whether it is negated.
_DERIVED = {
    "!=": ("=", False, True),
    ">": ("<", True, False),
    "<=": ("<", True, True),
    ">=": ("<", False, True),
}
# What other notations have, and what this one writes for it.
_INSTEAD = {
    "<->": "write iff, or for a two-way edge, x -> y and y -> x",
    "<=>": "write iff",
    "->+": "write exists z : x -> z and z ->* y",
    "<-": "write y -> x for x <- y",
    "=>": "write implies",
    "==": "write =",
    "&": "write and",
    "|": "write or",
    "~": "write not",
    "!": "write not",
}

_FIX = "a fix is written as in 'fix rel_upos_aux : x -[aux]-> y => y [upos=AUX] ;'"

_Test = TypeVar("_Test")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", propagate_positions=True)


def read(script: Script, scope: dict[str, Predicate]) -> tuple[dict[str, Predicate], list[Fix]]:
    """A file's definitions and fixes. It sees the names in `scope`."""
    if len(script.text) > MAX_CHARACTERS:
        raise LimitError(f"{script.name} passes the limit of {MAX_CHARACTERS:,} characters")
    try:
        statements: list[Any] = _parser().parse(script.text).children
    except (UnexpectedToken, UnexpectedCharacters) as error:
        raise error_at(script, error, _explain(script.text, error)) from None
    reader = _Reader(script, scope)
    for statement in statements:
        if statement.data == "fix":
            reader.fix(statement)
        else:
            reader.define(statement)
    return reader.definitions, reader.fixes


class _Reader:
    def __init__(self, script: Script, scope: dict[str, Predicate]) -> None:
        self._script, self._scope = script, dict(scope)
        self.definitions: dict[str, Predicate] = {}
        self.fixes: list[Fix] = []

    def define(self, statement: Any) -> None:
        head, *names, body = statement.children
        if (name := head.rstrip("(")) in self.definitions:
            raise error_at(self._script, head, f"{name} is defined twice")
        parameters = self._new_variables(names[0].children if names else [])
        formula = self._formula(body, frozenset(parameters), depth=1)
        if formula.depth > MAX_DEPTH:
            raise self._too_deep(head)
        labels = {label for part in formula.subformulas() for label in part.test}
        for token in names[0].children if names else ():
            if token in labels and token not in formula.free:
                cause = f"a label cannot be a parameter, and -[{token}]-> means the label {token}"
                raise error_at(self._script, token, f"{cause}; write a definition for each label")
        self.definitions[name] = self._scope[name] = Predicate(parameters, formula)

    def fix(self, statement: Any) -> None:
        keyword, name, left, *right = statement.children
        if not right:
            raise error_at(self._script, keyword, f"this fix has no '=>'; {_FIX}")
        if name not in self._scope or self._scope[name].parameters:
            hint = _nearest(name, (key for key, it in self._scope.items() if not it.parameters))
            raise error_at(self._script, name, f"{name} is no rule that is defined above{hint}")
        names = frozenset(statement.scan_values(lambda token: token.type == "NAME"))
        pattern, result = (self._formula(side, names, depth=1) for side in (left, *right))
        if pattern.depth + len(pattern.free) > MAX_DEPTH:
            raise self._too_deep(keyword)
        if SETS in pattern.reads:
            raise error_at(self._script, keyword, "a fix can have no set variable")
        for variable in sorted(result.free - pattern.free):
            cause = f"the right side of this fix has {variable}, which its left side does not bind"
            raise error_at(self._script, keyword, cause)
        settings = tuple(_settings(result))
        if any(setting.word in ENDS for setting in settings):
            raise error_at(self._script, keyword, "a fix sets a variable's word, not first or last")
        where = f"{self._script.name}:{keyword.line}:{keyword.column}"
        self.fixes.append(Fix(str(name), self._scope[name].body, pattern, settings, where))

    def _too_deep(self, place: Any) -> ScriptError:
        return error_at(self._script, place, f"formulas may nest only {MAX_DEPTH} deep")

    def _new_variables(self, tokens: Sequence[Any]) -> tuple[str, ...]:
        if len(tokens) > MAX_DEPTH:
            raise self._too_deep(tokens[0])
        for number, token in enumerate(tokens):
            if token in ENDS:
                raise error_at(self._script, token, f"{token} is a fixed vertex, not a variable")
            if token in tokens[:number]:
                raise error_at(self._script, token, f"{token} is listed twice")
        return tuple(map(str, tokens))

    def _formula(self, tree: Tree[Any], bound: frozenset[str], depth: int) -> Formula:
        meta, children = tree.meta, tree.children
        if depth > MAX_DEPTH:
            raise self._too_deep(meta)
        text = " ".join(self._script.text[meta.start_pos : meta.end_pos][:200].split())
        shown = text if len(text) <= 60 else text[:57] + "..."
        where = f"{self._script.name}:{meta.line}:{meta.column}: {shown!r}"

        def inner(trees: Iterable[Any], bound: frozenset[str] = bound) -> tuple[Formula, ...]:
            return tuple(self._formula(each, bound, depth + 1) for each in trees)

        match tree.data, children:
            case "group", _:
                return inner(children)[0]
            case "quantified", [quantifier, Tree() as names, body]:
                variables = self._new_variables(names.children)
                return Formula(
                    str(quantifier), variables, inner([body], bound | {*variables}), where
                )
            case "relation", [Token() as left, Token() as relation, Token() as right]:
                pair = self._use(left, False, bound), self._use(right, relation == "in", bound)
                basic, is_swapped, is_negated = _DERIVED.get(relation, (relation, False, False))
                atom = Formula(str(basic), pair[::-1] if is_swapped else pair, (), where)
                return Formula("not", (), (atom,), where) if is_negated else atom
            case "labelled", [Token() as left, Token() as arrow, Token() as right]:
                pair = self._use(left, False, bound), self._use(right, False, bound)
                return Formula("->", pair, (), where, test=self._in_brackets(label_test, arrow))
            case "word", [Token() as name, Token() as brackets]:
                word = (self._use(name, False, bound),)
                tests = self._in_brackets(word_tests, brackets)
                atoms = tuple(Formula("word", word, (), where, word=test) for test in tests)
                return Formula("and", (), atoms, where) if atoms[1:] else atoms[0]
            case "counted", [Token() as quantifier, Tree() as names, body]:
                variables = self._new_variables(names.children)
                if len(variables) > 1 or is_set(variables[0]):
                    cause = "a quantifier that counts takes one variable, which is a vertex"
                    raise error_at(self._script, quantifier, cause)
                least, most = self._bounds(quantifier)
                operands = inner([body], bound | {*variables})
                return Formula("count", variables, operands, where, least=least, most=most)
            case "call", [Token() as head, *names]:
                return self._call(head, names[0].children if names else [], bound, where)
        return Formula(_CONNECTIVES.get(tree.data, str(tree.data)), (), inner(children), where)

    def _in_brackets(self, read_test: Callable[[str], _Test], token: Token) -> _Test:
        try:
            return read_test(token[token.index("[") + 1 : token.rindex("]")])
        except ValueError as error:
            raise error_at(self._script, token, str(error)) from None

    def _bounds(self, quantifier: Token) -> tuple[int, int | None]:
        """The least and the most values that a quantifier such as exists<=2 allows."""
        text = "".join(quantifier.removeprefix("exists").replace("!", "=1").split())
        sign = text.rstrip("0123456789")
        digits = text.removeprefix(sign).lstrip("0") or "0"
        if len(digits) > len(str(MAX_COUNT)) or (number := int(digits)) > MAX_COUNT:
            raise error_at(self._script, quantifier, f"a quantifier counts only to {MAX_COUNT}")
        return {
            "=": (number, number),
            ">=": (number, None),
            ">": (number + 1, None),
            "<=": (0, number),
            "<": (0, number - 1),
        }[sign]

    def _call(
        self, head: Token, arguments: Sequence[Any], bound: frozenset[str], where: str
    ) -> Formula:
        name = head.rstrip("(")
        if name not in self._scope:
            is_variable = name in bound or name in ENDS
            cause = "is a variable, not a formula" if is_variable else "is not defined"
            hint = "" if is_variable else _nearest(name, self._scope)
            raise error_at(self._script, head, f"{name} {cause}{hint}")
        called = self._scope[name]
        if len(arguments) != len(called.parameters):
            wanted = f"{name}({', '.join(called.parameters)})".removesuffix("()")
            raise error_at(self._script, head, f"wrong number of arguments for {wanted}")
        pairs = zip(arguments, called.parameters, strict=True)
        variables = tuple(self._use(token, is_set(formal), bound) for token, formal in pairs)
        return Formula("call", variables, (), where, called, name)

    def _use(self, token: Token, as_set: bool, bound: frozenset[str]) -> str:
        if token not in bound and token not in ENDS:
            hint = _nearest(token, [*sorted(bound), *ENDS]) or "; bind it with forall or exists"
            raise error_at(self._script, token, f"the variable {token} is unbound{hint}")
        if is_set(token) != as_set:
            given, wanted = ("vertex", "set") if as_set else ("set", "vertex")
            cause = f"{token} is a {given}, where a {wanted} belongs; a set starts in upper case"
            raise error_at(self._script, token, cause)
        return str(token)


def _settings(result: Formula) -> Iterator[Setting]:
    """What the right side of a fix makes true."""
    test, labels = result.word, result.test
    if result.operator == "and":
        for operand in result.operands:
            yield from _settings(operand)
    elif result.operator == "->" and len(labels) <= 1 and not any(map(pattern_in, labels)):
        head, word = result.variables
        yield Setting(word, "HEAD", head)
        yield from (Setting(word, "DEPREL", label) for label in labels)
    elif result.operator == "word" and test and re.fullmatch(r"[^\s|=]+", "|".join(test.values)):
        if test.columns != (("feats",) if test.key else ("upos",)):
            raise ScriptError(f"{result.where}: of a word, a fix can set upos or feats.Key")
        value = f"{test.key}={test.values[0]}" if test.key else test.values[0]
        yield Setting(result.variables[0], test.columns[0].upper(), value)
    else:
        raise ScriptError(
            f"{result.where}: a fix can make true only x -> y, x -[label]-> y, y [upos=T] and "
            "y [feats.Key=V], each with one value, and joined by and"
        )


def _nearest(name: str, names: Iterable[str]) -> str:
    spellings = {each.lower(): each for each in names}
    near = difflib.get_close_matches(name.lower(), spellings, n=3)
    return f"; did you mean {' or '.join(spellings[each] for each in near)}?" if near else ""


def _explain(text: str, error: UnexpectedToken | UnexpectedCharacters) -> str:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return "the text ends too early: a formula, a ')' or a ';' is missing"
    at = error.pos_in_stream or 0
    if re.match(r"-\s*\[", text[at:]):
        return "a labelled arc is written x -[nsubj | csubj]-> y"
    if text.startswith("[", at):
        return 'a test on a word is written x [upos=NOUN|PROPN, Polarity=Neg, lemma="no one"]'
    for sign, advice in _INSTEAD.items():
        if any(text.startswith(sign, at - back) for back in range(min(at + 1, len(sign)))):
            return f"there is no {sign!r}: {advice}"
    if not isinstance(error, UnexpectedToken):
        return f"{text[at]!r} has no meaning in a formula"
    found = error.token.rstrip("(") or "("
    before = [word.rstrip("(") for word in text[:at].split()[-1:]]
    keywords = (word for word in [found, *before] if word not in _KEYWORDS and len(word) > 1)
    hint = next(filter(None, (_nearest(word, _KEYWORDS) for word in keywords)), "")
    if "DEFINE" in error.expected and found == "fix":
        return f"this fix names no rule, or lacks the ':' after it; {_FIX}"
    if "DEFINE" in error.expected:
        return f"found {found!r}, but a file may hold only 'define' and 'fix' statements{hint}"
    if error.token.type in ("DEFINE", "FIX"):
        return "the definition before this one lacks its ';' or a ')'"
    if "COLON" in error.expected and not hint:
        return f"found {found!r}; variables are separated by ',', and a quantifier's end at ':'"
    return f"{found!r} is out of place{hint}"
