"""The options that several commands share."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ncdigraphs._errors import InputError
from ncdigraphs.automata.compiler import ENGINES
from ncdigraphs.families.family import Family, family
from ncdigraphs.graphs import notation

_Command = TypeVar("_Command", bound=Callable[..., Any])

axioms = click.option(
    "--axioms",
    multiple=True,
    metavar="FILE.foma",
    help="Also require the Constraint that this script defines. Repeatable.",
)
engine = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="pyfoma",
    show_default=True,
    help="What compiles the scripts; foma is the native program.",
)
output = click.option(
    "-o", "--output", metavar="FILE", help="Write to this file, whole or not at all."
)
encoding = click.option("--encoding", help="The input's code page, if it is not Unicode.")
vertices = click.option(
    "-n", type=click.IntRange(min=1), metavar="N", required=True, help="The number of vertices."
)

FAMILY_HELP = (
    "A family or axiom, or several joined by +; see `ncfst families`. "
    "Dependency trees are projective-tree, not tree."
)


def family_option(required: bool = True) -> Callable[[_Command], _Command]:
    """--family, passed as `name`, and --axioms."""
    name = click.option("-f", "--family", "name", metavar="F", required=required, help=FAMILY_HELP)
    return lambda command: name(axioms(command))


def format_option(*choices: str, default: bool = True) -> Callable[[_Command], _Command]:
    """--format, passed as `form`. With no `default` here, the command looks at the -o file."""
    return click.option(
        "--format",
        "form",
        type=click.Choice(choices),
        default=choices[0] if default else None,
        show_default=default,
        help=None if default else "By default, what the output file's ending says.",
    )


def corpus_options(command: _Command) -> _Command:
    layer = click.option(
        "--layer",
        type=click.Choice(["basic", "enhanced"]),
        default="basic",
        show_default=True,
        help="In CoNLL-U, read HEAD or DEPS.",
    )
    root = click.option("--root", is_flag=True, help="Make ROOT the first vertex, with its arcs.")
    return layer(root(encoding(command)))


def chosen_format(form: str | None, path: str | None, default: str, **endings: str) -> str:
    """--format, else the format of the output file's ending, else `default`."""
    return form or endings.get(Path(path or "").suffix.lower()[1:], default)


def load_family(name: str | None, files: Sequence[str] = (), engine: Any = "pyfoma") -> Family:
    """On the command line, a part of a name may be an axiom file: dag+mine.foma."""
    parts = ("digraph" if name is None else name).split("+")
    named = [part for part in parts if not part.endswith(".foma")]
    files = [*(part for part in parts if part.endswith(".foma")), *files]
    return family("+".join(named or ["digraph"]), files, engine=engine)


def is_inline_graph(argument: str) -> bool:
    """Whether an argument is a graph itself, or else the name of a file."""
    try:
        if Path(argument).exists() and not Path(argument).is_dir():
            return False
    except (OSError, ValueError):  # No file can have such a name.
        return True
    return not argument or "{" in argument or notation.is_graph(argument)


def parse_sizes(text: str) -> range:
    """N, or A..B."""
    match = re.fullmatch(r"\s*([0-9]+)(?:\.\.([0-9]+))?\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"-n must be a number from 1 up, or a range such as 2..8, not {text!r}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)
