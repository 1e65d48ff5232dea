"""Where the text of the scripts comes from."""

import os
from pathlib import Path
from typing import NamedTuple

from ncdigraphs._errors import InputError
from ncdigraphs._text import read_text

ENTRY = "all.foma"
_ADDED_SINCE_FORMAT_1 = "axioms.mso", "components.foma", "words.mso"


class Script(NamedTuple):
    """The text of a script, kept so that a later edit cannot change what was built from it."""

    name: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Script":
        return cls(os.fspath(path), read_text(path, advice="save the script as UTF-8"))


Scripts = tuple[Script, ...]


def is_logic(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(".mso")


def scripts_folder() -> Path:
    """The wheel's `fst/`, else the checkout's."""
    package = Path(__file__).parent.parent
    return package / "fst" if (package / "fst").is_dir() else package.parent / "fst"


def current_scripts() -> Scripts:
    """The scripts and formulas as they stand on disk now, in the folder that $NCFST_SCRIPTS names.

    A copy of `fst/` from an earlier release gets the files that it lacks from this one.
    """
    folder = Path(os.environ.get("NCFST_SCRIPTS") or scripts_folder())
    if not (folder / ENTRY).is_file():
        raise InputError(f"{folder} is not a copy of the fst folder: it has no {ENTRY}")
    paths = {name: scripts_folder() / name for name in _ADDED_SINCE_FORMAT_1}
    paths |= {path.name: path for end in ("foma", "mso") for path in folder.glob(f"[!.]*.{end}")}
    return tuple(Script.read(paths[name]) for name in sorted(paths))


def script_named(scripts: Scripts, name: str) -> Script:
    return next(script for script in scripts if Path(script.name).name == name)
