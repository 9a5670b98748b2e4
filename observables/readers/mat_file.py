"""Read the variables of a MATLAB or Octave .mat file.

Versions 4 to 7 are read by SciPy, and version 7.3 is HDF5. The codes and the layout of versions 5
to 7 are those of MathWorks' manual "MAT-File Format".
"""

import io
import itertools
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from observables.readers.octave import read_octave_text
from observables.readers.sheets import MAX_BYTES, MAX_CELLS, TooLargeError, check_limit, read_bytes

Variables = dict[str, np.ndarray | list[str]]

# In versions 5 to 7, the file's header ends with a mark of its byte order.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_TAG_BYTES = 8

# These are the data types of elements.
_NAME_TYPE = 1
_MATRIX = 14
_COMPRESSED = 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {1, 2, 4, 16, 17, 18}

# These are the classes of arrays, and the flag of a complex one.
_CELL_CLASS = 1
_CHAR_CLASS = 4
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800

# Version 7.3 gives the classes by name.
_NUMERIC_CLASS_NAMES = set(
    "double single logical int8 int16 int32 int64 uint8 uint16 uint32 uint64".split()
)


class _Element(NamedTuple):
    """A data element of versions 5 to 7, without its tag and padding."""

    data_type: int
    body: bytes


def read_mat(path: Path, skipped: list[str] | None = None) -> Variables:
    """Read the real arrays and the texts of a file of MATLAB's versions 4 to 7.3, or of Octave's.

    Args:
        path: The file.
        skipped: A list to which the names of the variables that are left out are appended.

    Returns:
        The variables by name. An array is float64 in MATLAB's shape, so a vector is n by 1 or 1 by
        n. A char array or a cell array of strings is a list of str. Structs, sparse matrices and
        the like are left out.

    Raises:
        FileNotFoundError: There is no such file.
        ValueError: The file is damaged, too large, or of another format.
    """
    content = read_bytes(path)
    label = str(path)
    if skipped is None:
        skipped = []
    try:
        with warnings.catch_warnings(action="ignore"):
            if content.lstrip(b"\xef\xbb\xbf").startswith((b"#", b"%")):
                return read_octave_text(content, label, skipped)
            if content[512:516] == b"\x89HDF":
                return _read_hdf5(content, label, skipped)
            if 0 in content[:4]:  # Only version 4 has a zero among its first four bytes.
                return _read_with_scipy(content, skipped)
            order = _BYTE_ORDERS.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
            if order:
                return _read_with_scipy(_checked_copy(content, order, label, skipped), skipped)
    except TooLargeError:
        raise
    except Exception as error:  # A damaged file can fail in many ways.
        reason = str(error)[:200].rstrip(".")
        raise ValueError(f"{label} is damaged: {reason}. Save it again.") from None
    raise ValueError(
        f"{label} is no MATLAB file. Save it in MATLAB or Octave with: save -v7 {path.name}"
    )


def _read_with_scipy(content: bytes, skipped: list[str]) -> Variables:
    from scipy.io import loadmat

    variables: Variables = {}
    for name, value in loadmat(io.BytesIO(content)).items():
        if name.startswith("__"):
            continue
        if not isinstance(value, np.ndarray):
            skipped.append(name)
        elif value.dtype.kind in "biuf":
            variables[name] = value.astype(np.float64)
        elif value.dtype.kind == "U":
            variables[name] = [str(row).rstrip(" \0") for row in value.ravel("F")]
        elif value.dtype.kind == "O" and all(cell.size <= 1 for cell in value.flat):
            variables[name] = ["".join(cell.flat).rstrip(" \0") for cell in value.ravel("F")]
        else:
            skipped.append(name)
    return variables


def _checked_copy(content: bytes, order: str, label: str, skipped: list[str]) -> bytes:
    """Return an uncompressed copy of a file of version 5 to 7, with only its numbers and texts.

    Their codes and sizes are checked, because SciPy can crash the process on a wrong one. `order`
    is the byte order, as `struct` writes it.
    """
    pieces = [content[:_HEADER_BYTES]]
    unpacked_size = 0
    for data_type, body in _elements(content[_HEADER_BYTES:], order):
        if data_type == _COMPRESSED:
            decompressor = zlib.decompressobj()
            unpacked = decompressor.decompress(body, MAX_BYTES + 1 - unpacked_size)
            unpacked_size += len(unpacked)
            check_limit(label, unpacked_size, MAX_BYTES, "bytes when unpacked")
            if not decompressor.eof:
                raise ValueError("a variable is cut short")
            data_type, body = next(_elements(unpacked, order), _Element(0, b""))
        if data_type != _MATRIX:
            raise ValueError("a variable has an unknown type")
        if _is_supported(body, order, in_cell=False):
            pieces += [struct.pack(f"{order}II", data_type, len(body)), body]
        else:
            skipped += _name_of(body, order)
    return b"".join(pieces)


