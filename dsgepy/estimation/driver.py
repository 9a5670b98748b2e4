"""Run an estimation: check it, resume any checkpoint, apply the method, and store the posterior."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsgepy.estimation import metropolis, smc, storage
from dsgepy.estimation.diagnostics import convergence_warnings
from dsgepy.estimation.hessian import (
    LaplaceApproximation,
    initial_covariance,
    laplace_approximation,
)
from dsgepy.estimation.log_posterior import LogPosterior, Run
from dsgepy.estimation.metadata import (
    DataRecord,
    EstimationIdentity,
    Findings,
    ResultsRecord,
    estimation_identity,
    finite_or_none,
    stamped_metadata,
)
from dsgepy.estimation.metropolis import SamplerOutput
from dsgepy.estimation.mode import Mode, find_mode, mode_from_draws
from dsgepy.estimation.posterior import Posterior
from dsgepy.estimation.proposals import LOG_PRIOR, LOGLIK
from dsgepy.estimation.rejections import rejection_notes
from dsgepy.estimation.request import EstimationRequest
from dsgepy.estimation.starts import FittedStart
from dsgepy.model.compiled import CompiledModel
from dsgepy.spec.priors import Flat
from forecasts.engine import Likelihood
from forecasts.execution import (
    FINISHED,
    Checkpoint,
    DamageError,
    Progress,
    Workers,
    WorkersChoice,
    require_space,
)
from statespace.simd import Array

_MAX_STANDARD_ERROR = 0.5  # of the log marginal density; a larger one gets a note
_MIN_PARTICLES_PER_PARAMETER = 10
_MODE_TOLERANCE = 1e-3  # how far a draw's log posterior may exceed the mode's without a new search
_HIGHER_MODE = 0.1  # A new search that gains more than this has found another mode.


class _Estimates(NamedTuple):
    """The numbers that an estimation found."""

    sampled: SamplerOutput  # with no states for the method "mode"
    draws: Array  # (chain, draw, parameter)
    log_posteriors: Array  # (chain, draw)
    first_mode: Mode | None  # as found before any sampling; None for "smc"
    mode: Mode
    laplace: LaplaceApproximation


def run_estimation(
    model: CompiledModel,
    likelihood: Likelihood,
    request: EstimationRequest,
    workers: WorkersChoice,
    out: Path | None,
    overwrite: bool,
    progress: Progress,
) -> Posterior:
    """Estimate the model, or return the posterior that the same request has left in `out`.

    `dsgepy.estimate` describes the arguments.
    """
    identity = estimation_identity(model, likelihood, request)
    _check_estimable(model, likelihood, request, list(identity["priors"]))
    target = LogPosterior(model, likelihood)
    pool = Workers(workers, target, _max_parallel_tasks(request), model.info.transforms)
    with Checkpoint(out, identity, overwrite) as checkpoint:
        if out and checkpoint.folder:
            finished = None if overwrite else _read_finished(out, identity)
            if finished:
                progress(FINISHED, 1, 1)
                return finished
            storage.check_free(out, overwrite)
            # The states are on disk twice while one version of the checkpoint replaces another.
            needed_bytes = 2 * 8 * (len(target.transform) + 2) * (request.draws or 0)
            advice = "Free some, or keep fewer draws."
            require_space(out.parent, needed_bytes - checkpoint.size(), advice)

        with pool:
            # This compiles the kernels once, not in every worker.
            target.at(target.transform.medians)
            run = Run(target, pool, checkpoint, progress, request.seed)
            estimates = _estimate(run, request)
            findings = _findings(target, request, estimates, data_notes=likelihood.notes)
        findings["notes"] += _option_notes(model, request, overwrite and out is None)

        data: DataRecord = {"source": likelihood.data.source, "vintage": likelihood.data.vintage}
        contents = storage.Contents(
            metadata=stamped_metadata(identity, data, findings),
            mode=estimates.mode.x,
            mode_sd=estimates.laplace.sd,
            hessian=estimates.laplace.hessian,
            draws=estimates.draws,
            logliks=estimates.sampled.states[..., LOGLIK],
            log_posteriors=estimates.log_posteriors,
        )
        if out:
            storage.check_free(out, overwrite)
            storage.write(contents, out)
    return Posterior(contents)


def _estimate(run: Run, request: EstimationRequest) -> _Estimates:
    """Find the mode and sample, in the method's order. Then measure the Hessian at the mode."""
    transform = run.target.transform
    n = len(transform)
    if request.method == "smc":
        first_mode = None
        sampled = smc.sample(run, request)
    else:
        first_mode = find_mode(run, request.searches)
        if request.method == "mh":
            covariance = initial_covariance(run, first_mode)
            sampled = metropolis.sample(run, request, first_mode.mode_of_z, covariance)
        else:
            sampled = SamplerOutput(np.empty((0, 0, n + 2)), math.nan, statistics={})

    # The samplers work on the density of z. Without the Jacobian, it is that of the parameters.
    states = sampled.states
    draws, log_jacobians = transform.with_log_jacobian(states[..., :n])
    log_posteriors = states[..., LOGLIK] + states[..., LOG_PRIOR] - log_jacobians.sum(axis=2)

    if first_mode is None:
        mode = _mode_from_best_draws(run, draws, log_posteriors, searches=request.searches)
    elif draws.size and log_posteriors.max() > first_mode.log_posterior + _MODE_TOLERANCE:
        mode = _mode_from_best_draws(run, draws, log_posteriors, searches=1)
    else:
        mode = first_mode
    laplace = laplace_approximation(run, mode, key="mode" if mode is first_mode else "best_draw")
    return _Estimates(sampled, draws, log_posteriors, first_mode, mode, laplace)


