"""Append checksums to a file, and check each part of it as it is read.

The checksums cover bytes, whatever those mean, so a library that parses the file never sees a
damaged one. They follow the contents, where other programs ignore them:

    contents
    the CRC-32 of each page of 65,536 bytes of the contents    4 bytes each, little-endian
    the length of the contents                                 8 bytes, little-endian
    the text "dsgepy checksums"
"""

import io
import struct
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

PAGE_BYTES = 65_536

_CHECKSUM = struct.Struct("<I")
_FOOTER = struct.Struct("<Q16s")
_SIGNATURE = b"dsgepy checksums"
_CACHED_PAGES = 64


class DamageError(ValueError):
    """A stored file does not hold what was written."""


def append_checksums(stream: BinaryIO, known: Mapping[int, int] | None = None) -> None:
    """Append the checksums of all that a stream holds.

    Args:
        stream: A buffered file or a `BytesIO`, open for reading and writing.
        known: The checksums of any pages that need not be read, by their numbers.
    """
    length = stream.seek(0, io.SEEK_END)
    table = bytearray()
    for page in range(_page_count(length)):
        checksum = known.get(page) if known else None
        if checksum is None:
            stream.seek(page * PAGE_BYTES)
            checksum = zlib.crc32(stream.read(PAGE_BYTES))
        table += _CHECKSUM.pack(checksum)
    stream.seek(length)
    stream.write(table + _FOOTER.pack(length, _SIGNATURE))
    stream.flush()


def checked_length(stream: BinaryIO) -> int | None:
    """Return the length of the contents, or None if the stream does not end in their checksums."""
    size = stream.seek(0, io.SEEK_END)
    if size < _FOOTER.size:
        return None
    stream.seek(size - _FOOTER.size)
    length, signature = _FOOTER.unpack(stream.read(_FOOTER.size))
    expected_size = length + _page_count(length) * _CHECKSUM.size + _FOOTER.size
    if signature != _SIGNATURE or size != expected_size:
        return None
    return length


class View(io.RawIOBase):
    """A position within `length` bytes, which subclasses read or write."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move to a position, and return it."""
        origins = (0, self.position, self.length)
        self.position = origins[whence] + offset
        return self.position

    def tell(self) -> int:
        """Return the position."""
        return self.position

    def seekable(self) -> bool:
        """Return True."""
        return True

    def readable(self) -> bool:
        """Return True."""
        return True


class CheckedReader(View):
    """The contents of a file with checksums. Reading a damaged page raises a `DamageError`.

    Args:
        stream: The file.
        length: What `checked_length` returns for it.

    Attributes:
        failure: The latest error in reading, which a library in between may have hidden.
    """

    def __init__(self, stream: BinaryIO, length: int) -> None:
        super().__init__(length)
        self.failure: Exception | None = None
        self._stream = stream
        self._cache: dict[int, memoryview] = {}  # the pages that were last read in part

    def readinto(self, buffer: Any) -> int:
        """Fill a buffer with checked bytes, as far as the contents go, and return their number."""
        target = memoryview(buffer).cast("B")[: max(0, self.length - self.position)]
        done = 0
        try:
            while done < len(target):
                done += self._read_some(self.position + done, target[done:])
        except (DamageError, OSError) as error:
            self.failure = error
            raise
        self.position += done
        return done

    def check_all(self) -> None:
        """Check every page."""
        for page in range(_page_count(self.length)):
            self._page(page)

    def _read_some(self, position: int, target: memoryview) -> int:
        """Read as many whole pages as fit, or else a part of one. Return the number of bytes."""
        page, start = divmod(position, PAGE_BYTES)
        if start == 0 and len(target) >= PAGE_BYTES:
            count = len(target) - len(target) % PAGE_BYTES
            self._read_pages(page, target[:count])
            return count
        part = self._page(page)[start : start + len(target)]
        target[: len(part)] = part
        return len(part)

    def _page(self, page: int) -> memoryview:
        if page not in self._cache:
            contents = memoryview(bytearray(min(PAGE_BYTES, self.length - page * PAGE_BYTES)))
            self._read_pages(page, contents)
            if len(self._cache) == _CACHED_PAGES:
                del self._cache[next(iter(self._cache))]
            self._cache[page] = contents
        return self._cache[page]

    def _read_pages(self, first: int, target: memoryview) -> None:
        """Fill a buffer with pages from number `first` on, and check each."""
        self._stream.seek(first * PAGE_BYTES)
        self._stream.readinto(target)  # type: ignore[attr-defined]
        self._stream.seek(self.length + first * _CHECKSUM.size)
        table = io.BytesIO(self._stream.read(_page_count(len(target)) * _CHECKSUM.size))
        for start in range(0, len(target), PAGE_BYTES):
            page = target[start : start + PAGE_BYTES]
            if table.read(_CHECKSUM.size) != _CHECKSUM.pack(zlib.crc32(page)):
                low = first * PAGE_BYTES + start
                high = low + len(page) - 1
                raise DamageError(f"bytes {low:,} to {high:,} do not match their checksum")


def _page_count(length: int) -> int:
    return (length + PAGE_BYTES - 1) // PAGE_BYTES
