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


def is_dsgejl_file(path: Path) -> bool:
    """Return whether the file holds a mode or draws under DSGE.jl's names for them.

    Raises:
        ValueError: The file is damaged, or is no HDF5 file.
    """
    with open_hdf5(path, "a posterior file") as file:
        return _MODE_DATASET in file or _DRAWS_DATASET in file


def read(path: Path, model: CompiledModel | None) -> Contents:
    """Read the file as a posterior of `model`, or of the built-in model with as many parameters."""
    values, is_mode = _read_values(path)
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
        elif not np.allclose(column, parameter.value):
            differing.append(parameter.name)
    notes = [
        f"{path.name} is from DSGE.jl and names no model. "
        f"It is read in the order of {model.name}'s parameters."
    ]
    if differing:
        notes.append(
            f"It has other values for the fixed {', '.join(differing)}. The model's are used."
        )

    estimated = values[:, [not parameter.fixed for parameter in parameters]]
    draws, n = estimated.shape
    metadata = imported_metadata(model, notes)
    sd = np.full(n, np.nan)
    hessian = np.full((n, n), np.nan)
    if is_mode:
        return without_draws(metadata, estimated[0], sd, hessian)
    return Contents(
        metadata=metadata,
        mode=np.full(n, np.nan),
        mode_sd=sd,
        hessian=hessian,
        draws=estimated[None],  # as one chain
        logliks=np.full((1, draws), np.nan),
        log_posteriors=np.full((1, draws), np.nan),
    )


def _read_values(path: Path) -> tuple[Array, bool]:
    """Return the values as (draw, parameter), and whether they are a mode, which has one row."""
    with open_hdf5(path, "a posterior file") as file:
        is_mode = _DRAWS_DATASET not in file
        name = _MODE_DATASET if is_mode else _DRAWS_DATASET
        stored = file[name]
        ndim = 1 if is_mode else 2
        is_real = isinstance(stored, h5py.Dataset) and stored.dtype.kind == "f"
        if is_real and stored.size and stored.ndim == ndim:
            return np.atleast_2d(stored[...].T).astype(np.float64), is_mode
    shape = "vector" if is_mode else "matrix"
    raise ValueError(f"{path}: /{name} is not a {shape} of real numbers.")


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
