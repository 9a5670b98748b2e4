"""Provide what all long runs share: worker processes, checkpoints and labelled HDF5 files.

For parallel work, read `workers`, then the `scheduler` that feeds one of the `pools`. For files,
read `atomic` and `checksums`, on which the rest build: `stored` opens HDF5 files and writes small
ones, `draft` writes large ones, and `checkpoint` keeps the state of an unfinished run.
"""

from forecasts.execution.atomic import atomic_write
from forecasts.execution.checkpoint import (
    FINISHED,
    Checkpoint,
    Progress,
    as_progress,
    differences,
    no_progress,
    require_space,
)
from forecasts.execution.checksums import DamageError
from forecasts.execution.hdf5 import (
    add_array,
    add_axis,
    labels_of,
    package_version,
    stamp,
)
from forecasts.execution.stored import open_hdf5, open_stored, write_stored
from forecasts.execution.workers import Workers, WorkersChoice

__all__ = [
    "FINISHED",
    "Checkpoint",
    "DamageError",
    "Progress",
    "Workers",
    "WorkersChoice",
    "add_array",
    "add_axis",
    "as_progress",
    "atomic_write",
    "differences",
    "labels_of",
    "no_progress",
    "open_hdf5",
    "open_stored",
    "package_version",
    "require_space",
    "stamp",
    "write_stored",
]
