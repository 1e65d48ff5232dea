"""What to tell the author of a script that the grammar of our subset of foma refuses."""

import re

_NAME = "[A-Za-z][A-Za-z0-9]*"
_RULE = (
    "a constraint is a language, so it rewrites nothing; write Never(L A R) to forbid A between "
    "L and R, or A => L _ R to allow it only there"
)
# What foma or another notation has, and what the subset writes for it. The first match counts.
_INSTEAD = {
    r"\(?(@->|->@?|<->|<-|@>)\)?|\|\||\[\.\.\]": _RULE,
    r"<=>?": "write A => L _ R to allow A only between L and R, and Never(L A R) to forbid it",
    r"\.x\.": "write [ A ]:[ B ] for A .x. B",
    r"\.P\.": "write A | [ ~[ A.u ] .o. B ] for A .P. B",
    r"\.p\.": "write A | [ B .o. ~[ A.l ] ] for A .p. B",
    r"\.O\.": "write [ A .o. B ] | [ ~[ [ A .o. B ].u ] .o. A ] for A .O. B",
    r"\.r\b": "write the expression from right to left",
    r"\./\.": "write [ A / B ] - [ B ?* | ?* B ] to ignore B only inside, if A has no B",
    r"(\.[uli]){2}": "put a space between the two operators",
    r"<>": "if A and B share no symbol, write [ A / b ] & [ B / a ], where a and b list theirs",
    r"<": "write ~$[ B ?* A ] for A < B",
    r">": "write ~$[ A ?* B ] for A > B",
    r"(?<!\^)\{[^{}\s]+\}": 'write each symbol in quotes, as in "{" "}", or A^{2,4} to repeat A',
    r"[{}]": 'write a symbol in double quotes, as in "{"',
    rf"{_NAME}'|'": 'write a symbol in double quotes, as in "/F\'"',
    r"[“”„‘’]": "write a symbol in straight double quotes",
}
_COMMANDS = {
    "regex": "write define Constraint ... ; for regex ... ;",
    "read": "write define Constraint ... ; for read regex ... ;",
}
_LOGIC = re.compile(r"\b(forall|exists)\s+\w+(\s*,\s*\w+)*\s*:")
_LOGIC_WORDS = {"not": "~A", "and": "A & B", "or": "A | B", "implies": "~A | B"}
_USE_MSO = "a formula of logic belongs in a file whose name ends in .mso"
UNFINISHED = "the definition before this one lacks its ';' or a closing bracket"


def for_syntax(text: str, at: int, statement_may_start: bool) -> str:
    """Why the text cannot go on as it does at the offset `at`."""
    found = re.split("[ \n]", text[at : at + 20])[0]
    if not found[:1].isprintable():
        return f"the invisible character {found[0]!r} is out of place; delete it, or type a space"
    if statement_may_start:
        advice = _COMMANDS.get(found, "ncfst runs none of foma's commands")
        return f"found {found!r}, but a script may hold only 'define' statements; {advice}"
    if found == "define":
        return UNFINISHED
    if _LOGIC.search(text[text.rfind(";", 0, at) + 1 :].partition(";")[0][:1000]):
        return f"{found!r} is out of place; {_USE_MSO}"
    if re.fullmatch(r"\w_\w", text[at - 1 : at + 2]):
        return "foma allows no underscore in a name: write AD for A_D"
    if found.startswith(("_", "=>")):
        return f"{found!r} is out of place; write A => L _ R , L _ R, and [ ] around an inner one"
    for pattern, advice in _INSTEAD.items():
        # The lexer may have taken the start of the sign for a shorter one, such as - for ->.
        for start in range(max(at - 2, 0), at + 1):
            if (sign := re.compile(pattern).match(text, start, at + 40)) and sign.end() > at:
                return f"{sign[0]!r} is outside the subset of foma that ncfst reads: {advice}"
    return f"{found!r} is out of place, or outside the subset of foma that ncfst reads"


def for_name(name: str) -> str | None:
    """What an undefined name was meant as, if it is a word of another kind."""
    if name == "def":
        return UNFINISHED
    if name in _LOGIC_WORDS:
        return f"write {_LOGIC_WORDS[name]} in foma; {_USE_MSO}"
    return _USE_MSO if name in ("forall", "exists", "iff") else None
