"""Write a large HDF5 file in place, so that a full disk or Ctrl-C gives an ordinary error.

HDF5 does not recover from a write that fails: it can no longer close the file, and crashes the
process at exit. So it writes through an object that never fails, and the error is raised once HDF5
has returned.
"""

import io
import os
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import h5py

from forecasts.execution.checksums import PAGE_BYTES, View, append_checksums

Result = TypeVar("Result")


class Draft(View):
    """The bytes of an HDF5 file that is being written.

    HDF5 takes it for a new file, whatever the stream holds. Bytes that it does not write stay as
    they are. After a write has failed, all that HDF5 writes is held in memory.

    Args:
        stream: An unbuffered file, or a `BytesIO`.
        rehearsal: Whether to hold HDF5's writes in memory from the start.

    Attributes:
        checksums: Those of the pages that have been read whole since they last changed.
    """

    def __init__(self, stream: BinaryIO, rehearsal: bool = False) -> None:
        super().__init__(length=0)
        self.checksums: dict[int, int] = {}
        self._stream = stream
        self._can_pwrite = hasattr(os, "pwrite") and isinstance(stream, io.FileIO)
        self._holding = rehearsal
        self._held: list[tuple[int, bytes]] = []  # each with its position
        self._failure: OSError | None = None

    @contextmanager
    def as_hdf5(self, lay_out: Callable[[h5py.File], None]) -> Iterator[h5py.File]:
        """Create the HDF5 file with `lay_out`, and keep it open for the block.

        Raises:
            OSError: A write has failed.
        """
        files = []

        def create() -> None:
            files.append(h5py.File(self, "w"))
            lay_out(files[0])
            files[0].flush()

        try:
            uninterrupted(create)
            self.raise_failure()
            yield files[0]
        except BaseException:
            self._holding = True
            raise
        finally:
            for file in files:
                uninterrupted(file.close)
        self.raise_failure()

    def raise_failure(self) -> None:
        """Raise the error of the first of HDF5's writes that failed, if any did."""
        if self._failure:
            raise self._failure

    def write_at(self, position: int, data: Any) -> None:
        """Write a contiguous buffer to the stream, without HDF5. A failure is raised at once."""
        rest = memoryview(data).cast("B")
        if self.checksums:
            for page in range(position // PAGE_BYTES, (position + len(rest)) // PAGE_BYTES + 1):
                self.checksums.pop(page, None)
        while rest:
            if self._can_pwrite:
                count = os.pwrite(self._stream.fileno(), rest, position)
            else:
                self._stream.seek(position)
                count = self._stream.write(rest)
            position += count
            rest = rest[count:]

    def read_at(self, position: int, buffer: Any) -> None:
        """Fill a contiguous buffer from the stream, and with zeros beyond its end."""
        rest = memoryview(buffer).cast("B")
        self._stream.seek(position)
        while rest:
            count = self._stream.readinto(rest)  # type: ignore[attr-defined]
            if not count:
                rest[:] = bytes(len(rest))
                return
            rest = rest[count:]

    def readinto(self, buffer: Any) -> int:
        """Read for HDF5, and note the checksums, which saves reading a large file once more."""
        target = memoryview(buffer).cast("B")
        start = self.position
        self.position += len(target)
        self.read_at(start, target)
        for page in range(-(-start // PAGE_BYTES), self.position // PAGE_BYTES):
            if page not in self.checksums:
                self.checksums[page] = zlib.crc32(target[page * PAGE_BYTES - start :][:PAGE_BYTES])
        for position, data in self._held:
            low = max(start, position)
            high = min(self.position, position + len(data))
            if low < high:
                target[low - start : high - start] = data[low - position : high - position]
        return len(target)

    def write(self, buffer: Any) -> int:
        """Write for HDF5."""
        data = memoryview(buffer).cast("B")
        if not self._holding:
            with self._noting_failure():
                self.write_at(self.position, data)
        if self._holding:
            self._held.append((self.position, bytes(data)))
        self.position += len(data)
        self.length = max(self.length, self.position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        """Set the length for HDF5. The stream only ever grows."""
        self.length = self.position if size is None else size
        if not self._holding and self._stream.seek(0, io.SEEK_END) < self.length:
            with self._noting_failure():
                self.write_at(self.length - 1, bytes(1))
        return self.length

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = error
            self._holding = True


@contextmanager
def open_draft(target: Path | io.BytesIO, keep: bool) -> Iterator[Draft]:
    """Open a draft, and append its checksums if the block raises no error.

    Args:
        target: Where to write.
        keep: Whether to write over the file that is there, instead of an empty one.
    """
    if isinstance(target, io.BytesIO):
        draft = Draft(target)
        yield draft
        _complete(draft, target)
        return
    with target.open("r+b" if keep else "w+b", buffering=0) as raw:
        draft = Draft(raw)
        yield draft
    with target.open("r+b") as buffered:
        _complete(draft, buffered)


def uninterrupted(function: Callable[[], Result]) -> Result:
    """Call a function in another thread, where Ctrl-C cannot raise an error within HDF5's calls."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def _complete(draft: Draft, stream: BinaryIO) -> None:
    stream.truncate(draft.length)
    append_checksums(stream, draft.checksums)
