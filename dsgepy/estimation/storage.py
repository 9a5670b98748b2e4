"""Write and read the posterior's file, which is laid out as ArviZ's InferenceData.

docs/reference/formats.md describes the format.
"""

import json
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from dsgepy.estimation.metadata import PosteriorMetadata
from forecasts.execution import (
    add_array,
    add_axis,
    atomic_write,
    open_hdf5,
    open_stored,
    write_stored,
)
from forecasts.execution.unchecked import require_no_blanks
from statespace.simd import Array

_FORMAT = "dsgepy posterior"
FORMAT_VERSION = 2
AXES = ("chain", "draw")


class Contents(NamedTuple):
    """All that a posterior holds.

    The parameters are in the order of `metadata["priors"]`. What is not known is NaN.
    """

    metadata: PosteriorMetadata
    mode: Array  # (parameter,)
    mode_sd: Array  # (parameter,) from the inverse Hessian
    hessian: Array  # (parameter, parameter)
    draws: Array  # (chain, draw, parameter)
    logliks: Array  # (chain, draw)
    log_posteriors: Array  # (chain, draw)


def without_draws(metadata: PosteriorMetadata, mode: Array, sd: Array, hessian: Array) -> Contents:
    """Return the contents of a posterior that is a mode alone."""
    return Contents(
        metadata=metadata,
        mode=mode,
        mode_sd=sd,
        hessian=hessian,
        draws=np.empty((0, 0, len(mode))),
        logliks=np.empty((0, 0)),
        log_posteriors=np.empty((0, 0)),
    )


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a path that is a folder, or without `overwrite` one that is a file already."""
    if path.is_dir():
        raise IsADirectoryError(
            f"{path} is a folder. Name a file for the posterior, such as {path / 'posterior.h5'}."
        )
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} already exists. Choose another file, or replace it with --overwrite "
            "(in Python, overwrite=True)."
        )


def write(contents: Contents, path: Path) -> None:
    """Write the file so that it appears whole or not at all."""
    with atomic_write(path) as draft:
        write_stored(draft, partial(_fill_file, contents=contents))


def holds_posterior(path: Path) -> bool:
    """Return whether the path is a file that says that it is a posterior in dsgepy's own format.

    Raises:
        ValueError: The file is damaged, or is no HDF5 file.
    """
    if not path.is_file():
        return False
    with open_hdf5(path, "a results file or a posterior") as file:
        return str(file.attrs.get("format")) == _FORMAT


def read(path: Path) -> Contents:
    """Read a posterior's file.

    Raises:
        ValueError: The file is missing, damaged, of another kind, or in a newer format.
    """
    with open_stored(path, "posterior", FORMAT_VERSION, _check_numbers) as file:
        return _read_contents(file)


def _fill_file(file: h5py.File, contents: Contents) -> None:
    names = list(contents.metadata["priors"])
    metadata = json.dumps(contents.metadata)
    file.attrs.update(format=_FORMAT, format_version=FORMAT_VERSION, metadata=metadata)

    mode = file.create_group("mode")
    add_axis(mode, "parameter", names)
    add_axis(mode, "by_parameter", names)
    add_array(mode, "value", ["parameter"], data=contents.mode)
    add_array(mode, "sd", ["parameter"], data=contents.mode_sd)
    add_array(mode, "hessian", ["parameter", "by_parameter"], data=contents.hessian)
    if not contents.draws.size:
        return

    groups = {
        "posterior": dict(zip(names, np.moveaxis(contents.draws, 2, 0), strict=True)),
        "sample_stats": {"loglik": contents.logliks, "lp": contents.log_posteriors},
    }
    for group_name, arrays in groups.items():
        group = file.create_group(group_name, track_order=True)
        for axis, length in zip(AXES, contents.logliks.shape, strict=True):
            add_axis(group, axis, np.arange(length))
        for name, values in arrays.items():
            add_array(group, name, AXES, data=values)


def _check_numbers(file: h5py.File) -> None:
    """Look for damage in a file that has no checksums."""
    _read_contents(file)
    for group in ("posterior", "sample_stats"):
        for array in file.get(group, {}).values():
            # A parameter that DSGE.jl held at zero is zero throughout.
            if array[...].any():
                require_no_blanks(array)


def _read_contents(file: h5py.File) -> Contents:
    metadata: PosteriorMetadata = json.loads(file.attrs["metadata"])
    mode = file["mode"]["value"][...]
    sd = file["mode"]["sd"][...]
    hessian = file["mode"]["hessian"][...]
    if "posterior" not in file:
        return without_draws(metadata, mode, sd, hessian)
    return Contents(
        metadata=metadata,
        mode=mode,
        mode_sd=sd,
        hessian=hessian,
        draws=np.stack([file["posterior"][name][...] for name in metadata["priors"]], axis=2),
        logliks=file["sample_stats"]["loglik"][...],
        log_posteriors=file["sample_stats"]["lp"][...],
    )
