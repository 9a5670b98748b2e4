"""Time the likelihood and a simulation smoother against statsmodels, on the New York Fed's model 1002.

    python scripts/benchmarks/filter.py

With DSGEPY_REFERENCE_DIR set, the system is the Bank's own, of 84 states, and the data are its 241
quarters. Otherwise it is this package's smaller form of the same model, on the bundled sample.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother
from threadpoolctl import threadpool_info, threadpool_limits

import dsgepy
import statespace

ROUNDS, CALLS = 15, 4


def load() -> tuple[statespace.System, np.ndarray]:
    """One regime, with the solver's rounding noise set to zero for both sides."""
    if reference := os.environ.get("DSGEPY_REFERENCE_DIR"):
        folder = Path(reference) / "nyfed" / "m1002"
        with h5py.File(folder / "system_mode.h5") as file:
            matrices = {name: file[name][:] for name in "TRQZCDE"}
        frame = pd.read_csv(folder / "data.csv", index_col="date")
    else:
        print("DSGEPY_REFERENCE_DIR is not set, so this is not the 84-state system of the published figures.")
        model = dsgepy.load_model("m1002")
        matrices, frame = vars(model.solve().system(-1)), dsgepy.load_data(model).frame
    cleaned = {name: np.where(np.abs(x) < 1e-12, 0.0, x) for name, x in matrices.items()}
    return statespace.System(**cleaned), np.ascontiguousarray(frame)


def peer(system: statespace.System, y: np.ndarray, P0: np.ndarray, univariate: bool) -> SimulationSmoother:
    model = SimulationSmoother(len(system.Z), len(system.T), len(system.Q))
    model.bind(y)
    model["transition"], model["selection"], model["state_cov"] = system.T, system.R, system.Q
    model["design"], model["obs_intercept"], model["obs_cov"] = system.Z, system.D, system.E
    model.initialize_known(np.zeros(len(P0)), P0)  # stationary, so its dating does not matter
    model.filter_univariate = univariate
    return model


def median_times(jobs: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Seconds a call, warm. The jobs take turns, so that a slow spell of the machine hits them all."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            job()
            start = time.perf_counter()
            for _ in range(CALLS):
                job()
            times[name].append((time.perf_counter() - start) / CALLS)
    return {name: float(np.median(values)) for name, values in times.items()}


def main() -> None:
    system, y = load()
    s0, P0 = np.zeros(len(system.T)), solve_discrete_lyapunov(system.T, system.R @ system.Q @ system.R.T)
    P0 = np.where(np.abs(P0) < 1e-12, 0.0, (P0 + P0.T) / 2)
    peers = {"conventional": peer(system, y, P0, False), "univariate": peer(system, y, P0, True)}
    rng = np.random.default_rng(0)

    gap = max(abs(statespace.loglik(system, y, s0, P0) - model.loglike()) for model in peers.values())
    states = statespace.smooth(system, y, "koopman", s0, P0).states
    state_gap = np.abs(states - peers["conventional"].smooth().smoothed_state.T).max()
    print(f"{system!r}, {len(y)} quarters")
    print(f"Largest gap from statsmodels: {gap:.1e} in the likelihood, {state_gap:.1e} in the smoothed states")
    if not max(gap, state_gap) < 1e-6:
        sys.exit("The two sides disagree, so their times are not comparable.")

    jobs: dict[str, Callable[[], object]] = {}
    for kind, model in peers.items():
        jobs[f"statsmodels likelihood, {kind}"] = model.loglike
    for kind, model in peers.items():
        jobs[f"statsmodels simulation smoother, {kind}"] = model.simulation_smoother().simulate
    jobs["statespace.loglik"] = lambda: statespace.loglik(system, y, s0, P0)
    jobs["statespace Durbin-Koopman draw"] = lambda: statespace.smooth(system, y, "durbin_koopman", s0, P0, rng)
    jobs["statespace Carter-Kohn draw"] = lambda: statespace.smooth(system, y, "carter_kohn", s0, P0, rng)
    targets = {"statespace.loglik": 6, "statespace Durbin-Koopman draw": 4}

    with threadpool_limits(1):
        kinds = {f"{lib['internal_api']} {lib.get('architecture', '')}" for lib in threadpool_info()}
        print(f"One thread; {', '.join(sorted(kinds))}. Y is the faster statsmodels likelihood.\n")
        times = median_times(jobs)
    Y = min(times[f"statsmodels likelihood, {kind}"] for kind in peers)
    for name, seconds in times.items():
        ratio = f"Y/{Y / seconds:.1f}" if seconds < Y else f"{seconds / Y:.1f} Y"
        verdict = ""
        if name in targets and os.environ.get("DSGEPY_REFERENCE_DIR"):
            verdict = f"target Y/{targets[name]}: {'met' if seconds <= Y / targets[name] else 'MISSED'}"
        print(f"{name:48}{1000 * seconds:8.2f} ms  {ratio:>7}  {verdict}")


if __name__ == "__main__":
    main()
