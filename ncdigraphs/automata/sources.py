"""Where the text of the scripts comes from."""

import os
from pathlib import Path
from typing import NamedTuple

from ncdigraphs._errors import InputError
from ncdigraphs._text import read_text

ENTRY = "all.foma"


class Source(NamedTuple):
    """The text of a script, kept so that a later edit cannot change what was built from it."""

    name: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Source":
        return cls(os.fspath(path), read_text(path, advice="save the script as UTF-8"))


Scripts = tuple[Source, ...]


def scripts_folder() -> Path:
    """The folder that $NCFST_SCRIPTS names, else the wheel's `fst/`, else the checkout's."""
    if chosen := os.environ.get("NCFST_SCRIPTS"):
        return Path(chosen)
    package = Path(__file__).parent.parent
    return package / "fst" if (package / "fst").is_dir() else package.parent / "fst"


def current_scripts() -> Scripts:
    """The scripts as they stand on disk now."""
    folder = scripts_folder()
    if not (folder / ENTRY).is_file():
        raise InputError(f"{folder} is not a copy of the fst folder: it has no {ENTRY}")
    return tuple(Source.read(path) for path in sorted(folder.glob("[!.]*.foma")))
