"""The `ncfst` command: arguments and printing only."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import import_module
from typing import Any

import click

from ncdigraphs._errors import Error
from ncdigraphs._version import __version__
from ncdigraphs.cli.output import STATUS, expendable_notes, give_up_on, note, prepare_streams
from ncdigraphs.cli.terminal import harmless

# Each command's module and function, in the order of the help page.
_COMMANDS = {
    "families": ("automata", "families"),
    "compile": ("automata", "compile_"),
    "count": ("counting", "count"),
    "formula": ("counting", "formula_"),
    "table": ("table", "table"),
    "enumerate": ("counting", "enumerate_"),
    "sample": ("counting", "sample"),
    "encode": ("graphs", "encode"),
    "decode": ("graphs", "decode"),
    "classify": ("classify", "classify"),
    "ontology": ("ontology", "ontology"),
    "compare": ("ontology", "compare"),
    "verify": ("ontology", "verify"),
    "parse": ("parsing", "parse"),
    "coverage": ("corpora", "coverage"),
    "project": ("corpora", "project"),
    "repair": ("repair", "repair"),
    "draw": ("pictures", "draw"),
}


class _Commands(Mapping[str, click.Command]):
    """The commands by name. Only the one that is run gets imported, which shortens start-up."""

    def __getitem__(self, name: str) -> click.Command:
        module, function = _COMMANDS[name]
        command: click.Command = getattr(import_module(f"{__name__}.{module}"), function)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


class _Refusal(click.ClickException):
    # 1 is the answer "no" of classify, table and verify, so an error must not look like it.
    exit_code = 2


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Turn what can go wrong into a message and the status 2. A closed pipe ends quietly."""
    try:
        try:
            yield
            sys.stdout.flush()
        except Error as error:
            raise _Refusal(error.from_one) from None
        except MemoryError:
            raise _Refusal("there is not enough memory for this") from None
        except OSError as error:
            give_up_on(sys.stdout)
            if not isinstance(error, BrokenPipeError):
                raise _Refusal(str(error)) from None
    except click.ClickException as error:
        # Click's own errors quote the input too, so their control characters are escaped.
        message = harmless(error.format_message())
        error.format_message = lambda: message  # type: ignore[method-assign]
        error.show = expendable_notes()(error.show)  # type: ignore[method-assign]
        raise


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        prepare_streams()
        with _plain_errors():
            if sys.stdout is None:
                raise _Refusal("standard output is closed")
            return super().parse_args(ctx, args)
        raise click.exceptions.Exit  # The reader of --help has gone.

    def invoke(self, ctx: click.Context) -> Any:
        sys.set_int_max_str_digits(0)
        try:
            with _plain_errors(), warnings.catch_warnings():
                once = lru_cache(maxsize=1000)(note)  # Each batch may raise the same warning.
                warnings.showwarning = lambda message, *_, **__: once(f"Warning: {message}")
                super().invoke(ctx)
        except KeyboardInterrupt:
            if threading.active_count() == 1:
                raise
            # Python would wait for a thread that is still parsing. Output files are already
            # cleaned up, so it is safe to exit at once.
            note("\nAborted!")
            with suppress(OSError):
                sys.stdout.flush()
            os._exit(1)
        ctx.exit(ctx.meta.get(STATUS, 0))


@click.group(
    cls=_Program, commands=_Commands(), context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="ncfst")
def main() -> None:
    """Parse, count, sample and compare families of dependency graphs, and repair treebanks.

    An independent implementation of Yli-Jyrä and Gómez-Rodríguez, "Generic Axiomatization of
    Families of Noncrossing Graphs in Dependency Parsing", ACL 2017. That is "the paper" below.

    Vertices are numbered from 1, and 0 is ROOT. A file named - is standard input.
    Dependency trees are --family projective-tree, or with any crossings spanning-tree; the family
    called tree has no directions. To let other graphs' arcs cross, add +mh4, as in rooted+mh4.
    """
