"""The script reader: from syntax trees to checked expressions that either engine can compile."""

import difflib
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, groupby
from pathlib import Path

from lark import Token, Tree

from ncdigraphs._errors import ScriptError
from ncdigraphs.automata import hints
from ncdigraphs.automata.sources import ENTRY, Script, Scripts
from ncdigraphs.automata.syntax import error_at, parse, repetitions

_ALPHABET_FILE = "alphabet.foma"
_MAX_MACRO_CALLS = 2000
_MAX_EXPANDED = 200_000
_OPEN = {"~", "$", "$.", "$?", "\\", "=>"}
_ACCEPTORS_ONLY = {"&", "-", ":", "/", *_OPEN}
_SYNONYMS = {".1": ".u", ".2": ".l"}
# After these, what `?` matches in native foma depends on whether it kept .#. in its alphabet.
_NOT_ON_BOUNDARY = {"&", "-", ":", "/", ".o."}
_STRAY_BOUNDARY = ".#. has a meaning only in a context of =>, as in A => .#. _"

Syntax = Tree[Token] | Token


@dataclass(frozen=True, eq=False)
class Node:
    """An operator, spelt as in foma, and its operands; " " is concatenation, "'" a symbol.

    The operands of "=>" are what it restricts, and then the two sides of each context.
    """

    operator: str
    operands: tuple["Node", ...] = ()
    symbol: str = ""
    is_transducer: bool = False
    is_open: bool = False  # Whether it speaks of "any symbol" anywhere.
    has_boundary: bool = False  # Whether it has a .#. that no => has taken for its own.
    symbols: frozenset[str] = frozenset()  # Those that it names outside any transducer.


@dataclass(frozen=True)
class Binding:
    """What a name stands for. `alias` is its name in native foma, which has a single scope."""

    alias: str
    node: Node | None = None
    macro: "_Macro | None" = None


Scope = Mapping[str, Binding]


@dataclass(frozen=True)
class _Macro:
    source: Script
    parameters: tuple[str, ...]
    body: Syntax
    scope: Scope
    used: tuple[bool, ...]  # For each parameter.


