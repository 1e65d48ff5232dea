"""Say what to install if pip could not build pyfoma, which has C code and no wheels.

The Makefile runs this before it installs anything, since pip's own message names no remedy.
"""

import os
import shlex
import shutil
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path


def missing() -> list[str]:
    """The C compiler and Python's headers, if they are not where setuptools will look."""
    lacking = []
    # On Windows no compiler is named, and setuptools itself says where to get one.
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if compiler and not shutil.which(compiler[0]):
        lacking.append(f"a C compiler ({compiler[0]})")
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        lacking.append("Python's headers (Python.h)")
    return lacking


def main() -> None:
    if not find_spec("pyfoma") and (lacking := missing()):
        python = f"python{sysconfig.get_python_version()}"
        sys.exit(
            f"ncfst depends on pyfoma, whose build needs {' and '.join(lacking)}. To install:\n"
            f"  Debian, Ubuntu:  sudo apt install g++ {python}-dev\n"
            f"  Fedora:          sudo dnf install gcc-c++ {python}-devel\n"
            "  macOS:           xcode-select --install"
        )


if __name__ == "__main__":
    main()
