"""Writing a file so that readers see the old content or the whole new one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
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
        draft = target.with_name(f".ncfst-{os.urandom(8).hex()}.tmp")
        try:
            with draft.open("xb") as stream:
                if target.exists():
                    shutil.copymode(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
