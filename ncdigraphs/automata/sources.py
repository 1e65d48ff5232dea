"""Where the text of the scripts comes from."""

import os
from pathlib import Path
from typing import NamedTuple

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs._text import Source

ENTRY = "all.foma"
MAX_FILE_CHARACTERS = 1_000_000
# The files that a copy of `fst/` from an earlier release may lack.
_NEWER_FILES = "axioms.mso", "components.foma", "ud.mso", "ud-fixes.mso", "words.mso"


class Script(NamedTuple):
    """The text of a script, kept so that a later edit cannot change what was built from it."""

    name: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Script":
        """The file with LF line ends. One that is too long is not read to its end."""
        file = Source(path, max_line=MAX_FILE_CHARACTERS)
        file.advice = "save the script as UTF-8"
        lines, size = list[str](), 0
        for line in file.lines():
            size += len(line)
            if size > MAX_FILE_CHARACTERS:
                raise LimitError(
                    f"{file.name}, line {len(lines) + 1}: an axiom file may have at most "
                    f"{MAX_FILE_CHARACTERS:,} characters"
                )
            lines.append(line)
        return cls(os.fspath(path), "".join(lines).replace("\r\n", "\n").replace("\r", "\n"))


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
    paths = {name: scripts_folder() / name for name in _NEWER_FILES}
    paths |= {path.name: path for end in ("foma", "mso") for path in folder.glob(f"[!.]*.{end}")}
    return tuple(Script.read(paths[name]) for name in sorted(paths))


def script_named(scripts: Scripts, name: str) -> Script:
    return next(script for script in scripts if Path(script.name).name == name)
