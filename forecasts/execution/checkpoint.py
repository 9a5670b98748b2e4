"""Save the state of an unfinished run, so that the same request can resume from it."""

import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from forecasts.execution.atomic import explaining_no_room
from forecasts.execution.checksums import (
    CheckedReader,
    DamageError,
    append_checksums,
    checked_length,
)
from observables.raw.lock import lock

# A progress function is called with the stage, how much of it is done, and its total if known.
Progress = Callable[[str, int, int | None], None]

FINISHED = "Finished"  # the only stage of a run that finds its own results already in place

_FORMAT_VERSION = 3  # of the keys that runs keep in their state
_STATE_FILE = "state.npz"
_LOCK_FILE = "lock"
# After a save, the run works for this many times as long as that took before it saves again.
_WORK_PER_SAVE = 20
_DERIVED_KEYS = ("reporting", "notes")  # the entries of an identity that follow from the others


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Ignore a report of progress."""


def as_progress(progress: Progress | None) -> Progress:
    """Check a user's progress function, and replace None with one that does nothing."""
    if progress and not callable(progress):
        raise ValueError(
            "progress must be a function of (stage, done, total), such as print, "
            f"not {progress!r:.60}."
        )
    return progress or no_progress


class Checkpoint:
    """A run's state, as named arrays that a background thread saves while the work goes on.

    Use it as a context manager. Entering locks the folder `TARGET.unfinished` against other runs,
    and loads any state in it. Leaving deletes the folder, unless an error ends a run that has a
    state to resume from.

    Args:
        target: The file that the run will write. With None, the state stays in memory.
        identity: All that decides the run's numbers, as JSON. A saved state with another identity
            is not resumed.
        overwrite: Whether to drop a saved state that cannot be resumed, instead of raising.
        companion: The name of a file in the folder that the state refers to. It is flushed to disk
            before each save.

    Attributes:
        folder: `TARGET.unfinished`, or None if there is no target.
        state: The arrays by name. It is empty at a fresh start.
    """

    def __init__(
        self, target: Path | None, identity: Mapping[str, Any], overwrite: bool, companion: str = ""
    ) -> None:
        self.folder = target.with_name(target.name + ".unfinished") if target else None
        self.state: dict[str, Any] = {}
        self._target = target
        self._overwrite = overwrite
        self._companion = companion
        # The round trip makes it equal to an identity that is read back, with lists for tuples.
        self._identity = json.loads(json.dumps({"checkpoint format": _FORMAT_VERSION, **identity}))

        self._saver = ThreadPoolExecutor(1)
        self._saved_state = self.state
        self._next_save_time = 0.0
        self._save_now = threading.Event()
        self._save_pending = False  # whether a save is queued that has not yet read the state
        self._save_error: Exception | None = None

    def __enter__(self) -> Self:
        if self.folder is None:
            return self
        refusal = f"Another run is writing {self._target}. Wait for it, or write elsewhere."
        self._new_parents = [folder for folder in self.folder.parents if not folder.exists()]
        with explaining_no_room(self._target), ExitStack() as stack:
            self.folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(lock(self.folder / _LOCK_FILE, refusal))
            self._load(self.folder / _STATE_FILE)
            self._lock = stack.pop_all()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self.folder is None:
            return
        with self._lock:
            if error is None or not self.state:
                self.clear()
            else:
                with suppress(OSError):  # the last state that was saved still stands
                    self.wait()
            self._saver.shutdown()
        if not self.state:
            with suppress(OSError):
                (self.folder / _LOCK_FILE).unlink(missing_ok=True)
                for folder in (self.folder, *self._new_parents):
                    folder.rmdir()
        if isinstance(error, OSError):
            with explaining_no_room(self._target, then="the same command goes on"):
                raise error

    def update(self, **arrays: Any) -> None:
        """Add or replace arrays in the state, in one step that Ctrl-C cannot split.

        The state is saved in the background when that is due, so the caller must not change the
        arrays afterwards. An error in saving is raised by a later call.
        """
        self.state = self.state | arrays
        self._raise_save_error()
        if self.folder and not self._save_pending:
            self._save_pending = True
            self._saver.submit(self._save_when_due, self.folder)

    def hurry(self) -> None:
        """Make every save start at once, from now until `wait` returns."""
        self._save_now.set()

    def wait(self) -> None:
        """Block until the state is on disk, and raise any error in saving it."""
        if self.folder:
            self.hurry()
            self._saver.submit(self._save_when_due, self.folder).result()
            self._save_now.clear()
            self._raise_save_error()

    def size(self) -> int:
        """Return the bytes that the run's files take on disk."""
        if not self.folder:
            return 0
        # Most file systems give no blocks to the unwritten parts of a file.
        stats = [path.stat() for path in self.folder.iterdir()]
        if all(hasattr(stat, "st_blocks") for stat in stats):
            return sum(512 * stat.st_blocks for stat in stats)
        return sum(stat.st_size for stat in stats)

    def clear(self) -> None:
        """Forget the state, and delete the run's files."""
        self.state = {}
        with suppress(OSError):
            self.wait()
        if self.folder:
            # The state goes first, so that it never outlasts a file that it refers to.
            for path in (self.folder / _STATE_FILE, *self.folder.iterdir()):
                if not path.name.startswith(_LOCK_FILE):
                    path.unlink(missing_ok=True)

    def discard_or_refuse(self, fault: str) -> None:
        """Refuse to resume from what the folder holds, or with `overwrite` drop it.

        Args:
            fault: What is wrong with the folder, as a predicate such as "is damaged".
        """
        if not self._overwrite:
            raise FileExistsError(
                f"{self.folder} {fault}. Write elsewhere, or start afresh with --overwrite "
                "(in Python, overwrite=True)."
            )
        self.clear()

    def _raise_save_error(self) -> None:
        error = self._save_error
        if error:
            self._save_error = None
            raise error

    def _save_when_due(self, folder: Path) -> None:
        """Wait in the background thread until a save is due, and save the state if it is new."""
        self._save_now.wait(self._next_save_time - time.monotonic())
        self._save_pending = False
        state = self.state
        if state and state is not self._saved_state:
            try:
                self._write(folder, state)
            except Exception as error:
                self._save_error = error

    def _write(self, folder: Path, state: dict[str, Any]) -> None:
        start = time.monotonic()
        if self._companion:
            with (folder / self._companion).open("r+b") as companion:
                os.fsync(companion.fileno())
        draft = folder / "draft.npz"
        try:
            with draft.open("w+b") as file:
                np.savez(file, identity=json.dumps(self._identity), **state)
                append_checksums(file)
                os.fsync(file.fileno())
            os.replace(draft, folder / _STATE_FILE)
        finally:
            draft.unlink(missing_ok=True)
        duration = time.monotonic() - start
        self._saved_state = state
        self._next_save_time = start + (1 + _WORK_PER_SAVE) * duration

    def _load(self, path: Path) -> None:
        """Take up the saved state if it belongs to this run, and reject it if it does not."""
        if not path.exists() or not (path.parent / self._companion).exists():
            self.clear()
            return
        try:
            state = _read_state(path)
        except DamageError:
            fault = "is damaged, or was left by another version of dsgepy"
        else:
            identity = json.loads(str(state.pop("identity")))
            if identity == self._identity:
                self._saved_state = state
                self.state = state
                return
            changed = differences(identity, self._identity)
            fault = f"holds an unfinished run that differs from this one in: {changed}"
        self.discard_or_refuse(fault)


def _read_state(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        length = checked_length(stream)
        if length is None:
            raise DamageError("it has no checksums")
        reader = CheckedReader(stream, length)
        reader.check_all()
        with np.load(reader) as file:
            return dict(file)


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """List in words where two identities differ, with the old value of each option that does."""
    old_request = old.get("request", {})
    changed = []
    for option, value in new["request"].items():
        if old_request.get(option) != value:
            changed.append(f"{option} (it has {old_request.get(option)})")
    for key, value in new.items():
        if key not in ("request", *_DERIVED_KEYS) and old.get(key) != value:
            changed.append(key.replace("_", " "))
    if not changed:
        changed = [key for key in _DERIVED_KEYS if old.get(key) != new.get(key)]
    return ", ".join(changed or ["request"])


def require_space(folder: Path, needed: int, advice: str) -> None:
    """Raise an OSError that ends with `advice`, unless the disk has `needed` bytes free."""
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise OSError(
            f"This run needs {_format_bytes(needed)} of disk, and {folder} has "
            f"{_format_bytes(free)}. {advice}"
        )


def _format_bytes(size: int) -> str:
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:.1f} MB"
