"""The likelihood and a simulation smoother against statsmodels: on model 1002, and on dense random systems."""

import numpy as np
from yardstick import Jobs, agree, faster, likelihoods, load, median_times, peers, row, row_in_Y, stationary

import statespace

_DRAWS = 400  # to check the smoother's


def on_m1002() -> None:
    system, frame, P0 = load()
    y, s0, rng = np.ascontiguousarray(frame), np.zeros(len(P0)), np.random.default_rng(0)
    theirs = likelihoods(system, y, P0)
    agree("the likelihood", statespace.loglik(system, y, s0, P0), [job() for job in theirs.values()])
    times = median_times(theirs | {"ours": lambda: statespace.loglik(system, y, s0, P0)})
    row_in_Y("statespace.loglik", times["ours"], faster(times), 12, 25)

    models = peers(system, y, P0)
    smoother, smoothed = statespace.Smoother(system, y, "durbin_koopman", s0, P0), models["conventional"].smooth()
    agree("the smoothed states", smoother.mean().states, smoothed.smoothed_state.T)
    variances = np.einsum("iit->ti", smoothed.smoothed_state_cov)
    errors = np.array([smoother.sample(rng).states for _ in range(_DRAWS)]) - smoothed.smoothed_state.T
    agree(
        "the draws' variance, as a ratio",
        (errors[:, variances > 1e-6] ** 2 / variances[variances > 1e-6]).mean(),
        1,
        0.05,
    )

    jobs: Jobs = {f"{kind} draw": model.simulation_smoother().simulate for kind, model in models.items()}
    jobs["ours"] = lambda: statespace.smooth(system, y, "durbin_koopman", s0, P0, rng)
    times = median_times(theirs | jobs)
    row_in_Y("A Durbin-Koopman draw", times["ours"], faster(times), 8, 16)
    row("  against statsmodels' own", times["ours"], min(times[f"{kind} draw"] for kind in models), "{:g} times")


def on_dense_systems() -> None:
    for states in (2, 10, 50, 200):
        _dense(states, 0.0, f"A dense random system of {states} states")
        _dense(states, 0.05, "  with 5% of the data missing")


def _dense(n: int, missing: float, work: str) -> None:
    """As many shocks as states, a series for every two, and 241 quarters. With no gaps, both sides' filters settle."""
    rng, p = np.random.default_rng(n), n // 2
    T = rng.normal(size=(n, n))
    T *= 0.9 / np.abs(np.linalg.eigvals(T)).max()
    R, Z = rng.normal(size=(n, n)) / np.sqrt(n), rng.normal(size=(p, n)) / np.sqrt(n)
    system, state, y = statespace.System(T, R, np.eye(n), Z, E=np.eye(p)), np.zeros(n), rng.normal(size=(241, p))
    for values in y:
        values += Z @ (state := T @ state + R @ rng.normal(size=n))
    y[rng.random(y.shape) < missing] = np.nan
    s0, P0 = np.zeros(n), stationary(system)
    theirs = likelihoods(system, y, P0)
    agree("the likelihood", statespace.loglik(system, y, s0, P0), [job() for job in theirs.values()])
    times = median_times(theirs | {"ours": lambda: statespace.loglik(system, y, s0, P0)}, 15 if n < 100 else 3)
    row(work, times["ours"], faster(times), "{:g} times", 1, 3)
