"""What installing costs, and how soon a parse follows:

    python -m scripts.benchmarks.install

It installs the checkout in a new environment, so pip must be able to get the dependencies.
Every time is a whole process, from its start to its exit.
"""

import sys
import tempfile
import venv
from pathlib import Path
from statistics import median

from scripts.benchmarks.report import Report, duration, run
from scripts.data import CHECKOUT

ROUNDS = 7

# The README's example of the command.
SCORES = "[[0,4,-2,-2,-2], [-2,0,3,2,-2], [-2,-2,0,-2,3], [-2,-2,-2,0,-1], [-2,-2,-2,-1,0]]"
PARSE = "parse scores.json --root multi --family rooted+mh4"


def build_seconds(folder: Path) -> float:
    script = str(CHECKOUT / "scripts" / "building" / "build_kernels.py")
    return run([sys.executable, script, "--compiler", "g++", "--output", str(folder)]).seconds


def install(environment: Path) -> None:
    venv.create(environment, with_pip=True, symlinks=True)
    run([str(environment / "bin" / "python"), "-m", "pip", "install", "--quiet", str(CHECKOUT)])


def megabytes(folder: Path) -> tuple[float, float]:
    """The sizes of a folder's files, and the space that this file system takes for them."""
    files = [path.lstat() for path in folder.rglob("*")]
    return sum(f.st_size for f in files) / 1e6, sum(f.st_blocks for f in files) * 512 / 1e6


def parse_seconds(environment: Path, folder: Path) -> list[float]:
    """The median times of the imports alone, of a first parse and of a later one, in turns."""
    (folder / "scores.json").write_text(SCORES)
    imports = [str(environment / "bin" / "python"), "-c", "import numpy, click"]
    parse = [str(environment / "bin" / "ncfst"), *PARSE.split()]
    rounds = []
    for number in range(ROUNDS):
        env = {"NCFST_CACHE": str(folder / f"cache{number}")}
        rounds.append([run(command, env, folder).seconds for command in (imports, parse, parse)])
    return [median(times) for times in zip(*rounds, strict=True)]


def main() -> None:
    report = Report("Work", "Ours", "Importing NumPy and click", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as name:
        folder, environment = Path(name), Path(name, "environment")
        seconds = build_seconds(folder / "libraries")
        work = "Building the kernels with g++"
        report.row(work, duration(seconds), "", "", "30 s", met=seconds <= 30)
        install(environment)
        size, on_disk = megabytes(environment)
        work = "The environment, without optional packages"
        report.row(
            work,
            f"{size:.0f} MB of files, {on_disk:.0f} MB on disk",
            "",
            "",
            "200 MB of files",
            met=size <= 200,
        )
        imports, first, later = parse_seconds(environment, folder)
    for work, seconds, target in [
        ("The README's `ncfst parse`, first time after installing", first, 10),
        ("The same, every later time", later, 2.5),
    ]:
        ratio = seconds / imports
        cells = duration(seconds), duration(imports), f"{ratio:.1f}× the time", f"{target}×"
        report.row(work, *cells, met=ratio <= target)
    report.finish()


if __name__ == "__main__":
    main()
