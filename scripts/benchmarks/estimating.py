"""Time the estimation of `smets_wouters` on the bundled sample."""

import time
import warnings
from statistics import fmean

from timing import (
    print_speedup,
    require_agreement,
)

import dsgepy
from dsgepy.estimation.log_posterior import LogPosterior
from dsgepy.estimation.search import Search, new_search, run_to_end, warm_search
from dsgepy.estimation.starts import centre_of_prior
from dsgepy.model.model import compiled_model
from forecasts.engine.likelihood import Likelihood

_DRAWS = 40_000


def warm_start() -> None:
    """Time searches for the mode from last year's mode and from the prior, from 2006 to 2011."""
    model = dsgepy.load_model("smets_wouters")
    data = dsgepy.load_data(model)
    compiled = compiled_model(model)
    first, *later = (
        LogPosterior(compiled, Likelihood(compiled.info, data, end=f"{year}Q4"))
        for year in range(2005, 2012)
    )
    warm_times = []
    cold_times = []
    warm = _search_from_prior(first)
    for log_posterior in later:
        start = time.perf_counter()
        last_mode = log_posterior.transform.to_constrained(warm.z)
        search = warm_search(log_posterior, last_mode, warm.learnt_H)
        assert search is not None
        warm = run_to_end(log_posterior, search)
        warm_times.append(time.perf_counter() - start)
        start = time.perf_counter()
        cold = _search_from_prior(log_posterior)
        cold_times.append(time.perf_counter() - start)
        shortfall = max(warm.cost - cold.cost, 0)  # A higher mode is welcome.
        require_agreement("the log posterior", shortfall, 0, tolerance=0.01)
    work = "A search for the mode from last year's, against the priors'"
    print_speedup(work, fmean(warm_times), fmean(cold_times))


def _search_from_prior(log_posterior: LogPosterior) -> Search:
    start = log_posterior.transform.to_unconstrained(centre_of_prior(log_posterior))
    return run_to_end(log_posterior, new_search(start))


def two_workers() -> None:
    """Time Metropolis-Hastings on one worker and on two, with the search for the mode."""
    model = dsgepy.load_model("smets_wouters")
    data = dsgepy.load_data(model)
    times: dict[int, list[float]] = {1: [], 2: []}
    draws = {}
    for workers in (1, 2, 2, 1):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):  # So few draws have not converged.
            draws[workers] = dsgepy.estimate(model, data, draws=_DRAWS, workers=workers).draws
        times[workers].append(time.perf_counter() - start)
    require_agreement("the draws", draws[1], draws[2], tolerance=0)
    print_speedup(f"  on {_DRAWS:,} draws by Metropolis-Hastings", fmean(times[2]), fmean(times[1]))
