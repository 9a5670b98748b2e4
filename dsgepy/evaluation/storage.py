"""Write and read an evaluation's file. docs/reference/formats.md describes the format."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from forecasts.execution import add_array, add_axis, labels_of, open_stored, write_stored
from forecasts.execution.unchecked import require_no_blanks

if TYPE_CHECKING:  # That module imports what runs an evaluation, which a reader does not need.
    from dsgepy.evaluation.metadata import EvaluationMetadata

FORMAT_VERSION = 2
FILE_NAME = "evaluation.h5"
LOG_POSTERIOR = "(log posterior)"  # the label of the column before an estimate's parameters
_ARRAY_AXES = {
    "last": ["origin"],  # the index among the dates at which each history ends
    "known": ["origin", "variable"],  # the history's values there
    "forecasts": ["origin", "competitor", "horizon", "variable", "statistic"],
    "scores": ["origin", "release", "competitor", "horizon", "variable", "score"],
    "outcomes": ["release", "date", "variable"],
}


class Contents(NamedTuple):
    """All that an evaluation holds. Forecasts and outcomes are in reporting units."""

    metadata: "EvaluationMetadata"
    axes: dict[str, list[Any]]  # the labels along each axis
    arrays: dict[str, np.ndarray]  # as in `_ARRAY_AXES`
    estimates: dict[str, pd.DataFrame]  # the modes of each estimated model, (origin, parameter)


def write(contents: Contents, path: Path) -> None:
    """Write the file, and wait until it is on the disk."""
    write_stored(path, partial(_fill_file, contents=contents))


def read(path: Path) -> Contents:
    """Read the whole file into memory. `open_evaluation` lists the errors."""
    if not path.is_file():
        if path.with_name(f"{path.name}.unfinished").is_dir():
            raise FileNotFoundError(
                f"The evaluation in {path.parent} has not finished. Repeat its command."
            )
        raise FileNotFoundError(f"There is no evaluation at {path}.")
    with open_stored(path, "evaluation", FORMAT_VERSION, _check_numbers) as file:
        axes = {}
        arrays = {}
        for name in _ARRAY_AXES:
            arrays[name] = file[name][...]
            for axis, labels in labels_of(file[name]).items():
                axes[axis] = labels.tolist()
        estimates = {}
        for i, competitor in enumerate(axes["competitor"]):
            modes = file.get(f"estimates_{i}/mode")
            if modes is not None:
                origins, parameters = labels_of(modes).values()
                estimates[competitor] = pd.DataFrame(modes[...], origins, parameters)
        return Contents(json.loads(file.attrs["metadata"]), axes, arrays, estimates)


def _check_numbers(file: h5py.File) -> None:
    """Look for damage in a file that has no checksums."""
    for name in ("forecasts", "scores"):
        require_no_blanks(file[name])


def _fill_file(file: h5py.File, contents: Contents) -> None:
    file.attrs.update(format="dsgepy evaluation", format_version=FORMAT_VERSION)
    for axis, labels in contents.axes.items():
        add_axis(file, axis, labels)
    for name, axes in _ARRAY_AXES.items():
        add_array(file, name, axes, data=contents.arrays[name])
    for name, table in contents.estimates.items():
        group = file.create_group(f"estimates_{contents.axes['competitor'].index(name)}")
        add_axis(group, "estimated_at", list(table.index))
        add_axis(group, "parameter", list(table.columns))
        add_array(group, "mode", ["estimated_at", "parameter"], data=table.to_numpy())
    file.attrs["metadata"] = json.dumps(contents.metadata)
