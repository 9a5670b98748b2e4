"""Write a file atomically, so that no reader ever sees a part of it, and explain a full disk."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_REMEDIES = {
    errno.ENOSPC: "the disk is full. Free some space",
    errno.EDQUOT: "your disk quota is used up. Free some space",
    errno.EFBIG: "it would pass the limit on a file's size. Raise that limit (ulimit -f)",
}


@contextmanager
def atomic_write(path: Path, drafts: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` if the block raises no error.

    Args:
        path: The file to create or replace. Its folder is made if need be.
        drafts: The folder for the temporary file. By default it is that of `path`.
    """
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file.")
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex[:8]}{path.suffix}"
    with explaining_no_room(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            os.replace(draft, path)
        except PermissionError:
            raise PermissionError(
                f"{path} cannot be written. Is it open in another program, or read-only?"
            ) from None
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def explaining_no_room(path: Path | str | None, then: str = "try again") -> Iterator[None]:
    """Name the file and the remedy if the block meets a full disk, a quota or a limit on size.

    Args:
        path: The file that the block writes, or words for it.
        then: What follows the remedy in the message.
    """
    try:
        yield
    except OSError as error:
        if error.errno not in _REMEDIES:
            raise
        raise OSError(
            f"There is no room left to write {path}: {_REMEDIES[error.errno]}, and {then}."
        ) from error
