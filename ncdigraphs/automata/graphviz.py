"""Writing DOT, and having Graphviz draw it."""

import shutil
import subprocess

from ncdigraphs._errors import Error


def quote(*lines: str) -> str:
    """A DOT string that shows these lines as they are."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'


def to_svg(dot: str) -> str:
    program = shutil.which("dot")
    if program is None:
        raise Error(
            "SVG needs Graphviz's dot program on the PATH. Install it (apt install graphviz, or "
            "brew install graphviz), or ask for --format dot"
        )
    finished = subprocess.run([program, "-Tsvg"], input=dot, capture_output=True, encoding="utf-8")
    if finished.returncode:
        raise Error(f"Graphviz failed: {finished.stderr.strip()}")
    return finished.stdout