def _name_of(body: bytes, order: str) -> list[str]:
    """Return a matrix element's name, or nothing for the nameless one that holds objects' data."""
    for element in itertools.islice(_elements(body, order), 3):
        if element.data_type == _NAME_TYPE:
            return [element.body.decode("ascii", "replace")] if element.body else []
    return []


def _elements(content: bytes, order: str) -> Iterator[_Element]:
    """Yield consecutive data elements. Each begins with a tag of its type and length."""
    position = 0
    while position < len(content):
        start = position + _TAG_BYTES
        if start > len(content):
            raise ValueError("a variable is cut short")
        data_type, length = struct.unpack_from(f"{order}II", content, position)
        small_length = data_type >> 16
        if small_length:  # A small element has its data, up to four bytes, within the tag.
            yield _Element(data_type & 0xFFFF, content[start - 4 : start][:small_length])
            position = start
            continue
        if start + length > len(content):
            raise ValueError("a variable is cut short")
        yield _Element(data_type, content[start : start + length])
        padding = 0 if data_type == _COMPRESSED else -length % 8
        position = start + length + padding


def _is_supported(body: bytes, order: str, in_cell: bool) -> bool:
    """Return whether a matrix element holds real numbers, text, or a cell array of texts.

    Raises:
        ValueError: It is of such a class, but its content does not fit its class or its shape.
    """
    if not body:
        return False
    elements = _elements(body, order)
    flags, _ = struct.unpack(f"{order}II", next(elements).body)
    array_class = flags & 0xFF
    supported = (_CHAR_CLASS,) if in_cell else (_CHAR_CLASS, _CELL_CLASS, *_NUMERIC_CLASSES)
    if flags & _COMPLEX_FLAG or array_class not in supported:
        return False
    dimensions, _name, *data = elements
    shape = struct.unpack(f"{order}{len(dimensions.body) // 4}i", dimensions.body)
    if array_class == _CELL_CLASS:
        data_types = {_MATRIX}
        count = math.prod(shape)
    else:
        data_types = _TEXT_TYPES if array_class == _CHAR_CLASS else _NUMBER_TYPES
        count = 1
    data_fit = len(data) == count and all(element.data_type in data_types for element in data)
    if not data_fit or len(shape) < 2 or min(shape) < 0:
        raise ValueError("a variable has a wrong type or size")
    if math.prod(shape) > len(body) or max(shape) > MAX_CELLS:
        raise ValueError("a variable has a wrong size")
    if array_class == _CELL_CLASS:
        return all(_is_supported(element.body, order, in_cell=True) for element in data)
    return True


def _read_hdf5(content: bytes, label: str, skipped: list[str]) -> Variables:
    """Read a file of version 7.3. Links, and datasets that lie in other files, are not followed."""
    import h5py

    cell_count = 0

    def read(node: Any, in_cell: bool) -> np.ndarray | list[str] | None:
        """Return the value of a dataset, or None if it is not supported."""
        nonlocal cell_count
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return None
        class_name = node.attrs.get("MATLAB_class", "")
        if isinstance(class_name, bytes):
            class_name = class_name.decode()
        supported = ("char",) if in_cell else ("char", "cell", *_NUMERIC_CLASS_NAMES)
        if class_name not in supported:
            return None
        if node.attrs.get("MATLAB_empty", 0):
            return np.zeros((0, 0)) if class_name in _NUMERIC_CLASS_NAMES else []
        cell_count += node.size
        check_limit(label, cell_count, MAX_CELLS, "cells")
        if class_name == "cell":
            texts = [read(file[reference], in_cell=True) for reference in node[()].flat]
            strings = ["".join(text) for text in texts if isinstance(text, list) and len(text) <= 1]
            return strings if len(strings) == len(texts) else None
        if node.dtype.kind not in "biuf":
            return None
        array = np.atleast_2d(node[()].T)  # HDF5 has the axes in the opposite order.
        if class_name == "char":
            return [_decode_utf16(row) for row in array]
        return array.astype(np.float64)

    variables = {}
    with h5py.File(io.BytesIO(content), "r") as file:
        names = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        for name in names:
            value = read(file[name], in_cell=False)
            if value is not None:
                variables[name] = value
        skipped += [name for name in file if name not in variables and not name.startswith("#")]
    return variables


def _decode_utf16(codes: np.ndarray) -> str:
    """Return one row of a char array as a string, without its padding."""
    return codes.astype("<u2").tobytes().decode("utf-16-le", "replace").rstrip(" \0")
