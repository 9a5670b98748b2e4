"""The grid bootstrap against NumPy's drawing of its indices, and fixed-effects Poisson against pyfixest. One thread."""

import os

os.environ |= dict.fromkeys(("NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

import importlib.util
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dsgepy.econometrics import grid_bootstrap, poisson_fe

OBSERVATIONS, POINTS, REPLICATIONS, SERIES = 200, 51, 199, 20
ROWS, ROWS_A_GROUP, REGRESSORS = 1_000_000, 10, ["x1", "x2", "x3"]


def median_times(rounds: int, *jobs: Callable[[], object]) -> np.ndarray:
    """Seconds a call, of jobs that are warm. They take turns, so that a slow spell of the machine hits them all."""
    times = np.empty((rounds, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[turn, job] = time.perf_counter() - start
    return np.median(times, axis=0)


def row(work: str, seconds: float, remark: str = "") -> None:
    print(f"{work:52}{1000 * seconds:9.2f} ms  {remark}", flush=True)


def against(ours: float, theirs: float) -> str:
    return f"{theirs / ours:.1f} times as fast, target above 1: {'met' if ours < theirs else 'MISSED'}"


def plain_quantiles(y: np.ndarray, a: float) -> np.ndarray:
    """One grid value, a regression at a time, with the indices that the seed 0 gives."""
    n = len(y) - 1
    line = np.vander(np.arange(n + 1.0), 2)

    def regress(series: np.ndarray) -> tuple[float, np.ndarray]:
        inverse = np.linalg.pinv(X := np.column_stack([series[:-1], line[1:]]))
        e = series[1:] - X @ (b := inverse @ series[1:])
        return (b[0] - a) / np.sqrt(e @ e / (n - 3) * (inverse[0] @ inverse[0])), e

    paths = np.full((REPLICATIONS, n + 1), (y - line @ np.linalg.pinv(line) @ y)[0] if a < 1 else 0.0)
    shocks = regress(y)[1][np.random.default_rng(0).integers(n, size=(REPLICATIONS, n))]
    for t in range(n):
        paths[:, t + 1] = a * paths[:, t] + shocks[:, t]
    return np.quantile([regress(path)[0] for path in paths], [0.05, 0.5, 0.95], method="weibull")


def time_grid() -> None:
    """The whole call, from the data to the interval, as a mean over random walks."""
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(SERIES, OBSERVATIONS)).cumsum(axis=1)

    def ours() -> list[Any]:
        return [grid_bootstrap(y, grid=POINTS, replications=REPLICATIONS, threads=1) for y in walks]

    def indices() -> None:
        for _ in walks:
            rng.integers(OBSERVATIONS - 1, size=(POINTS, REPLICATIONS, OBSERVATIONS - 1))

    curves = ours()[0].curves[["lower", "median", "upper"]].iloc[::10]
    if not (gap := np.abs(curves.to_numpy() - [plain_quantiles(walks[0], a) for a in curves.index]).max()) < 1e-6:
        sys.exit(f"The quantiles differ from those of a plain loop by {gap:.1e}.")
    mine, numpys = median_times(15, ours, indices) / SERIES
    row(f"NumPy draws {POINTS} x {REPLICATIONS} x {OBSERVATIONS - 1} indices", numpys)
    row("grid_bootstrap", mine, f"{against(mine, numpys)}; gap to a plain loop {gap:.0e}")


def panel(rows: int) -> pd.DataFrame:
    """Unbalanced and unsorted, with effects that are correlated with the regressors."""
    rng = np.random.default_rng(0)
    group = rng.integers(rows // ROWS_A_GROUP, size=rows)
    effect = rng.normal(size=rows // ROWS_A_GROUP)[group]
    X = rng.normal(size=(rows, len(REGRESSORS))) + 0.3 * effect[:, None]
    return pd.DataFrame(X, columns=REGRESSORS).assign(y=rng.poisson(np.exp(effect + X @ [0.5, -0.3, 0.1])), group=group)


def time_poisson() -> None:
    small, large = panel(ROWS // 10), panel(ROWS)

    def ours(data: pd.DataFrame) -> Any:
        return poisson_fe(data["y"], data[REGRESSORS], data["group"])

    result = ours(large)
    tenth, whole = median_times(7, lambda: ours(small), lambda: ours(large))
    row(f"poisson_fe, {len(small):,} rows", tenth)
    row(f"poisson_fe, {len(large):,} rows", whole, f"{whole / tenth:.1f} times as long, target about 10")
    if importlib.util.find_spec("pyfixest") is None:
        print("pyfixest is not installed (the extra `bench`), so it is not timed.")
        return
    import pyfixest

    def theirs(data: pd.DataFrame) -> Any:
        formula, plain = f"y ~ {' + '.join(REGRESSORS)} | group", pyfixest.ssc(k_adj=False, G_adj=False)
        with warnings.catch_warnings(action="ignore"):  # of the groups that it drops
            return pyfixest.fepois(formula, data, vcov={"CRV1": "group"}, ssc=plain)

    theirs(small)
    fits = []
    mine, peers = median_times(3, lambda: ours(large), lambda: fits.append(theirs(large)))
    if not (gap := np.abs(np.array([fits[0].coef() / result.params, fits[0].se() / result.se]) - 1).max()) < 1e-4:
        sys.exit(f"The coefficients or standard errors differ from pyfixest's by {gap:.1e} of their size.")
    row(f"pyfixest {pyfixest.__version__} fepois, {len(large):,} rows", peers)
    row("poisson_fe, in turns with it", mine, f"{against(mine, peers)}; gap {gap:.0e}")


if __name__ == "__main__":
    with threadpool_limits(1):
        time_grid()
        time_poisson()
