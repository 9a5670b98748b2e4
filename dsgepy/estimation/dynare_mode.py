"""Read Dynare's mode file as a posterior."""

from pathlib import Path

import numpy as np

from dsgepy.dynare.mode_file import read_mode
from dsgepy.estimation.metadata import imported_metadata
from dsgepy.estimation.storage import Contents, without_draws
from dsgepy.model.compiled import CompiledModel


def read_dynare_mode(path: Path, model: CompiledModel | None) -> Contents:
    """Read the mode and its Hessian from a .mat file.

    The standard deviations are NaN unless the file has a positive definite Hessian.
    """
    if model is None:
        raise ValueError(
            f"{path} is taken for a mode file of Dynare's, which names no model. "
            "Give the model too."
        )
    names = [name for name, parameter in model.parameters.items() if parameter.prior]
    mode, hessian, notes = read_mode(path, names, model.metadata.dynare_order or names)
    sd = np.full(len(mode), np.nan)
    if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 0:
        sd = np.sqrt(np.linalg.inv(hessian).diagonal())
    else:
        notes.append(f"{path.name} has no positive definite hh, so the mode has no s.d.")
    notes.insert(0, f"The parameters are Dynare's mode in {path.name}.")
    metadata = imported_metadata(model, notes)
    return without_draws(metadata, mode, sd, hessian)
