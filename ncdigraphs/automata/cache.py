"""What has been compiled, on disk, as JSON. Whatever goes wrong here costs only time."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from ncdigraphs._errors import Error
from ncdigraphs._files import atomic_output
from ncdigraphs._version import __version__


class Storable(Protocol):
    def to_data(self) -> Any: ...
    @classmethod
    def from_data(cls, data: Any) -> Self: ...


_Entry = TypeVar("_Entry", bound=Storable)


def cache_folder() -> Path:
    if chosen := os.environ.get("NCFST_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("ncfst")


def cached(kind: type[_Entry], made_from: object, make: Callable[[], _Entry]) -> _Entry:
    """What `make` gives, unless this version has made such an entry from the same data before."""
    key = hashlib.sha256(json.dumps([__version__, kind.__name__, made_from]).encode()).hexdigest()
    with suppress(OSError, ValueError):
        seal, body = (cache_folder() / key).read_bytes().split(b"\n", 1)
        if seal == _seal(key, body):
            return kind.from_data(json.loads(body))
    entry = make()
    body = json.dumps(entry.to_data(), separators=(",", ":")).encode()
    with suppress(OSError, Error):
        cache_folder().mkdir(parents=True, exist_ok=True)
        with atomic_output(cache_folder() / key) as stream:
            stream.write(_seal(key, body) + b"\n" + body)
    return entry


def _seal(key: str, body: bytes) -> bytes:
    """The first line of an entry. It shows damage that would still be valid JSON."""
    return hashlib.sha256(key.encode() + body).hexdigest().encode()