def _mode_from_best_draws(run: Run, draws: Array, log_posteriors: Array, searches: int) -> Mode:
    """Search for the mode from the draws with the highest log posteriors."""
    best = np.argsort(-log_posteriors, axis=None, kind="stable")[:searches]
    best_draws = draws.reshape(-1, draws.shape[2])[best]
    mode = mode_from_draws(run, best_draws)
    highest = float(log_posteriors.max())
    if mode.log_posterior < highest:  # The search has crossed over to a lower local mode.
        return Mode(best_draws[0], mode.mode_of_z, highest, mode.warnings)
    return mode


def _findings(
    target: LogPosterior, request: EstimationRequest, estimates: _Estimates, data_notes: list[str]
) -> Findings:
    """Collect the scalar results, the notes and the warnings for the metadata."""
    search_warnings = _search_warnings(estimates)
    notes = data_notes + target.notes + _start_notes(target, estimates)
    notes += search_warnings + estimates.laplace.notes + _redone_search_notes(estimates)
    notes += _sampler_notes(request.method, estimates.sampled)
    warnings = search_warnings + estimates.laplace.warnings

    laplace = estimates.laplace.log_marginal_density
    if estimates.draws.size:
        log_marginal_density = estimates.sampled.log_marginal_density
    else:
        log_marginal_density = laplace
    if target.transform.improper:
        names = ", ".join(target.transform.improper)
        notes.append(f"There is no marginal density, as these have no prior: {names}.")
        laplace = log_marginal_density = math.nan

    results: ResultsRecord = {
        "log_posterior": finite_or_none(estimates.mode.log_posterior),
        "laplace": finite_or_none(laplace),
        "log_marginal_density": finite_or_none(log_marginal_density),
        **estimates.sampled.statistics,
    }
    if estimates.draws.size:
        unconverged = convergence_warnings(target.transform.names, estimates.draws)
        results["converged"] = not unconverged
        warnings = unconverged + warnings
    return {"results": results, "notes": notes, "warnings": warnings}


def _search_warnings(estimates: _Estimates) -> list[str]:
    """Gather the doubts of all searches, and any that the chains raised by finding another mode."""
    first_mode, mode = estimates.first_mode, estimates.mode
    if first_mode is None or mode is first_mode:
        return mode.warnings
    warnings = first_mode.warnings + mode.warnings
    if mode.log_posterior > first_mode.log_posterior + _HIGHER_MODE:
        warnings.append(
            f"The chains found a mode at {mode.log_posterior:.2f}, which the searches had missed. "
            "They began at a lower one, so estimate again with the new mode as the model's values."
        )
    return list(dict.fromkeys(warnings))


