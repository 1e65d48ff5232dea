"""The second engine: the foma program."""

import re
import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ncdigraphs._errors import Error, ScriptError
from ncdigraphs.automata.automaton import Automaton, Label
from ncdigraphs.automata.reader import Program

# foma goes on after an error and exits with 0, so any line but these counts as a failure.
_ROUTINE = re.compile(r"defined |[0-9.]+ (bytes|[kMG]B)\. |Writing AT&T file|$")


def find_foma() -> str:
    path = shutil.which("foma")
    if path is None:
        raise Error(
            "the foma program is not on the PATH. Install it (apt install foma, or "
            "brew install foma), or use the default engine, pyfoma"
        )
    return path


def compile_texts(program: Program, expressions: Sequence[tuple[str, bool]]) -> list[Automaton]:
    """Compile expressions, as `Program.expression` writes them for foma. They share one run, since
    compiling the scripts takes longer than most expressions do.

    Each comes with a flag that says whether it can match unknown symbols. AT&T text cannot express
    those, so such an expression is first restricted to the alphabet.
    """
    known = "[" + " | ".join(f'"{symbol}"' for symbol in sorted(program.alphabet)) + "]*"
    commands = program.statements_for([expression for expression, _ in expressions])
    for number, (expression, is_open) in enumerate(expressions):
        closed = f"{known} .o. [ {expression} ] .o. {known}" if is_open else expression
        commands += f"regex {closed} ;", f"write att > {number}.att", "clear stack"
    with tempfile.TemporaryDirectory(prefix="ncfst-") as folder:
        Path(folder, "script.foma").write_text("\n".join([*commands, ""]), encoding="utf-8")
        finished = subprocess.run(
            [find_foma(), "-f", "script.foma"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        results = [Path(folder, f"{number}.att") for number in range(len(expressions))]
        complaints = finished.stderr.splitlines()
        complaints += [line for line in finished.stdout.splitlines() if not _ROUTINE.match(line)]
        if finished.returncode < 0:
            raise ScriptError(f"native foma crashed (signal {-finished.returncode}); try pyfoma")
        if complaints or finished.returncode or not all(map(Path.exists, results)):
            cause = "; ".join(complaints[:3]) or f"no result, exit status {finished.returncode}"
            raise ScriptError(f"native foma failed: {cause}")
        automata = [read_att(result.read_text(encoding="utf-8")) for result in results]
    used = {symbol for each in automata for label in set().union(*each.arcs) for symbol in label}
    if unknown := used - program.alphabet - {""}:
        raise ScriptError(f"native foma took {min(unknown)} for a symbol")
    return automata


def read_att(text: str) -> Automaton:
    """A deterministic machine in foma's AT&T text, which is empty for the empty language."""
    arcs: defaultdict[int, dict[Label, int]] = defaultdict(dict)
    labels: dict[str, Label] = {}
    finals = set()
    for line in text.splitlines():
        source, *rest = line.split("\t", 2)
        if not rest:
            finals.add(int(source))
            continue
        if rest[1] not in labels:
            upper, lower = rest[1].replace("@0@", "").split("\t")
            labels[rest[1]] = upper, lower
        label, target = labels[rest[1]], int(rest[0])
        if label == ("", "") or arcs[int(source)].setdefault(label, target) != target:
            raise ScriptError("native foma gave an automaton that is not deterministic")
    return Automaton.explore(0, lambda state: arcs[state].items(), finals.__contains__)
