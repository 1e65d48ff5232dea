"""Finding a C++ compiler that can build the kernels, and the flags that it needs."""

import os
import platform
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# A Clang that pip can install. It is large, so it serves only where the machine has no compiler.
ZIGLANG = "ziglang>=0.15,<0.18"
OLDEST_MACOS = "11.0"

# -march=native would tie a wheel to one CPU. The kernels spell out their vectors, and GCC's own
# vectorizing only slows the tracing of graphs.
FLAGS = (
    *("-std=c++17", "-O2", "-ffp-contract=fast", "-fno-math-errno", "-fno-tree-vectorize"),
    *("-fno-exceptions", "-fno-rtti", "-fvisibility=hidden", "-fPIC", "-shared"),
)

# These let the compiler assume that no score is -inf, or change how sums round. With some of them,
# loading the library also makes the whole process flush tiny numbers to zero, NumPy included.
_UNSAFE_MATH = re.compile(
    r"""-Ofast
    | (-f|--)(fast-math|unsafe-math-optimizations|finite-math-only)
    | (-f|--)(associative-math|reciprocal-math|approx-func|single-precision-constant)
    | (-f|--)no-(signed-zeros|honor-infinities|honor-nans)
    | -f?fp-model=(fast|aggressive).*
    | -fdenormal-fp-math=.*(preserve-sign|positive-zero).*
    | -mdaz-ftz""",
    re.VERBOSE,
)

# On Windows, GCC keeps AVX vectors on a stack that it does not align for them (its bug 54412), and
# an aligned move then crashes. This has the assembler, from binutils 2.38, write unaligned moves.
UNALIGNED_MOVES = "-Wa,-muse-unaligned-vector-move"

# What the kernels ask of a compiler: C++17, C's headers, and the vector extensions of GCC.
_PROBE = """
#include <math.h>
#include <stdint.h>
typedef float Vector __attribute__((vector_size(16)));
template <typename T> T larger(T a, T b) {
    if constexpr (sizeof(T) == 16) return a > b ? a : b;
}
extern "C" __attribute__((visibility("default"))) double probe(const Vector* v) {
    return log(larger(v[0], v[1])[0]);
}
"""


class BuildError(Exception):
    """The kernels cannot be built."""


class Platform(NamedTuple):
    system: str  # As `sys.platform` names it.
    machine: str  # "x86_64", "aarch64", or another name from `platform.machine`.


def this_platform() -> Platform:
    machine = platform.machine().lower()
    return Platform(sys.platform, {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine))


class Compiler(NamedTuple):
    command: tuple[str, ...]
    # These go after the source, as a linker reads its libraries in order.
    link_flags: tuple[str, ...] = ()

    def compile(self, source: Path, library: Path, flags: Sequence[str] = ()) -> str:
        """Build a shared library, and return the compiler's warnings."""
        command = [*self.command, *FLAGS, *flags, str(source), "-o", str(library), *self.link_flags]
        return run(command)


def refuse_unsafe_math(flags: Sequence[str], place: str) -> None:
    if unsafe := list(filter(_UNSAFE_MATH.fullmatch, flags)):
        raise BuildError(
            f"remove {' and '.join(unsafe)} from {place}: the parser needs exact floating-point "
            "arithmetic, with infinities, or its results would be wrong"
        )


def run(command: Sequence[str]) -> str:
    """Run a step of the build, and return what it printed."""
    try:
        finished = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
    except OSError as error:
        raise BuildError(f"cannot run {command[0]}: {error.strerror}") from None
    if finished.returncode:
        raise BuildError(f"{finished.stdout}This command failed: {shlex.join(command)}")
    return finished.stdout


def named_compiler(name: str) -> Compiler:
    """GCC or Clang, for this machine. `name` may have arguments, as in "ccache g++"."""
    system, machine = this_platform()
    try:
        command = shlex.split(name, posix=system != "win32")
    except ValueError as error:
        raise BuildError(f"cannot read the compiler's name {name!r}: {error}") from None
    if machine == "x86_64":
        # Some distributions' compilers assume a newer CPU unless they are told otherwise.
        command.append("-march=x86-64")
        if system == "win32" and "clang" not in run([*command, "--version"]):
            command.append(UNALIGNED_MOVES)
    if system == "darwin":
        command += ["-arch", platform.machine(), f"-mmacosx-version-min={OLDEST_MACOS}"]
        return Compiler(tuple(command))
    # The libraries must not depend on a C++ runtime, which the compiler links by default.
    return Compiler(tuple(command), ("-static" if system == "win32" else "-Wl,--as-needed",))


def machine_compiler() -> Compiler | None:
    """The first compiler that works, of $CXX and the usual names."""
    chosen = os.environ.get("CXX", "").strip()
    # Clang comes first on Windows, since GCC needs UNALIGNED_MOVES there.
    is_windows = this_platform().system == "win32"
    usual = ["clang++", "c++", "g++"] if is_windows else ["c++", "g++", "clang++"]
    for name in filter(None, [chosen, *usual]):
        try:
            compiler = named_compiler(name)
            _probe(compiler)
        except BuildError as error:
            if name == chosen:
                print(f"Passing over CXX={name}, which does not work:\n{error}", file=sys.stderr)
        else:
            return compiler
    return None


def _probe(compiler: Compiler) -> None:
    """Fail unless the compiler builds a library that this Python can load."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(folder, "probe.cpp"), Path(folder, "probe.so")
        source.write_text(_PROBE, encoding="utf-8")
        compiler.compile(source, library)
        # Another process loads it, since Windows cannot delete a library that is in use.
        run([sys.executable, "-Ic", "import ctypes, sys; ctypes.CDLL(sys.argv[1])", str(library)])


def zig_compiler(package: Path, target: Platform | None = None) -> Compiler:
    """The Clang in the folder of the package `ziglang`, for this machine or for `target`."""
    system, machine = target or this_platform()
    # Left alone, Zig tunes for this very CPU, keeps debugging data, and builds a C++ runtime.
    command = [str(package / "zig"), "c++", "-mcpu=baseline", "-s", "-nostdinc++", "-nostdlib++"]
    if system == "darwin":
        command += ["-target", f"{machine}-macos.{OLDEST_MACOS}"]
    elif system == "win32":
        command += ["-target", f"{machine}-windows-gnu"]
    elif target:
        command += ["-target", f"{machine}-linux-gnu"]
    return Compiler(tuple(command))


def fetch_ziglang(folder: Path) -> Path:
    """Install `ziglang` in a folder of its own, unless it is there, and return the package."""
    if not (folder / "ziglang").is_dir():
        print(f"Getting the compiler {ZIGLANG} through pip, into {folder}", file=sys.stderr)
        run([sys.executable, "-m", "pip", "install", "--quiet", "--target", str(folder), ZIGLANG])
    return folder / "ziglang"
