"""The hatchling hook that compiles the kernels while a wheel is built."""

import platform
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Hatchling loads this file by its path, so its neighbours cannot be imported otherwise.
sys.path.insert(0, str(Path(__file__).parent))

from build_kernels import ROOT, binaries, build
from compilers import (
    OLDEST_MACOS,
    ZIGLANG,
    BuildError,
    Compiler,
    machine_compiler,
    this_platform,
    zig_compiler,
)


class KernelsHook(BuildHookInterface):  # type: ignore[type-arg]
    _folder: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        return [] if machine_compiler() else [ZIGLANG]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            _compile_into(binaries.LIBRARIES)
            return
        # A wheel never takes the checkout's libraries, which may have been built with any flags.
        self._folder = tempfile.TemporaryDirectory()
        for library in _compile_into(Path(self._folder.name)):
            place = binaries.LIBRARIES.relative_to(ROOT) / library.name
            build_data["force_include"][str(library)] = place.as_posix()
        # The libraries do not link to Python, so one wheel serves every version of it.
        build_data["tag"] = f"py3-none-{_platform_tag()}"
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._folder:
            self._folder.cleanup()


def _compile_into(folder: Path) -> list[Path]:
    try:
        return build(_find_compiler, folder, this_platform())
    except (BuildError, OSError) as error:
        sys.exit(f"{error}\nThe kernels were not built.")


def _find_compiler() -> Compiler:
    if compiler := machine_compiler():
        return compiler
    ziglang = find_spec("ziglang")
    if ziglang and ziglang.origin:
        return zig_compiler(Path(ziglang.origin).parent)
    raise BuildError(f"no C++17 compiler works: install g++ or clang++, or pip install '{ZIGLANG}'")


def _platform_tag() -> str:
    # A universal Python on macOS names two machines, but the libraries are built for one.
    is_macos = this_platform().system == "darwin"
    name = f"macosx-{OLDEST_MACOS}-{platform.machine()}" if is_macos else sysconfig.get_platform()
    return name.replace("-", "_").replace(".", "_")
