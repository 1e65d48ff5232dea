"""The words that a caller passes: a `Sentence`, or a mapping for each row of CoNLL-U."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown
from ncdigraphs.kernels.interface import Ints
from ncdigraphs.logic.structures import Token, Tokens


def rows_of(sentence: Any) -> list[tuple[str, Token]]:
    """The ID and the cells of each mapping in a list, such as a `conllu` TokenList or a sentence
    of Stanza's `to_dict()`. Those may have rows for multiword tokens and empty nodes.
    """
    is_list = isinstance(sentence, Iterable) and not isinstance(sentence, str | Mapping)
    mappings = list(sentence) if is_list else []
    if not is_list or not all(isinstance(row, Mapping) for row in mappings):
        raise InputError(
            "a sentence's tokens must be a Sentence, or a list of mappings such as "
            f"{{'form': 'Owls', 'upos': 'NOUN'}}, not {shown(sentence)}"
        )
    rows, words = [], 0
    for row in mappings:
        if not {"text", *Token._fields} & row.keys() and row:
            columns = ", ".join(Token._fields)
            raise InputError(f"the token {shown(row)} has none of the keys {columns}")
        name = row.get("id")
        if isinstance(name, list | tuple):
            name = _id_of(name, words)
        if not (isinstance(name, str) and ("-" in name or "." in name)):
            name = str(words := words + 1)
        cells = {"form": row.get("text"), **row}
        rows.append((name, Token(*(_cell(cells.get(column)) for column in Token._fields))))
    return rows


def _id_of(parts: Sequence[Any], words_before: int) -> str:
    """`conllu` has (1, "-", 2) and (4, ".", 1), but Stanza a pair for both kinds. A range comes
    before its words, and an empty node after the word that it is numbered by.
    """
    if len(parts) != 2:
        return "".join(map(str, parts))
    first, second = parts
    are_numbers = isinstance(first, int) and isinstance(second, int)
    is_empty_node = are_numbers and (first == words_before or first >= second)
    return f"{first}.{second}" if is_empty_node else f"{first}-{second}"


def _cell(value: object) -> str:
    if isinstance(value, Mapping):
        value = "|".join(
            key if each in (None, "") else f"{key}={each}" for key, each in value.items()
        )
    return "_" if value is None or value == "" else str(value)


def checked_tokens(tokens: Any, lengths: Ints, has_root: bool, is_batch: bool) -> list[Tokens]:
    """The token of each vertex of each sentence."""
    sentences = list(tokens) if is_batch and isinstance(tokens, Iterable) else [tokens]
    if len(sentences) != len(lengths):
        raise InputError(
            f"tokens must be a list with an entry for each of {len(lengths)} sentences"
        )
    found: list[Tokens] = []
    for at, (sentence, n) in enumerate(zip(sentences, lengths.tolist(), strict=True)):
        own = getattr(sentence, "_tokens", sentence)
        if isinstance(own, list) and own and isinstance(own[-1], Token):
            words = [token for token in own if token]
        else:
            nodes = [(name, token) for name, token in rows_of(sentence) if "-" not in name]
            words = [token for name, token in nodes if "." not in name]
            if len(words) < n - 1 and len(nodes) == n - has_root:  # The empty nodes are vertices.
                words = [token for _, token in nodes]
        if len(words) != n - 1 and (has_root or len(words) != n):
            room = f"ROOT and {n - 1} words" if has_root else f"{n} vertices"
            raise InputError(
                f"tokens has {len(words)} words for sentence {at}, whose scores have {room}"
            )
        found.append([*[None] * (n - len(words)), *words])
    return found
