"""Time and memory at ten times the usual size, and how near the filter comes to the machine's matrix products."""

import tracemalloc
from functools import partial

import numpy as np
from posterior import full_run, one_core
from yardstick import limit_row, load, median_times

import statespace

_DRAWS = 400
_AT_MOST = 11  # ten times, and the machine's noise


def by_quarters() -> None:
    system, frame, P0 = load()
    start = {"s0": np.zeros(len(P0)), "P0": P0}
    ys = [np.tile(frame.to_numpy(), (times, 1)).copy() for times in (1, 10, 100)]
    for work, function in (
        ("likelihood", statespace.loglik),
        ("draw", partial(statespace.smooth, method="durbin_koopman")),
    ):
        times = median_times({str(len(y)): partial(function, system, y, **start) for y in ys[:2]})  # type: ignore[arg-type]
        usual, long = times.values()
        limit_row(f"Ten times the quarters: the {work}", long, usual, _AT_MOST)
    peaks = []
    for y in ys:
        tracemalloc.start()
        statespace.loglik(system, y, **start)  # type: ignore[arg-type]
        peaks.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB for {len(y):,} quarters")
        tracemalloc.stop()
    print(f"The likelihood's memory: {', '.join(peaks)}")


def by_draws() -> None:
    with one_core():
        full_run(2, 1)
        few, many = (full_run(count, 1).seconds for count in (_DRAWS, 10 * _DRAWS))
    limit_row(f"Ten times the draws, from {_DRAWS}", many, few, _AT_MOST)


def against_products() -> None:
    """On a dense system of m1002's carried size, whose pattern of gaps changes in every row: no work is spared."""
    rng, k, p, rows = np.random.default_rng(0), 48, 20, 240
    T, R, Z = rng.normal(size=(k, k)) / 10, rng.normal(size=(k, k)), rng.normal(size=(p + 1, k))
    system, y = statespace.System(T, R, np.eye(k), Z), rng.normal(size=(rows, p + 1))
    y[::2, 0] = y[1::2, 1] = np.nan
    A, out = rng.normal(size=(k + p, k + p)), np.empty((k + p, k + p))
    times = median_times(
        {"filter": lambda: statespace.loglik(system, y, np.zeros(k), np.eye(k)), "BLAS": lambda: np.dot(A, A, out)}
    )
    # B P, half of B P B', the series' factor, and half of the update of P.
    step = 2 * ((k + p) * k * k + (k + p) ** 2 * k / 2 + p * p * (k + p / 3) / 2 + k * k * p / 2)
    ours, theirs = rows * step / times["filter"] / 1e9, 2 * (k + p) ** 3 / times["BLAS"] / 1e9
    print(f"Full filter steps run at {ours:.0f} GFlop/s: {ours / theirs:.0%} of BLAS's matrix product, {theirs:.0f}")
