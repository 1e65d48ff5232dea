"""Reading what stands in square brackets: the labels of an arc, and the tests on a word.

Both are written as in Grew. A fault raises `ValueError`, to which the reader adds its place.
"""

import re

from ncdigraphs.logic.structures import LabelTest, Token, WordTest, pattern_in

NO_PATTERNS = "a test on a word takes no regular expression, so write each value, as in a|b|c"

_WITH_ITEMS = "feats", "misc"
_VALUE = r'"(?:\\.|[^"\\])*"|[^\s,|"=\[\]]+'
_WORD_TEST = re.compile(
    rf"""\s* (?: (?P<column>feats|misc) \. )? (?P<key> \w[\w-]* (?:\[\w+\])? ) \s*
    (?: = \s* (?P<values> (?:{_VALUE}) (?: \s* \| \s* (?:{_VALUE}) )* ) \s* )? ,""",
    re.VERBOSE,
)


def label_test(text: str) -> LabelTest:
    if (pattern := pattern_in(text.strip())) is not None:
        try:
            re.compile(pattern)
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"this regular expression cannot be read: {error}") from None
        return (text.strip(),)
    names = [name.split() for name in text.split("|")]
    if any(len(words) != 1 for words in names):
        raise ValueError("between -[ and ]-> come labels without spaces, separated by |")
    if any(pattern_in(name) is not None for (name,) in names):
        raise ValueError('a regular expression stands alone, as in x -[re"a|b.*"]-> y')
    return tuple(dict.fromkeys(name for (name,) in names))


def word_tests(text: str) -> list[WordTest]:
    tests, rest = [], text + ","
    while rest:
        if not (match := _WORD_TEST.match(rest)):
            raise ValueError(f"cannot read the test {rest[:-1].strip()!r}; {_advice(rest)}")
        rest, (column, key, given) = rest[match.end() :], match.group("column", "key", "values")
        values = tuple(map(_unquoted, re.findall(_VALUE, given or "")))
        if column or key not in Token._fields:
            tests.append(WordTest((column,) if column else _WITH_ITEMS, key, values))
        elif values:
            tests.append(WordTest((key,), "", values))
        else:
            raise ValueError(f"a test on {key} needs a value; an empty cell is {key}=_")
    return tests


def _advice(tests: str) -> str:
    """How to write the first of some tests, which may be in a form that only Grew has."""
    if negated := re.match(r"\s*([\w.]+)\s*(?:!=|<>)\s*([^,]+)", tests):
        return f"write not x [{negated[1]}={negated[2].strip()}]"
    if absent := re.match(r"\s*!\s*([\w.]+)", tests):
        return f"write not x [{absent[1]}]"
    if re.match(r'[^,]*=\s*(re"|/)', tests):
        return NO_PATTERNS
    example = 'x [upos=NOUN|PROPN, Polarity=Neg, ExtPos, lemma="no one"]'
    return f"tests on a word are written as in {example}"


def _unquoted(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if value.startswith('"') else value
