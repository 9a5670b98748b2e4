"""Look for damage in an HDF5 file that has no checksums, such as one of format version 1.

The layout of a global heap is that of the HDF5 File Format Specification, section III.E.
"""

import io
import struct
from typing import Any, BinaryIO

import h5py
import numpy as np

from forecasts.execution.checksums import DamageError, View
from forecasts.execution.hdf5 import labels_of

_HEAP_SIGNATURE = b"GCOL\x01"
# The header of a heap, and that of each object in it: an object's index, and the size in bytes.
_HEADER = struct.Struct("<H6xQ")
# A zeroed disk block of 4,096 bytes leaves at least this many zeros in one of two adjacent arrays.
_BLANK_NUMBERS = 255
_FREE_SPACE = 0  # the index of the last object, whose size includes its header


class UncheckedReader(View):
    """A file without checksums. Reading a damaged global heap raises a `DamageError`.

    A global heap holds texts and the links from arrays to their axes. HDF5 steps from one of its
    objects to the next by their sizes, and so loops for ever where those have been zeroed.

    Attributes:
        failure: The latest error in reading, which HDF5 may have hidden.
    """

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__(stream.seek(0, io.SEEK_END))
        self.failure: Exception | None = None
        self._stream = stream

    def readinto(self, buffer: Any) -> int:
        """Fill a buffer, and return its length."""
        target = memoryview(buffer).cast("B")
        try:
            if self.position + len(target) > self.length:
                raise DamageError("it is cut short")
            self._stream.seek(self.position)
            self._stream.readinto(target)  # type: ignore[attr-defined]
            if target[: len(_HEAP_SIGNATURE)] == _HEAP_SIGNATURE and not self._is_sound_heap():
                raise DamageError(f"the texts from byte {self.position:,} on are unreadable")
        except (DamageError, OSError) as error:
            self.failure = error
            raise
        self.position += len(target)
        return len(target)

    def _is_sound_heap(self) -> bool:
        """Say whether the objects of the heap at the present position fill it exactly."""
        _, heap_size = self._header(self.position)
        end = self.position + heap_size
        if end > self.length:
            return False
        start = self.position + _HEADER.size
        while start + _HEADER.size <= end:
            index, size = self._header(start)
            if index == _FREE_SPACE:
                return start + size == end
            start += _HEADER.size + (size + 7) // 8 * 8
        return start <= end

    def _header(self, position: int) -> tuple[int, int]:
        self._stream.seek(position)
        return _HEADER.unpack(self._stream.read(_HEADER.size).ljust(_HEADER.size))


def check_structure(group: h5py.Group) -> None:
    """Read all that describes a group's arrays, and raise some error if a part makes no sense."""
    for name in group:
        member = group[name]
        if isinstance(member, h5py.Group):
            check_structure(member)
        elif "CLASS" not in member.attrs:  # Only an axis has that.
            _check_array(member)


def blank_stretches(values: np.ndarray) -> list[slice]:
    """Find the runs of exact zeros in a flattened array that are as long as a lost block's."""
    edges = np.flatnonzero(np.diff(values.ravel() == 0, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    is_long = stops - starts >= _BLANK_NUMBERS
    return list(map(slice, starts[is_long], stops[is_long]))


def require_no_blanks(array: h5py.Dataset) -> None:
    """Raise a `DamageError` if an array of continuous quantities has a long run of zeros."""
    if blank_stretches(array[...]):
        raise DamageError(f"a part of {array.name} has been zeroed")


def _check_array(array: h5py.Dataset) -> None:
    labels = labels_of(array)
    if array.shape != tuple(map(len, labels.values())):
        raise DamageError(f"{array.name} does not fit its axes")
    for axis, values in labels.items():
        if sum(not label for label in values.tolist()) > 1:  # Zeroed labels are "" or 0.
            raise DamageError(f"the axis {axis} of {array.name} has lost labels")
    if array.id.get_storage_size() < array.nbytes:
        raise DamageError(f"{array.name} has lost a part")
