"""Fill HDF5 files with what made them, and with arrays whose axes xarray reads as labels."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import h5py
import numpy as np


@cache
def package_version() -> str:
    """Return the installed version of dsgepy, or "not installed"."""
    try:
        return version("dsgepy-forecast")
    except PackageNotFoundError:
        return "not installed"


def stamp() -> dict[str, str]:
    """Return a random identifier and the time, which tell apart two runs of the same request."""
    return {"run": uuid.uuid4().hex, "created": datetime.now(UTC).isoformat(timespec="seconds")}


def add_axis(group: h5py.Group, name: str, labels: Sequence[Any] | np.ndarray) -> None:
    """Store an axis' labels as an HDF5 dimension scale, unless the group already has that axis."""
    if name not in group:
        dtype = h5py.string_dtype() if isinstance(labels[0], str) else None
        group.create_dataset(name, data=labels, dtype=dtype).make_scale(name)


def add_array(group: h5py.Group, name: str, axes: Sequence[str], **options: Any) -> h5py.Dataset:
    """Create a dataset along axes that the group already has. The options are h5py's."""
    shape = [len(group[axis]) for axis in axes]
    array = group.create_dataset(name, shape, **options)
    for dimension, axis in zip(array.dims, axes, strict=True):
        dimension.attach_scale(group[axis])
    return array


def labels_of(array: h5py.Dataset) -> dict[str, np.ndarray]:
    """Read the labels of a dataset's axes, by name and in the order of the axes."""
    labels = {}
    file = array.file
    # HDF5's own functions for dimension scales can crash the process if a read fails.
    for references in array.attrs["DIMENSION_LIST"]:
        scale = file[references[0]]
        name = scale.name.rpartition("/")[2]
        is_text = scale.dtype.kind == "O"
        labels[name] = scale.asstr()[...] if is_text else scale[...]
    return labels
