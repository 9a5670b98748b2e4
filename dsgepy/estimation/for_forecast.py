"""Turn a posterior, or a table of draws, into the parameter draws of a forecast."""

import numpy as np
import pandas as pd

from dsgepy.estimation.diagnostics import NOT_CONVERGED, convergence_faults
from dsgepy.estimation.metadata import PosteriorMetadata
from dsgepy.estimation.posterior import Posterior, posterior_metadata
from dsgepy.model.compiled import CompiledModel
from forecasts.spec import ParameterDraws
from forecasts.validation import require_known
from observables.pipeline import UNIT_WARNING_TEXT

_ON_BOUNDARY = "The mode sits"
# Release 0.1.0 stored its doubts of the mode only as notes, which begin with these words.
_DOUBTS_OF_MODE = ("The search for the mode was", "The searches ended at", _ON_BOUNDARY)


def require_model(posterior: Posterior, model: CompiledModel) -> None:
    """Raise `ValueError` unless the posterior is of this model, with the data demeaned alike."""
    metadata = posterior_metadata(posterior)
    stored = metadata["model"]
    if stored["fingerprint"] != model.info.fingerprint:
        if stored["name"] != model.name:
            raise ValueError(
                f"The posterior is of the model {stored['name']}, not of {model.name}."
            )
        raise ValueError(
            f"The posterior is of another version of {model.name}: its equations or declarations "
            "differ. Estimate again, or in Python pass posterior.draws to use the numbers all the "
            "same."
        )
    sample = metadata["sample"]
    if not sample:
        return
    demeaned = "demeaned" in sample
    if demeaned != model.info.demean:
        then, now = ("with", "lacks") if demeaned else ("without", "has")
        raise ValueError(
            f"The posterior was estimated {then} prefilter=1, and {model.name} now {now} it. "
            "Set it as it was, or estimate again."
        )


def parameter_draws(
    model: CompiledModel, posterior: Posterior | pd.DataFrame
) -> tuple[CompiledModel, ParameterDraws]:
    """Check a forecast's argument `posterior` against the model, and extract its draws.

    Returns:
        The model at the mean of the draws, or at the mode if there are none, and the draws.
    """
    if isinstance(posterior, pd.DataFrame):
        return _draws_from_frame(model, posterior)
    if not isinstance(posterior, Posterior):
        raise ValueError(
            "posterior must come from estimate or load_posterior, or be a DataFrame of draws, "
            f"not {posterior!r:.60}."
        )
    require_model(posterior, model)
    metadata = posterior_metadata(posterior)
    mode = posterior.mode
    frame = posterior.draws
    warnings = []
    notes = _inherited_notes(metadata) + _parameter_notes(model, metadata, mode)
    for doubt in _doubts(metadata):
        if doubt.startswith(_ON_BOUNDARY) and not frame.empty:  # The samplers allow for bounds.
            notes.append(f"The posterior: {doubt}")
        else:
            warnings.append(f"The posterior: {doubt}")
    faults = _unrecorded_faults(metadata, frame)
    if faults and metadata["request"]:  # These draws passed the looser test of their own release.
        notes.append(f"The posterior misses the thresholds for convergence: {faults}.")
    elif faults:
        warnings.append(f"The posterior: {NOT_CONVERGED}: {faults}. Take more draws.")
    request = metadata["request"]
    origin = {"method": request["method"] if request else None, "sample": metadata["sample"]}
    draws = ParameterDraws(
        tuple(mode.index), frame.to_numpy(), origin, tuple(notes), tuple(warnings)
    )
    point_estimate = mode if frame.empty else _mean(frame)
    return model.with_parameters(point_estimate), draws


def _draws_from_frame(
    model: CompiledModel, frame: pd.DataFrame
) -> tuple[CompiledModel, ParameterDraws]:
    _check_frame(model, frame)
    frame = frame.astype(float)
    origin = {"method": None, "sample": None}
    draws = ParameterDraws(tuple(frame.columns), frame.to_numpy(), origin, notes=())
    return model.with_parameters(_mean(frame)), draws


def _doubts(metadata: PosteriorMetadata) -> list[str]:
    """List the posterior's doubts of its mode and of its convergence."""
    doubts = [note for note in metadata["notes"] if note.startswith(_DOUBTS_OF_MODE)]
    return list(dict.fromkeys(doubts + metadata["warnings"]))


def _inherited_notes(metadata: PosteriorMetadata) -> list[str]:
    """Select the posterior's other notes that bear on a forecast."""
    if not metadata["sample"]:  # These say how another program's file was read.
        return metadata["notes"]
    about_units = [note for note in metadata["notes"] if UNIT_WARNING_TEXT in note]
    return [f"The posterior's data: {note}" for note in about_units]


def _unrecorded_faults(metadata: PosteriorMetadata, draws: pd.DataFrame) -> str:
    """Test the convergence of draws that another program or an earlier release made."""
    has_warning = any(warning.startswith(NOT_CONVERGED) for warning in metadata["warnings"])
    if draws.empty or has_warning or "converged" in metadata["results"]:
        return ""
    chains = len(draws.index.unique("chain"))
    by_chain = draws.to_numpy().reshape(chains, -1, len(draws.columns))
    return convergence_faults(list(draws.columns), by_chain)


def _parameter_notes(
    model: CompiledModel, metadata: PosteriorMetadata, mode: pd.Series
) -> list[str]:
    """Say where the posterior disagrees with the values that the model now has."""
    current = model.info.parameters
    at_estimation = metadata["parameters"]
    defaults = {parameter.name: parameter.value for parameter in model.default_parameters}
    notes = []

    not_estimated = [name for name in at_estimation if name not in mode.index]
    changed = [name for name in not_estimated if current[name] != at_estimation[name]]
    if changed:
        notes.append(
            f"The posterior was estimated with other values of the fixed {', '.join(changed)}."
        )

    now_fixed = [name for name in mode.index if model.parameters[name].fixed]
    if now_fixed:
        notes.append(
            f"The posterior also sets {', '.join(now_fixed)}, which this model would hold fixed."
        )

    # A value that comes from none of these sources must have been set by the user.
    sources = (at_estimation, mode, defaults)
    overridden = []
    for name in mode.index:
        if all(current[name] != source[name] for source in sources):
            overridden.append(name)
    if overridden:
        notes.append(
            f"The posterior replaces the values that were set for {', '.join(overridden)}."
        )
    return notes


def _mean(draws: pd.DataFrame) -> pd.Series:
    """Return the mean within the range of the draws, as rounding could take it past a bound."""
    return draws.mean().clip(draws.min(), draws.max())


def _check_frame(model: CompiledModel, frame: pd.DataFrame) -> None:
    """Raise `ValueError` unless every column holds values of a parameter, within its bounds."""
    if frame.empty or frame.columns.has_duplicates:
        raise ValueError(
            "A DataFrame of draws needs a row for each draw, "
            "and one column for each parameter in it."
        )
    parameters = {parameter.name: parameter for parameter in model.spec.parameters}
    for name, column in frame.items():
        require_known("parameter", name, parameters, "The draws")
        values = pd.to_numeric(column, errors="coerce").to_numpy(float)
        lower, upper = parameters[name].bounds
        inside = np.isfinite(values) & (lower <= values) & (values <= upper)
        if not inside.all():
            row = int(inside.argmin())
            raise ValueError(
                f"The draws, row {row}: {name} is {column.iloc[row]}, outside {lower} to {upper}."
            )
