"""An earlier commit of ncdigraphs, imported beside the working tree's under another name."""

import importlib
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from types import ModuleType

from scripts.data import CHECKOUT

RELEASE = "97540e6"


def load(commit: str) -> ModuleType:
    """The package as it was at this commit. It is unpacked and built in `build/` on first use."""
    commit = _git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()
    name = f"ncdigraphs_{commit}"
    package = CHECKOUT / "build" / "releases" / name
    if not package.exists():
        _unpack(commit, package)
    sys.path.append(str(package.parent))
    return importlib.import_module(name)


def _unpack(commit: str, package: Path) -> None:
    package.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=package.parent) as folder:
        archive = _git("archive", commit, "ncdigraphs", "fst", "scripts")
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder, filter="data")
        # The commit's own script builds its kernels, so they get the flags that they had then.
        script = next(Path(folder, "scripts").rglob("build_kernels.py"), None)
        if not script or subprocess.run([sys.executable, script]).returncode:
            sys.exit(f"The kernels of {commit} could not be built.")
        unpacked = Path(folder, "ncdigraphs")
        Path(folder, "fst").rename(unpacked / "fst")
        for module in unpacked.rglob("*.py"):
            module.write_bytes(module.read_bytes().replace(b"ncdigraphs", package.name.encode()))
        # The version is part of every cache key, so neither side will read the other's grammars.
        with (unpacked / "_version.py").open("a") as version:
            version.write(f'__version__ += "+{commit}"\n')
        unpacked.rename(package)


def _git(*arguments: str) -> bytes:
    result = subprocess.run(["git", *arguments], cwd=CHECKOUT, stdout=subprocess.PIPE)
    if result.returncode:
        sys.exit(f"git {' '.join(arguments)} failed")
    return result.stdout
