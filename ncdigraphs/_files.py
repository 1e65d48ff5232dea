"""Writing a file so that readers see the old content or the whole new one."""

import os
import signal
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ncdigraphs._errors import InputError


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream that replaces `path` once the block ends without an error."""
    try:
        given = Path(path)
        if given.exists() and not given.is_file():
            # A device or a pipe must not be replaced by a regular file.
            with given.open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(given))
        old = target.stat() if target.exists() else None
        # The system would let root write any file, and anyone replace one in a folder of theirs.
        if old and not (old.st_mode & 0o222 and os.access(target, os.W_OK)):
            raise PermissionError("it is read-only")
        draft = target.with_name(f".ncfst-{os.urandom(8).hex()}.tmp")
        with _removed_at_the_end(draft):
            with draft.open("xb") as stream:
                if old:
                    _copy_owner_and_mode(old, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _copy_owner_and_mode(old: os.stat_result, draft: Path) -> None:
    """Only root may give a file away, but others may still be allowed to keep its group."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
        with suppress(OSError):
            os.chown(draft, old.st_uid, -1)
    draft.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _removed_at_the_end(draft: Path) -> Iterator[None]:
    """That holds even if SIGTERM or SIGHUP ends the process. A signal that the program handles or
    ignores, as under nohup, is left alone.
    """

    def remove_and_end(number: int, _: object) -> None:
        draft.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    fatal = []
    if threading.current_thread() is threading.main_thread():
        known = (each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP"))
        fatal = [each for each in known if signal.getsignal(each) == signal.SIG_DFL]
    try:
        for each in fatal:
            signal.signal(each, remove_and_end)
        yield
    finally:
        draft.unlink(missing_ok=True)
        for each in fatal:
            signal.signal(each, signal.SIG_DFL)
