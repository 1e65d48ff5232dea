"""Results go to standard output or a file; notes and progress go to standard error."""

import gzip
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TextIO, cast

import click

from ncdigraphs._files import atomic_output
from ncdigraphs.cli.terminal import Screen, harmless
from ncdigraphs.drawing.diagram import printable

STATUS = "ncfst.status"
# The commands whose colour codes may reach a terminal. They escape the control characters in
# their input themselves.
_COLOURED = {"draw"}


def answer_no() -> None:
    """Make the exit status 1, even if the reader of the output has gone by then."""
    click.get_current_context().meta[STATUS] = 1


def fall_short() -> None:
    """Make the exit status 2, as after an error, but let the command go on."""
    click.get_current_context().meta[STATUS] = 2


class _Unbuffered(io.BufferedWriter):
    """Unlike a raw file, it writes all the data or raises."""

    def write(self, data: Any) -> int:
        size = super().write(data)
        self.flush()
        return size


def prepare_streams() -> None:
    if sys.stderr is None:  # It is closed, and `print` would fall back on standard output.
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115 (it lasts as long as the process)
    # Under PYTHONUNBUFFERED, Python takes no notice of a write that was cut short.
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        raw = io.FileIO(sys.stdout.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(_Unbuffered(raw), write_through=True)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def give_up_on(stream: TextIO) -> None:
    """Discard all that is written from now on. Python flushes on its way out, and would fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def expendable_notes() -> Iterator[None]:
    """If standard error cannot be written, that costs only the notes."""
    try:
        yield
    except OSError:
        give_up_on(sys.stderr)


@expendable_notes()
def note(text: str) -> None:
    print(harmless(text), file=sys.stderr)


@contextmanager
def binary_output(path: str | None) -> Iterator[BinaryIO]:
    """Standard output, or a file, which is gzipped if its name says so.

    A terminal gets control characters spelt out. A file or a pipe gets the bytes as they are.
    """
    with _destination(path) as stream:
        if not stream.isatty():
            yield stream
            return
        context = click.get_current_context(silent=True)
        screen = Screen(stream, colours=context is not None and context.command.name in _COLOURED)
        yield cast(BinaryIO, screen)
        screen.write(b"", final=True)


@contextmanager
def _destination(path: str | None) -> Iterator[BinaryIO]:
    if path is None or path in ("-", "/dev/stdout", "/dev/fd/1"):
        yield sys.stdout.buffer
        return
    with atomic_output(path) as stream:
        if not path.endswith(".gz"):
            yield stream
            return
        with gzip.GzipFile("", "wb", fileobj=stream, mtime=0) as packed:
            yield cast(BinaryIO, packed)


def write_lines(lines: Iterable[str], path: str | None = None) -> None:
    with binary_output(path) as stream:
        is_watched = stream.isatty()
        for line in lines:
            stream.write(line.encode("utf-8", "backslashreplace") + b"\n")
            if is_watched:
                stream.flush()
        stream.flush()


def write_text(text: str, path: str | None = None) -> None:
    write_lines([text.removesuffix("\n")], path)


@contextmanager
def progress(
    description: str, total: float | None, beside_output: bool = False, hidden: bool = False
) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with how much is done.

    Only a terminal gets a bar, and not while results are being printed on it.
    """
    if hidden or not sys.stderr.isatty() or (beside_output and sys.stdout.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    unbounded = SpinnerColumn(), "{task.description}: {task.completed} done", TimeElapsedColumn()
    columns = unbounded if total is None else ()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(escape(printable(description)), total=total)
        yield lambda done: bar.update(task, completed=done)
