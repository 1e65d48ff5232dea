"""Compile the kernels, once for each instruction set: python scripts/building/build_kernels.py

A library is built again only if the sources or the flags have changed. $CXX names the compiler,
and $CXXFLAGS adds flags. Flags that loosen floating-point arithmetic are refused.
"""

import argparse
import os
import runpy
import shlex
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

from compilers import (
    FLAGS,
    BuildError,
    Compiler,
    Platform,
    fetch_ziglang,
    machine_compiler,
    named_compiler,
    refuse_unsafe_math,
    this_platform,
    zig_compiler,
)

ROOT = Path(__file__).resolve().parents[2]
ZIGLANG_FOLDER = ROOT / "build" / "ziglang"

# Importing this module would import the package, whose dependencies a build does not have.
binaries = SimpleNamespace(**runpy.run_path(str(ROOT / "ncdigraphs" / "kernels" / "binaries.py")))

# cpu.cpp checks for these same features before a library is loaded.
_AVX2 = ("-mavx2", "-mfma", "-mbmi", "-mbmi2")
INSTRUCTION_FLAGS = {
    "baseline": (),
    "avx2": _AVX2,
    "avx512": (*_AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"),
}
STRICT_FLAGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror")
TARGETS = {
    f"{name}-{machine}": Platform(system, machine)
    for name, system in [("linux", "linux"), ("macos", "darwin"), ("windows", "win32")]
    for machine in ("x86_64", "aarch64")
}


def instruction_sets(platform: Platform) -> list[str]:
    return list(INSTRUCTION_FLAGS) if platform.machine == "x86_64" else ["baseline"]


def build(
    find_compiler: Callable[[], Compiler],
    folder: Path,
    platform: Platform,
    *,
    only: Sequence[str] = (),
    sources: Path = binaries.SOURCES,
    strict: bool = False,
    force: bool = False,
) -> list[Path]:
    """Bring the libraries in `folder` up to date, and return their paths."""
    available = instruction_sets(platform)
    if unknown := [name for name in only if name not in available]:
        raise BuildError(f"{platform.machine} has {', '.join(available)}, but no {unknown[0]}")
    try:
        extra_flags = shlex.split(os.environ.get("CXXFLAGS", ""))
    except ValueError as error:
        raise BuildError(f"cannot read CXXFLAGS: {error}") from None
    refuse_unsafe_math(extra_flags, "CXXFLAGS")
    # The checksum is taken first, so that an edit during the build leaves the library stale.
    checksum = binaries.checksum(sources)
    libraries = {
        name: binaries.library_file(folder, name, platform.system)
        for name in [*(only or available), "cpu"]
    }

    def flags(name: str) -> list[str]:
        return [*INSTRUCTION_FLAGS.get(name, ()), *(STRICT_FLAGS if strict else ()), *extra_flags]

    def stamp(name: str) -> list[str]:
        return [checksum, shlex.join([*FLAGS, *flags(name)])]

    stale = [
        name
        for name, library in libraries.items()
        if force or not library.is_file() or binaries.stamp(library) != stamp(name)
    ]
    if stale:
        compiler = find_compiler()
        refuse_unsafe_math(compiler.command, "CXX or --compiler")
        print(f"Compiling with {compiler.command[0]}: {', '.join(stale)}", file=sys.stderr)
        folder.mkdir(parents=True, exist_ok=True)

        def build_one(name: str) -> None:
            source = sources / ("cpu.cpp" if name == "cpu" else "kernels.cpp")
            _replace_library(compiler, source, libraries[name], flags(name), stamp(name))

        with ThreadPoolExecutor(len(stale)) as pool:
            list(pool.map(build_one, stale))
    return list(libraries.values())


def _replace_library(
    compiler: Compiler, source: Path, library: Path, flags: list[str], stamp: list[str]
) -> None:
    """Writing over a library would crash a process that has it loaded, so a new file moves in."""
    with tempfile.TemporaryDirectory(dir=library.parent) as drafts:
        draft = Path(drafts, library.name)
        sys.stderr.write(compiler.compile(source, draft, flags))
        draft.replace(library)
    binaries.stamp_file(library).write_text("\n".join(stamp) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"only these, of {', '.join(INSTRUCTION_FLAGS)}")
    parser.add_argument("--force", action="store_true", help="build even what is up to date")
    parser.add_argument("--strict", action="store_true", help="treat warnings as errors")
    parser.add_argument("--output", type=Path, help="the folder for the libraries")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--compiler", help="use this compiler, and try no other")
    how.add_argument("--target", choices=TARGETS, help="cross-compile with ziglang, into build/")
    options = parser.parse_args()

    def find_compiler() -> Compiler:
        if options.target:
            return zig_compiler(fetch_ziglang(ZIGLANG_FOLDER), TARGETS[options.target])
        if options.compiler:
            return named_compiler(options.compiler)
        return machine_compiler() or zig_compiler(fetch_ziglang(ZIGLANG_FOLDER))

    usual_folder = ROOT / "build" / options.target if options.target else binaries.LIBRARIES
    try:
        build(
            find_compiler,
            options.output or usual_folder,
            TARGETS[options.target] if options.target else this_platform(),
            only=options.sets,
            strict=options.strict,
            force=options.force or bool(options.compiler),
        )
    except (BuildError, OSError) as error:
        sys.exit(f"{error}\nThe kernels were not built.")


if __name__ == "__main__":
    main()
