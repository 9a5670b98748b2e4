"""Estimate a model, or load a posterior."""

import warnings
from os import PathLike
from pathlib import Path

import pandas as pd

from dsgepy import builtin
from dsgepy.estimation import dsgejl, storage
from dsgepy.estimation.for_forecast import require_model
from dsgepy.estimation.posterior import Posterior
from dsgepy.model.data import warn_of_units
from dsgepy.model.model import Model, compiled_model
from dsgepy.model.steady_notes import warn_of_residuals
from forecasts.engine import Likelihood
from forecasts.execution import Progress, WorkersChoice, as_progress
from forecasts.validation import ResultWarning, as_path, true_or_false
from observables import Data


def estimate(
    model: Model,
    data: Data | pd.DataFrame,
    method: str = "mh",
    draws: int | None = None,
    *,
    start: str | None = None,
    end: str | None = None,
    presample: int | None = None,
    chains: int = 4,
    burn_in: int | None = None,
    thin: int = 1,
    searches: int = 2,
    seed: int = 0,
    workers: WorkersChoice = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Posterior:
    """Estimate the parameters that have a prior, by Bayesian methods.

    There is a warning if the searches for the mode disagree, if the mode sits on a bound, or if the
    chains have not converged. A forecast from the posterior repeats it.

    Args:
        model: The model. Its parameter values are where the first search for the mode starts.
        data: What `load_data` gives, or a DataFrame in model units with a row for each quarter.
        method: `"mode"` finds the posterior's mode and its Hessian. `"mh"` then samples by
            random-walk Metropolis-Hastings. `"smc"` samples by sequential Monte Carlo, and finds
            the mode afterwards.
        draws: The number of draws to keep over all chains, rounded up so that each chain has as
            many. The default is 100,000, or 4,000 for `"smc"`.
        start: The first quarter of the data to use, such as `"1984Q1"`. The default is the first
            row.
        end: The last quarter to use. The default is the last row.
        presample: The number of quarters from `start` that are filtered but left out of the
            likelihood. The default is the model's own number.
        chains: The number of chains, or for `"smc"` of groups of particles.
        burn_in: The number of steps in which each chain tunes its proposal, before any draw is
            kept. The default is a quarter of the steps that follow.
        thin: One step in this many is kept as a draw.
        searches: The number of searches for the mode that start from the model's values, from
            the prior's medians, and then from draws of the prior. Unless it is 1, two more check
            them, from starts at which the shocks are first fitted to the data.
        seed: The seed of the random numbers. The draws do not depend on the workers, or on an
            interruption.
        workers: The number of local processes, or a Dask client or its scheduler's address.
            The default is one process for each core.
        out: A file for the posterior. With it, repeating an interrupted call resumes the work.
        overwrite: Whether to replace a different estimation in `out`.
        progress: A function that is called as `progress(stage, done, total)` while the work
            goes on. The total is None where it is not known.

    Returns:
        The mode, its Hessian, any draws, and estimates of the marginal data density.

    Raises:
        ValueError: An argument is not valid, no parameter has a prior, or no search finds a point
            at which the posterior has a density.
        FileExistsError: `out` holds something else, and `overwrite` is false.
    """
    from dsgepy.estimation.driver import run_estimation
    from dsgepy.estimation.request import EstimationRequest

    compiled = compiled_model(model)
    request = EstimationRequest(
        method=method,
        draws=draws,
        chains=chains,
        burn_in=burn_in,
        thin=thin,
        searches=searches,
        seed=seed,
    )
    likelihood = Likelihood(compiled.info, data, presample, start, end)
    # The tolerance is wide, as the shocks' standard deviations are still to be estimated.
    warn_of_units(compiled, data, max_ratio=10)
    warn_of_residuals(compiled)
    overwrite = true_or_false("overwrite", overwrite or False)
    path = None
    if out is not None:
        path = as_path("out", out)
        storage.check_free(path, overwrite=True)  # The driver decides about a file that is there.
    posterior = run_estimation(
        compiled, likelihood, request, workers, path, overwrite, as_progress(progress)
    )
    for warning in posterior.metadata["warnings"]:
        warnings.warn(warning, ResultWarning, stacklevel=2)
    return posterior


def load_posterior(source: str | PathLike[str], model: Model | None = None) -> Posterior:
    """Load a bundled posterior, or one from a file.

    Args:
        source: A posterior file of dsgepy or of DSGE.jl, or Dynare's mode file (`.mat`). For the
            bundled posterior, give `"m1002"`, or `"bundled"` together with `model`.
        model: The model that the posterior must belong to. Dynare's files need it. DSGE.jl's
            files hold no names, so their columns are taken to be this model's parameters in
            order, or else those of the built-in model that has as many.

    Returns:
        The posterior. Dynare's mode file gives one with no draws.

    Raises:
        FileNotFoundError: There is no such file, or its estimation has not finished.
        ValueError: The file is not a posterior, or belongs to another model.
    """
    compiled = None if model is None else compiled_model(model)
    path = _posterior_path(source, model)
    if path.suffix.lower() == ".mat":
        from dsgepy.estimation.dynare_mode import read_dynare_mode

        return Posterior(read_dynare_mode(path, compiled))
    if dsgejl.is_dsgejl_file(path):
        posterior = Posterior(dsgejl.read(path, compiled))
    else:
        posterior = Posterior(storage.read(path))
    if compiled is not None:
        require_model(posterior, compiled)
    return posterior


def _posterior_path(source: str | PathLike[str], model: Model | None) -> Path:
    if source == "bundled" and model is not None:
        path = builtin.posterior_path(model.name)
    elif source in builtin.NAMES:
        path = builtin.posterior_path(source)
    else:
        path = as_path("source", source)
    if path.is_file():
        return path
    if path.with_name(f"{path.name}.unfinished").is_dir():
        raise FileNotFoundError(f"The estimation of {path} has not finished. Repeat its command.")
    raise FileNotFoundError(f"There is no posterior file at {path}.")