def _start_notes(target: LogPosterior, estimates: _Estimates) -> list[str]:
    start = target.transform.clip_inside(target.start)
    if estimates.first_mode is None or math.isfinite(target.at(start).loglik):
        return []
    return ["The model's values have no likelihood, so no search began there."]


def _redone_search_notes(estimates: _Estimates) -> list[str]:
    first_mode = estimates.first_mode
    if first_mode is None or estimates.mode is first_mode:
        return []
    return [
        f"The chains rose above the first search's {first_mode.log_posterior:.2f}, "
        "so it was redone."
    ]


def _option_notes(
    model: CompiledModel, request: EstimationRequest, overwrites_nothing: bool
) -> list[str]:
    """Name the options that have no effect, and say if no search checks the first."""
    notes = [
        f"`{name}` has no effect, as the method 'mode' takes no draws." for name in request.unused
    ]
    if overwrites_nothing:
        notes.append("`overwrite` has no effect, as there is no `out`.")
    if request.method == "smc":
        defaults = {parameter.name: parameter.value for parameter in model.default_parameters}
        moved = [
            name
            for name, parameter in model.parameters.items()
            if parameter.prior and parameter.value != defaults[name]
        ]
        if moved:
            notes.append(
                f"The values that were set for {', '.join(moved)} have no effect, as 'smc' starts "
                "from the prior."
            )
    elif request.searches == 1:
        notes.append("With one search, nothing checks whether other starts lead to a higher mode.")
    return notes


def _sampler_notes(method: str, sampled: SamplerOutput) -> list[str]:
    notes = []
    if method == "mh" and math.isnan(sampled.log_marginal_density):
        notes.append("There are too few distinct draws for the harmonic mean's marginal density.")
    standard_error = sampled.statistics.get("standard_error")
    if standard_error is not None and standard_error > _MAX_STANDARD_ERROR:
        notes.append(
            "The groups of particles disagree on the log marginal density (standard error "
            f"{standard_error:.1f}), which is then likely too low. Take more draws."
        )
    if "rejections" in sampled.statistics:
        notes += rejection_notes(sampled.statistics["rejections"])
    return notes


def _check_estimable(
    model: CompiledModel, likelihood: Likelihood, request: EstimationRequest, names: list[str]
) -> None:
    """Raise `ValueError` unless the method can estimate the parameters `names` from these data."""
    if not names:
        raise ValueError(
            f"No parameter of {model.name} has a prior, so there is nothing to estimate."
        )
    for name in names:
        if name in storage.AXES:
            raise ValueError(
                f"The posterior's file has an axis called {name!r}. Rename that parameter."
            )
    presample = likelihood.presample
    if np.isnan(likelihood.y[presample:]).all():
        raise ValueError(f"There are no observations from {likelihood.dates[presample]} on.")
    if request.method != "smc":
        return
    for name in names:
        if isinstance(model.parameters[name].prior, Flat):
            raise ValueError(
                f"'smc' starts from the prior, and {name} has none. "
                "Give it one, or use 'mode' or 'mh'."
            )
    min_draws = _MIN_PARTICLES_PER_PARAMETER * len(names)
    if (request.draws or 0) < min_draws:
        raise ValueError(f"For {len(names)} parameters, 'smc' needs at least {min_draws} draws.")


def _max_parallel_tasks(request: EstimationRequest) -> int:
    if request.method == "smc":
        return request.draws or 1
    fitted_starts = len(FittedStart) if request.searches > 1 else 0
    return max(request.searches, fitted_starts, request.chains or 1)


def _read_finished(path: Path, identity: EstimationIdentity) -> Posterior | None:
    """Return the posterior in `path` if it has this identity, and otherwise None."""
    try:
        contents = storage.read(path)
    except DamageError:
        raise
    except (ValueError, FileNotFoundError, IsADirectoryError):
        return None
    if all(contents.metadata.get(key) == value for key, value in identity.items()):
        return Posterior(contents)
    return None
