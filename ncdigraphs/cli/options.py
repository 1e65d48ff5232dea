"""The options that several commands share."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ncdigraphs._errors import InputError
from ncdigraphs._family import Family, definition_of, family
from ncdigraphs.automata.compiler import ENGINES
from ncdigraphs.automata.sources import is_logic
from ncdigraphs.cli.output import note
from ncdigraphs.graphs import notation
from ncdigraphs.rules.shipped import LABEL_AXIOMS

_Command = TypeVar("_Command", bound=Callable[..., Any])

# The formats that a file's ending can mean, besides the one that it spells.
_ENDINGS = {
    "bin": ["foma"],
    "fst": ["foma"],
    "gv": ["dot"],
    "jsonl": ["json"],
    "md": ["markdown"],
    "tex": ["latex", "tikz"],
}
_PICTURES = {"eps", "gif", "jpeg", "jpg", "pdf", "png"}

axioms = click.option(
    "--axioms",
    multiple=True,
    metavar="FILE",
    help="Also require the Constraint that this .mso or foma file defines. Repeatable.",
)
engine = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="pyfoma",
    show_default=True,
    help="What compiles the scripts; foma is the native program.",
)
output = click.option(
    "-o",
    "--output",
    metavar="FILE",
    is_eager=True,  # So that --format can look at its ending.
    help="Write to this file, whole or not at all.",
)
encoding = click.option("--encoding", help="The input's code page, if it is not Unicode.")
vertices = click.option(
    "-n", type=click.IntRange(min=1), metavar="N", required=True, help="The number of vertices."
)

FAMILY_HELP = (
    "A family or axiom, or several joined by +; see `ncfst families`. "
    "Dependency trees are projective-tree or spanning-tree, not tree. With +mh4, arcs may cross."
)


def family_option(required: bool = True, **default: str) -> Callable[[_Command], _Command]:
    """--family, passed as `name`, and --axioms."""
    settings: dict[str, Any] = {"required": required, "show_default": True, **default}
    name = click.option("-f", "--family", "name", metavar="F", help=FAMILY_HELP, **settings)
    return lambda command: name(axioms(command))


def format_option(*choices: str, optional: bool = False) -> Callable[[_Command], _Command]:
    """--format, passed as `form`. The default comes from the ending of -o, or is the first choice.

    An `optional` format is None where neither option is given.
    """

    def choose(context: click.Context, _: object, form: str | None) -> str | None:
        path = context.params.get("output")
        if form or not isinstance(path, str):
            return form or (None if optional else choices[0])
        ending = Path(path.removesuffix(".gz")).suffix.lower()[1:]
        if ending in _PICTURES:
            raise InputError(f"cannot write {ending}; the formats are {', '.join(choices)}")
        named = (ending, *_ENDINGS.get(ending, ()))
        return next((choice for choice in choices if choice in named), choices[0])

    return click.option(
        "--format",
        "form",
        type=click.Choice(choices),
        callback=choose,
        help=f"By default, the ending of -o tells, or else it is {choices[0]}."
        + (" With neither option, nothing is exported." if optional else ""),
    )


def method_option(default: str) -> Callable[[_Command], _Command]:
    from ncdigraphs.families.methods import METHODS

    return click.option("--method", type=click.Choice(METHODS), default=default, show_default=True)


def load_family(name: str | None, files: Sequence[str] = (), engine: Any = "pyfoma") -> Family:
    """On the command line, a part of a name may be an axiom file: dag+mine.mso."""
    parts = ("digraph" if name is None else name).split("+")
    paths = [part for part in parts if part.endswith(".foma") or is_logic(part)]
    named, files = [part for part in parts if part not in paths], [*paths, *files]
    return family("+".join(named or ["digraph"]), files, engine=engine)


def unlabelled_family(
    name: str | None, files: Sequence[str] = (), engine: Any = "pyfoma"
) -> Family:
    """`load_family`, for a command that has no labels to go by."""
    found = load_family(name, files, engine)
    definition_of(found).refuse_labels()
    return found


def explain_rooted(root: object, *families: Family | None) -> None:
    """Without ROOT, an axiom about the first vertex is seldom what is meant."""
    if root:
        return
    axioms = {axiom for each in families if each for axiom in each.axioms}
    if "rooted" in axioms:
        note(
            "Note: without --root, rooted means that every word can be reached from the first "
            "word. Add --root to ask that of ROOT."
        )
    for axiom in sorted(axioms & LABEL_AXIOMS.keys()):
        note(f"Note: without --root, {axiom} takes the first word for ROOT. Add --root.")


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