@dataclass
class Program:
    """Definitions read so far: as nodes for pyfoma, and as statements for native foma.

    The statements are the script's own tokens, so foma decides for itself how they bind. Comments
    and layout are gone, so it cannot find a command where this reader saw none.
    """

    scope: dict[str, Binding] = field(default_factory=dict)
    alphabet: set[str] = field(default_factory=set)
    statements: dict[str, str] = field(default_factory=dict)  # By alias.
    _declaring: Script | None = None  # The one script that may bring in symbols.
    _calls: Iterator[int] = field(default_factory=count)
    _expanded: int = 0

    def with_constraints(self, constraints: Sequence[Script]) -> "Program":
        """A copy in which Constraint1, Constraint2, ... are what the users' files define."""
        program = Program(dict(self.scope), self.alphabet, dict(self.statements))
        for number, source in enumerate(constraints, 1):
            own: dict[str, Binding] = {}
            for statement in _statements(source):
                head = _token(statement.children[1])
                try:
                    program._define(source, statement, own, self.scope, suffix=f"InFile{number}")
                except RecursionError:
                    raise error_at(source, head, "this definition is nested too deeply") from None
                if head == "Constraint" and (node := own[head].node):
                    self.check_constraint(node, f"{source.name}:{head.line}:{head.column}")
            if "Constraint" not in own or not own["Constraint"].node:
                raise ScriptError(f"{source.name}: no 'define Constraint ... ;' in this file")
            program.scope[f"Constraint{number}"] = own["Constraint"]
        return program

    def check_constraint(self, node: Node, where: str) -> None:
        """Refuse what cannot be meant as a set of latent strings."""
        if node.is_transducer:
            raise ScriptError(f"{where}: a constraint must be a language, not a transducer")
        if node.has_boundary:
            raise ScriptError(f"{where}: {_STRAY_BOUNDARY}")
        if foreign := node.symbols - self.expression("Sigma")[0].symbols:
            raise ScriptError(
                f'{where}: "{min(foreign)}" never occurs in a latent string, where brackets have '
                "tags; use a class such as Slash or Lslash, or go through Hlat"
            )

    def expression(self, text: str) -> tuple[Node, str]:
        """An expression over the definitions, as a node and as text for native foma."""
        source = Script(repr(text), text)
        syntax = parse(source, "alone").children[0]
        # A copy, so that what one expression expands does not count against the next.
        node = Program(self.scope, self.alphabet)._node(source, syntax, self.scope)
        if node.has_boundary:
            raise ScriptError(f"{source.name}: {_STRAY_BOUNDARY}")
        return node, _spell(syntax, self.scope)

    def statements_for(self, texts: Sequence[str]) -> list[str]:
        """The definitions that some expressions for native foma use. The others are left out,
        since nothing has checked their size.
        """
        words = set(" ".join(texts).replace("(", " ").split())
        needed = []
        for alias, statement in reversed(self.statements.items()):
            if alias in words:
                needed.append(statement)
                words.update(statement.replace("(", " ").split())
        return needed[::-1]

    def _include(self, files: Mapping[str, Script], source: Script) -> None:
        for statement in _statements(source):
            if statement.data != "source":
                self._define(source, statement, self.scope, {}, suffix="")
                continue
            name = _token(statement.children[1])
            if name not in files:
                raise error_at(source, name, f"no further script named {name} in this folder")
            self._include({key: file for key, file in files.items() if key != name}, files[name])

    def _define(
        self,
        source: Script,
        statement: Tree[Token],
        own: dict[str, Binding],
        outer: Scope,
        suffix: str,
    ) -> None:
        if statement.data == "source":
            cause = "an axiom file cannot use 'source'; the shipped names are all in scope"
            raise error_at(source, _token(statement.children[0]), cause)
        head, *middle = map(_token, statement.children[1:-2])
        name, body = head.rstrip("("), statement.children[-2]
        if name in own:
            raise error_at(source, head, f"{name} is defined twice")
        scope = ChainMap(own, dict(outer))
        alias = declared = name + suffix
        if statement.data == "macro":
            parameters = tuple(token.value for token in middle if token.type == "NAME")
            if len(set(parameters)) < len(parameters):
                raise error_at(source, head, f"{name} has two parameters of one name")
            names = {token.rstrip("(") for token in statement.scan_values(bool)}
            seen = {each: scope[each] for each in names if each in scope}
            stand_ins = {p: Binding(f"{p}Parameter", Node("0")) for p in parameters}
            scope = scope.new_child(stand_ins)
            self._node(source, body, scope)  # So that a macro which is never used is checked too.
            words = _spell(body, scope).split()
            used = tuple(stand_in.alias in words for stand_in in stand_ins.values())
            definition = Binding(alias, macro=_Macro(source, parameters, body, seen, used))
            declared = f"{alias}({','.join(stand_in.alias for stand_in in stand_ins.values())})"
        else:
            definition = Binding(alias, self._node(source, body, scope))
        # Only now is the name in scope: until here it means what it hides, if anything.
        self.statements[alias] = f"define {declared} {_spell(body, scope)} ;"
        own[name] = definition

    def _node(self, source: Script, syntax: Syntax, scope: Scope) -> Node:
        self._expanded += 1
        if isinstance(syntax, Token):
            return self._leaf(source, syntax, scope)
        children = syntax.children

        def nodes(parts: Sequence[Syntax]) -> list[Node]:
            return [self._node(source, part, scope) for part in parts]

        def apply(operator: Syntax, operands: Sequence[Node]) -> Node:
            token = _token(operator)
            if token in _ACCEPTORS_ONLY and any(node.is_transducer for node in operands):
                raise error_at(source, token, f"'{token}' takes languages, not transducers")
            if token[0] == "^" and (bounds := repetitions(token))[0] > bounds[1]:
                raise error_at(source, token, f"no number of repetitions fits {token}")
            if token in _NOT_ON_BOUNDARY and any(node.has_boundary for node in operands):
                raise error_at(source, token, f"'{token}' cannot take .#.; try | or \\.#.")
            if token == "=>" and operands[0].has_boundary:
                raise error_at(source, token, _STRAY_BOUNDARY)
            return _combine(_SYNONYMS.get(token.value, token.value), operands)

        match syntax.data:
            case "group":
                return nodes(children[1:2])[0]
            case "optional":
                return _combine("^{0,1}", nodes(children[1:2]))
            case "sequence":
                return _combine(" ", nodes(children))
            case "prefixed":
                return apply(children[0], nodes(children[1:]))
            case "postfixed":
                return apply(children[1], nodes(children[:1]))
            case "restriction":
                sides = [side for context in children[2::2] for side in _sides(context)]
                return apply(children[1], nodes([children[0], *sides]))
            case "call":
                return self._call(source, _token(children[0]), nodes(children[1::2]), scope)
        # What remains is a run of operands with binary operators, all bound from the left.
        result, *rest = nodes(children[::2])
        for operator, run in groupby(zip(children[1::2], rest, strict=True), lambda pair: pair[0]):
            result = apply(operator, [result, *(operand for _, operand in run)])
        return result

    def _leaf(self, source: Script, token: Token, scope: Scope) -> Node:
        if token.type == "NAME":
            node = _look_up(source, token, scope).node
            if node is None:
                raise error_at(source, token, f"{token} is a macro: write {token}(...)")
            return node
        if token.type == "BOUNDARY":
            return Node(".#.", has_boundary=True)
        if token.type != "SYMBOL":
            return Node("?", is_open=True) if token.type == "ANY" else Node("0")
        symbol = token[1:-1] if token[0] == '"' else token.replace("%", "")
        if source is self._declaring:
            self.alphabet.add(symbol)
        if symbol not in self.alphabet:
            raise error_at(source, token, f"{token} is not a symbol of {_ALPHABET_FILE}")
        return Node("'", symbol=symbol, symbols=frozenset([symbol]))

    def _call(self, source: Script, head: Token, arguments: list[Node], scope: Scope) -> Node:
        macro = _look_up(source, head, scope).macro
        if macro is None:
            raise error_at(source, head, f"{head[:-1]} is no macro: put a space before the '('")
        if len(arguments) != len(macro.parameters):
            wanted = ", ".join(macro.parameters)
            raise error_at(source, head, f"wrong number of arguments for {head}{wanted})")
        if next(self._calls) > _MAX_MACRO_CALLS:
            raise error_at(source, head, f"macros expand more than {_MAX_MACRO_CALLS} times")
        if self._expanded > _MAX_EXPANDED:
            raise error_at(source, head, f"macros expand to more than {_MAX_EXPANDED:,} parts")
        bound = {p: Binding(p, node) for p, node in zip(macro.parameters, arguments, strict=True)}
        return self._node(macro.source, macro.body, {**macro.scope, **bound})


