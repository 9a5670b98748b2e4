"""Open a stored HDF5 file so that damage gives a plain error, and write a small one.

HDF5 reads and writes through Python's files. So it takes no locks, which some file systems lack.
"""

import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import h5py

from forecasts.execution.checksums import (
    CheckedReader,
    DamageError,
    append_checksums,
    checked_length,
)
from forecasts.execution.unchecked import UncheckedReader, check_structure

Source = Path | io.BytesIO

_FORMATS = ("dsgepy results", "dsgepy posterior", "dsgepy evaluation")
_VERSION_WITHOUT_CHECKSUMS = 1
_MAX_BYTES_CHECKED_AT_ONCE = 32_000_000  # A larger file is checked only where it is read.


def write_stored(path: Path, fill: Callable[[h5py.File], None]) -> None:
    """Build a file in memory with `fill`, and write it with its checksums through to the disk."""
    image = io.BytesIO()
    with h5py.File(image, "w", track_order=True) as file:
        fill(file)
    append_checksums(image)
    with path.open("wb") as stream:
        stream.write(image.getbuffer())
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def open_stored(
    source: Source,
    kind: str,
    newest: int,
    check_numbers: Callable[[h5py.File], None],
    again: bool = False,
) -> Iterator[h5py.File]:
    """Open the file of a finished run for reading.

    Args:
        source: The file.
        kind: What it must hold. Its attribute "format" must be "dsgepy" and this word.
        newest: The highest format version that the caller can read.
        check_numbers: Looks for damage in the numbers of a small file that has no checksums.
        again: Whether the caller has opened it before. Then only what is read is checked.

    Raises:
        DamageError: The file is damaged. This may also be found while the block reads it.
        ValueError: The file is unreadable, of another kind, too new or unfinished.
    """
    with _open(source, f"a {kind} file") as (file, reader):
        with _blaming_the_file():
            fault = _fault(file, kind, newest)
        if fault:
            raise ValueError(f"{source} {fault}")
        check_all = not again and reader.length <= _MAX_BYTES_CHECKED_AT_ONCE
        if isinstance(reader, CheckedReader):
            if check_all:
                reader.check_all()
            yield file
            return
        with _blaming_the_file():
            if file.attrs["format_version"] != _VERSION_WITHOUT_CHECKSUMS:
                raise DamageError("it has lost its checksums, or another program has changed it")
            if not again:
                json.loads(file.attrs["metadata"])
                check_structure(file)
            if check_all:
                check_numbers(file)
        with _blaming_the_file((KeyError, OSError, RuntimeError, UnicodeError)):
            yield file


@contextmanager
def open_hdf5(path: Path, expected: str) -> Iterator[h5py.File]:
    """Open any HDF5 file, for a block that only reads it. Any error in the block counts as damage.

    Args:
        path: The file.
        expected: What the file should be, such as "a posterior file", for messages.
    """
    with _open(path, expected) as (file, _), _blaming_the_file():
        yield file


@contextmanager
def _open(
    source: Source, expected: str
) -> Iterator[tuple[h5py.File, CheckedReader | UncheckedReader]]:
    """Open a file, and name it in any `DamageError` or failure to read."""
    with _open_stream(source) as stream:
        length = checked_length(stream)
        reader = UncheckedReader(stream) if length is None else CheckedReader(stream, length)
        try:
            try:
                with _parse(reader, f"{source} cannot be read as {expected}") as file:
                    yield file, reader
            except Exception:
                if not reader.failure:
                    raise
            if reader.failure:
                raise reader.failure
        except DamageError as error:
            raise DamageError(
                f"{source} is damaged: {error}. Restore it from a copy, or repeat its command "
                "with --overwrite (in Python, overwrite=True)."
            ) from None


def _open_stream(source: Source) -> BinaryIO:
    if isinstance(source, Path):
        return source.open("rb")
    return io.BytesIO(source.getvalue())  # This shares the bytes, but not the position.


def _parse(reader: CheckedReader | UncheckedReader, refusal: str) -> h5py.File:
    try:
        return h5py.File(reader, "r")
    except Exception as error:
        raise ValueError(f"{refusal}. It is damaged, or of another kind: {error}") from None


@contextmanager
def _blaming_the_file(errors: tuple[type[Exception], ...] = (Exception,)) -> Iterator[None]:
    """Turn the errors of many types that h5py raises for a damaged file into a `DamageError`."""
    try:
        yield
    except (DamageError, MemoryError, Warning):
        raise
    except errors as error:
        raise DamageError(f"its structure is unreadable ({error})") from None


def _fault(file: h5py.File, kind: str, newest: int) -> str:
    """Say why this is not the file of a finished run that the caller can read, or return ""."""
    format = str(file.attrs.get("format"))
    if format != f"dsgepy {kind}":
        fault = f"is an HDF5 file, but not one of dsgepy's {kind} files"
        if "format_version" in file.attrs and format not in _FORMATS:
            fault += ", or it is damaged"
        return f"{fault}."
    version = file.attrs["format_version"]
    if version > newest:
        return (
            f"has format version {version}, and this dsgepy reads up to {newest}. "
            "Upgrade dsgepy to open it."
        )
    if "metadata" not in file.attrs:
        return "is of a run that has not finished. Repeat its command to go on."
    return ""
