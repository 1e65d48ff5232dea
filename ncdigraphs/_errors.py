"""The errors that ncfst raises on purpose."""

import operator
from typing import Any


class Error(Exception):
    """The base of every error that ncfst raises for bad input or an impossible request.

    Python counts vertices and sentences from 0 and the command line from 1, so a message that
    holds such a number comes with a second wording, `from_one`.
    """

    def __init__(self, message: str, from_one: str | None = None) -> None:
        super().__init__(message)
        self.from_one = from_one or message


class InputError(Error, ValueError):
    """An argument or a file is malformed."""


class ScriptError(Error):
    """A foma script, an expression or a formula does not compile."""


class LimitError(Error):
    """The request is past a stated limit."""


class BudgetError(LimitError):
    """The search for one sentence of a batch has passed its limit."""

    def __init__(self, sentence: int, cause: str, from_one: str | None = None) -> None:
        super().__init__(f"sentence {sentence}: {cause}", from_one or cause)
        self.sentence, self._cause = sentence, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return BudgetError, (self.sentence, self._cause, self.from_one)


class NoMemberError(Error):
    """A graph was asked for, and the family has none that fits."""


def whole_number(value: Any, name: str, least: int) -> int:
    """Return `value` as an int, or refuse it by its `name`."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    return number