@lru_cache(maxsize=4)
def read_scripts(scripts: Scripts) -> Program:
    """Read all.foma and the files that it sources, or else one script that stands alone."""
    files = {Path(source.name).name: source for source in scripts}
    entry = files.pop(ENTRY, scripts[0])
    program = Program(_declaring=files.get(_ALPHABET_FILE, entry))
    program._include(files, entry)
    return program


def _statements(source: Script) -> list[Tree[Token]]:
    return [child for child in parse(source, "script").children if isinstance(child, Tree)]


def _token(syntax: Syntax) -> Token:
    assert isinstance(syntax, Token)
    return syntax


def _sides(context: Syntax) -> tuple[Syntax, Syntax]:
    """What stands before and after the `_`. A side that is left out is the empty string."""
    assert isinstance(context, Tree)
    empty = Token("EPSILON", "0")
    left, right = context.children[0], context.children[-1]
    return empty if left == "_" else left, empty if right == "_" else right


def _combine(operator: str, operands: Sequence[Node]) -> Node:
    relates = operator == ":" or any(node.is_transducer for node in operands)
    return Node(
        operator,
        tuple(operands),
        is_transducer=relates and operator not in (".u", ".l"),
        is_open=operator in _OPEN or any(node.is_open for node in operands),
        has_boundary=operator != "=>" and any(node.has_boundary for node in operands),
        symbols=frozenset() if relates else frozenset().union(*(node.symbols for node in operands)),
    )


def _look_up(source: Script, token: Token, scope: Scope) -> Binding:
    name = token.rstrip("(")
    if name not in scope:
        if advice := hints.for_name(name):
            raise error_at(source, token, f"{name} is not defined; {advice}")
        near = difflib.get_close_matches(name, scope, n=3)
        hint = f"; did you mean {' or '.join(near)}?" if near else "; a symbol needs double quotes"
        raise error_at(source, token, f"{name} is not defined{hint}")
    return scope[name]


def _spell(syntax: Syntax, scope: Scope) -> str:
    if isinstance(syntax, Tree):
        parts = [_spell(child, scope) for child in syntax.children]
        if syntax.data == "call":
            # foma would compile an unused argument, whose size nothing has checked. The brackets
            # keep the commas of a restriction apart from those of the call.
            macro = scope[_token(syntax.children[0])[:-1]].macro
            assert macro
            pairs = zip(parts[1::2], macro.used, strict=True)
            parts[1::2] = [f"[ {argument} ]" if used else "0" for argument, used in pairs]
        return " ".join(parts)
    if syntax.type in ("NAME", "CALL"):
        return scope[syntax.rstrip("(")].alias + "(" * (syntax.type == "CALL")
    return str(syntax)
