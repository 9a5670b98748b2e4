"""Keep two processes from writing to one folder, also on a file system that has no locks.

There, as on many clusters, each process leaves a claim: an empty file whose name says who it is.
It then looks for the claims of others, and withdraws if one is live. Of two that start together,
at least one sees the other.
"""

import errno
import os
import random
import re
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)
_CLAIM = re.compile(r"\.(?P<host>[\w-]+)\.(?P<pid>\d+)\.(?P<started>\d+)\.[0-9a-f]{8}")
_RENEWAL_SECONDS = 10
_LAPSE_SECONDS = 120  # Another machine's claim lapses if it is not renewed for this long.
_ATTEMPTS = 3
_CLOCK_SLACK_SECONDS = 5  # A process's time of start moves when the clock is corrected.


def lock(path: Path, refusal: str) -> AbstractContextManager[object]:
    """Take a lock at once. It is released when the result is left, or when this process ends.

    Args:
        path: The lock's file. The names of any claims begin with its name.
        refusal: The error's message if another process has the lock.

    Raises:
        BlockingIOError: Another process has the lock.
    """
    from filelock import FileLock, Timeout

    held = ExitStack()
    if not _has_locks(path):
        held.enter_context(_renewing(_claim(path, refusal)))
        return held
    try:
        held.enter_context(FileLock(path, timeout=0))
    except Timeout:
        raise BlockingIOError(refusal) from None
    return held


def _has_locks(path: Path) -> bool:
    """Say whether the file system can lock this file."""
    if sys.platform == "win32":
        return True
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in _HELD
    return True


def _claim(path: Path, refusal: str) -> Path:
    """Leave a claim that has no live rival, and return its file."""
    import psutil

    started = round(psutil.Process().create_time())
    own = path.with_name(f"{path.name}.{_host()}.{os.getpid()}.{started}.{uuid.uuid4().hex[:8]}")
    for _ in range(_ATTEMPTS):
        own.touch()
        rival = _live_rival(path, own)
        if rival is None:
            return own
        own.unlink()
        # The rival may be withdrawing too.
        time.sleep(random.SystemRandom().uniform(0, 0.05))
    assert rival is not None
    if rival["host"] == _host():
        raise BlockingIOError(refusal)
    raise BlockingIOError(
        f"{refusal} It is process {rival['pid']} on {rival['host']}. If that has ended, try again "
        f"in {_LAPSE_SECONDS // 60} minutes, or delete {path}{rival[0]}."
    )


def _live_rival(path: Path, own: Path) -> re.Match[str] | None:
    """Delete the claims that have lapsed, and return the parts of a live one's name, if any."""
    now = own.stat().st_mtime  # by the file server's clock, like the times of the others
    for other in path.parent.glob(f"{path.name}.*"):
        claim = _CLAIM.fullmatch(other.name.removeprefix(path.name))
        if other == own or not claim:
            continue
        with suppress(FileNotFoundError):
            if claim["host"] == _host():
                is_live = _is_running(int(claim["pid"]), int(claim["started"]))
            else:
                is_live = now - other.stat().st_mtime < _LAPSE_SECONDS
            if is_live:
                return claim
            other.unlink()
    return None


def _is_running(pid: int, started: int) -> bool:
    import psutil

    try:
        process = psutil.Process(pid)
        is_same = abs(process.create_time() - started) <= _CLOCK_SLACK_SECONDS
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


@contextmanager
def _renewing(claim: Path) -> Iterator[None]:
    """Renew a claim in the background during the block, and then withdraw it."""
    released = threading.Event()

    def renew() -> None:
        while not released.wait(_RENEWAL_SECONDS):
            with suppress(OSError):
                os.utime(claim)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        claim.unlink(missing_ok=True)


def _host() -> str:
    return re.sub(r"[^\w-]", "-", socket.gethostname())[:100] or "unnamed"
