"""Read DSGE.jl's files of a mode or of draws.

They are HDF5 files without names. They hold all parameters, the fixed ones too, in the model's
order and before scaling.
"""

from pathlib import Path

import h5py
import numpy as np

from dsgepy import builtin
from dsgepy.estimation.metadata import imported_metadata
from dsgepy.estimation.storage import Contents, without_draws
from dsgepy.model.compiled import CompiledModel
from dsgepy.model.model import compiled_model
from dsgepy.spec.declarations import Parameter
from forecasts.execution import open_hdf5
from statespace.simd import Array

_MODE_DATASET = "params"
_DRAWS_DATASET = "mhparams"
_DIMENSIONS = {_MODE_DATASET: 1, _DRAWS_DATASET: 2}
_SINGLE_PRECISION = 1e-6  # DSGE.jl stores its draws as 32-bit numbers.


def is_dsgejl_file(path: Path) -> bool:
    """Return whether the file holds a mode or draws under DSGE.jl's names for them.

    Raises:
        ValueError: The file is damaged, or is no HDF5 file.
    """
    with open_hdf5(path, "a posterior file") as file:
        return _MODE_DATASET in file or _DRAWS_DATASET in file


def read(path: Path, model: CompiledModel | None) -> Contents:
    """Read the file as a posterior of `model`, or of the built-in model with as many parameters."""
    mode, draws, unread = _read_values(path)
    values = np.vstack([rows for rows in (mode, draws) if rows is not None])
    count = values.shape[1]
    if model is None:
        model = _builtin_model(path, count)
    if count != len(model.parameters):
        raise ValueError(
            f"{path} is not of {model.name}: it has {count} parameters, "
            f"not {len(model.parameters)}."
        )

    parameters = list(model.parameters.values())
    differing = []
    for parameter, column in zip(parameters, values.T, strict=True):
        if not parameter.fixed:
            _check_bounds(path, model, parameter, column)
        elif not np.allclose(column, parameter.value, rtol=_SINGLE_PRECISION, atol=0):
            differing.append(parameter.name)
    notes = [
        f"{path.name} is from DSGE.jl and names no model. "
        f"It is read in the order of {model.name}'s parameters."
    ]
    if differing:
        notes.append(
            f"It has other values for the fixed {', '.join(differing)}. The model's are used."
        )
    if unread:
        notes.append(f"These parts of it are not read: {', '.join(unread)}.")

    is_estimated = np.array([not parameter.fixed for parameter in parameters])
    n = int(is_estimated.sum())
    metadata = imported_metadata(model, notes)
    sd = np.full(n, np.nan)
    hessian = np.full((n, n), np.nan)
    estimated_mode = np.full(n, np.nan) if mode is None else mode[0, is_estimated]
    if draws is None:
        return without_draws(metadata, estimated_mode, sd, hessian)
    return Contents(
        metadata=metadata,
        mode=estimated_mode,
        mode_sd=sd,
        hessian=hessian,
        draws=draws[None, :, is_estimated],  # as one chain
        logliks=np.full((1, len(draws)), np.nan),
        log_posteriors=np.full((1, len(draws)), np.nan),
    )


def _read_values(path: Path) -> tuple[Array | None, Array | None, list[str]]:
    """Return any mode as (1, parameter), any draws as (draw, parameter), and the other names."""
    with open_hdf5(path, "a posterior file") as file:
        stored = {name: _real_array(file[name]) for name in _DIMENSIONS if name in file}
        unread = [name for name in file if name not in stored]
        unread += [f"the attribute {name}" for name in file.attrs]
    rows = {}
    for name, values in stored.items():
        if not values.size or values.ndim != _DIMENSIONS[name]:
            shape = "vector" if name == _MODE_DATASET else "matrix"
            raise ValueError(f"{path}: /{name} is not a {shape} of real numbers.")
        rows[name] = np.atleast_2d(values.T)  # Julia stores a matrix by columns.
    if len({values.shape[1] for values in rows.values()}) > 1:
        raise ValueError(
            f"{path}: /{_MODE_DATASET} and /{_DRAWS_DATASET} differ in their number of parameters."
        )
    return rows.get(_MODE_DATASET), rows.get(_DRAWS_DATASET), unread


def _real_array(stored: object) -> Array:
    """Read a dataset of real numbers. Anything else gives an empty array."""
    if isinstance(stored, h5py.Dataset) and stored.dtype.kind == "f" and stored.size:
        return np.asarray(stored[...], dtype=np.float64)
    return np.empty(0)


def _builtin_model(path: Path, count: int) -> CompiledModel:
    """Return the only built-in model that has `count` parameters."""
    models = [compiled_model(builtin.load(name)) for name in builtin.NAMES]
    matching = [model for model in models if len(model.parameters) == count]
    if len(matching) != 1:
        raise ValueError(
            f"{path} is from DSGE.jl and does not name its {count} parameters. Give the model too."
        )
    return matching[0]


def _check_bounds(path: Path, model: CompiledModel, parameter: Parameter, values: Array) -> None:
    lower, upper = parameter.bounds
    inside = np.isfinite(values) & (lower <= values) & (values <= upper)
    if not inside.all():
        first_outside = values[inside.argmin()]
        raise ValueError(
            f"{path} may not be of {model.name}: it has {parameter.name} = {first_outside:g}, "
            f"outside the bounds {lower:g} to {upper:g}."
        )
