"""Compiled automata on disk, as JSON. Whatever goes wrong here costs only time."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from ncdigraphs._errors import Error
from ncdigraphs._files import atomic_output
from ncdigraphs._version import __version__
from ncdigraphs.automata.automaton import Automaton


def cache_folder() -> Path:
    if chosen := os.environ.get("NCFST_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("ncfst")


def key_of(*parts: object) -> str:
    """A name for whatever is compiled from `parts` by this version."""
    return hashlib.sha256(json.dumps([__version__, *parts]).encode()).hexdigest()


def _seal(key: str, body: bytes) -> bytes:
    """The first line of an entry. It shows damage that would still be valid JSON."""
    return hashlib.sha256(key.encode() + body).hexdigest().encode()


def load(key: str) -> Automaton | None:
    with suppress(OSError, ValueError):
        seal, body = (cache_folder() / key).read_bytes().split(b"\n", 1)
        if seal == _seal(key, body):
            rows, finals = json.loads(body)
            arcs = tuple({(upper, lower): to for upper, lower, to in row} for row in rows)
            return Automaton(arcs, frozenset(finals))
    return None


def store(key: str, automaton: Automaton) -> None:
    rows = [[(*label, target) for label, target in row.items()] for row in automaton.arcs]
    body = json.dumps([rows, sorted(automaton.finals)], separators=(",", ":")).encode()
    with suppress(OSError, Error):
        cache_folder().mkdir(parents=True, exist_ok=True)
        with atomic_output(cache_folder() / key) as stream:
            stream.write(_seal(key, body) + b"\n" + body)
