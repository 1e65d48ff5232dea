"""What has been compiled, on disk, as JSON. Whatever goes wrong here costs only time."""

import hashlib
import json
import os
import stat
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from ncdigraphs._errors import Error
from ncdigraphs._files import atomic_output
from ncdigraphs._version import __version__
from ncdigraphs.automata.sources import scripts_folder


class Storable(Protocol):
    def to_data(self) -> Any: ...
    @classmethod
    def from_data(cls, data: Any) -> Self: ...


_Entry = TypeVar("_Entry", bound=Storable)


def _folders() -> list[Path]:
    """Where to look for an entry. New ones go in the last folder."""
    if chosen := os.environ.get("NCFST_CACHE"):
        return [Path(chosen)]
    from platformdirs import user_cache_path

    usual = user_cache_path("ncfst")
    with suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
        if os.access(usual, os.W_OK):
            return [usual]
    # The home is read-only, as in many containers. What it already holds is still of use.
    spare = _private_temporary_folder()
    return [usual, spare] if spare else [usual]


def _private_temporary_folder() -> Path | None:
    """Anyone could have made a folder of this name, so it must be ours and closed to others."""
    from tempfile import gettempdir

    if not hasattr(os, "getuid"):
        return None
    with suppress(OSError):
        folder = Path(gettempdir(), f"ncfst-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        is_closed = not status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and is_closed:
            return folder
    return None


@cache
def _code_checksum() -> int:
    """In a checkout, the code can change while the version stays. An installed package has 0."""
    package, total = Path(__file__).parent.parent, 0
    if scripts_folder().parent != package:
        for folder in "automata", "families", "grammar", "graphs", "logic", "rules", "series":
            for path in sorted(Path(package, folder).glob("[!.]*.py")):
                total = zlib.crc32(path.read_bytes(), total)
    return total


def cached(kind: type[_Entry], made_from: object, make: Callable[[], _Entry]) -> _Entry:
    """What `make` gives, unless this code has made such an entry from the same data before."""
    identity = [__version__, _code_checksum(), kind.__name__, made_from]
    key = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
    folders = _folders()
    for folder in folders:
        with suppress(OSError, ValueError):
            seal, body = (folder / key).read_bytes().split(b"\n", 1)
            if seal == _seal(key, body):
                return kind.from_data(json.loads(body))
    entry = make()
    body = json.dumps(entry.to_data(), separators=(",", ":")).encode()
    with suppress(OSError, Error):
        folders[-1].mkdir(parents=True, exist_ok=True)
        with atomic_output(folders[-1] / key) as stream:
            stream.write(_seal(key, body) + b"\n" + body)
    return entry


def _seal(key: str, body: bytes) -> bytes:
    """The first line of an entry. It shows damage that would still be valid JSON."""
    return hashlib.sha256(key.encode() + body).hexdigest().encode()
