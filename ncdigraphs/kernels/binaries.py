"""What the build and the loader agree on: where the libraries are, and what they were built from.

The build runs this file before any dependency is installed, so it imports nothing of ncdigraphs.
"""

import sys
import zlib
from pathlib import Path

# From the lowest to the highest. A CPU that has one has all those before it.
INSTRUCTION_SETS = ("baseline", "avx2", "avx512")

# A checkout has the sources. A wheel has only the libraries.
SOURCES = Path(__file__).with_name("cpp")
LIBRARIES = Path(__file__).with_name("lib")


def library_file(folder: Path, name: str, system: str = sys.platform) -> Path:
    """The library called `name`, which is an instruction set or "cpu"."""
    suffix = {"win32": ".dll", "darwin": ".dylib"}.get(system, ".so")
    return folder / f"ncfst_{name}{suffix}"


def stamp_file(library: Path) -> Path:
    """The record of a build: a line with the sources' checksum, and a line with the flags."""
    return library.with_suffix(".stamp")


def checksum(sources: Path) -> str:
    """A checksum of the C++ files. Their dates would not survive a copy of the checkout."""
    total = 0
    for path in sorted(sources.glob("[!.]*.[ch]pp")):
        total = zlib.crc32(path.name.encode() + path.read_bytes(), total)
    return f"{total:08x}"


def stamp(library: Path) -> list[str]:
    """The lines of a library's stamp, or none if it has no stamp."""
    try:
        return stamp_file(library).read_text(encoding="utf-8").splitlines()
    except FileNotFoundError:
        return []
