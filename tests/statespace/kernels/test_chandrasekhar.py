"""The Chandrasekhar recursions of the likelihood and the drawing smoothers, against full steps and a plain loop."""

import tracemalloc

import numpy as np
import pytest

from statespace import Regimes, Smoother, System, forward_pass, kalman_filter, loglik, smooth
from statespace.problem import prepare
from statespace.stationary import solve_lyapunov
from tests.helpers import close
from tests.statespace.dense import regime_at


def plain_loglik(regimes, y, P):
    """Run the textbook filter on a system without constants, from a mean of zero."""
    total = 0.0
    s = np.zeros(len(P))
    for t, row in enumerate(y):
        system = regimes.systems[regime_at(regimes.starts, t)]
        seen = ~np.isnan(row)
        s = system.T @ s
        P = system.T @ P @ system.T.T + system.R @ system.Q @ system.R.T
        Z = system.Z[seen]
        F = (system.Z @ P @ system.Z.T + system.E)[seen][:, seen]
        v = row[seen] - Z @ s
        K = np.linalg.solve(F, Z @ P).T
        total -= (seen.sum() * np.log(2 * np.pi) + np.linalg.slogdet(F)[1] + v @ np.linalg.solve(F, v)) / 2
        s = s + K @ v
        P = P - K @ F @ K.T
        P = (P + P.T) / 2
    return total


def case(seed, start):
    """Build two regimes of many persistent states and few series, of which one starts late.

    The last state is the lag of an observed one.
    """
    rng = np.random.default_rng(seed)
    n = rng.integers(16, 40)
    p = rng.integers(2, 5)
    m = rng.integers(5, 9)
    T = np.diag(rng.uniform(0.5, 0.995, n))
    R = rng.normal(size=(n, m))
    Z = rng.normal(size=(p, n))
    T += np.tril(rng.normal(size=(n, n)), -1) / n
    T[-1] = np.eye(n)[0]
    R[-1] = 0
    Z[0] = np.eye(n)[0]
    E = np.diag(rng.uniform(size=p) * (seed % 2))
    regimes = Regimes([System(T, R, np.diag(sd), Z, E=E) for sd in (np.arange(m) > 0, np.ones(m))], [0, 110])
    s = np.zeros(n)
    y = np.empty((160, p))
    for t in range(len(y)):
        s = T @ s + R[:, 1:] @ rng.normal(size=m - 1)
        y[t] = Z @ s
    y[:40, -1] = y[75] = np.nan
    P0 = solve_lyapunov(T, R[:, 1:] @ R[:, 1:].T).cov
    return regimes, y, {"stationary": P0, "known": 0 * P0, "vast": 1e5 * np.eye(n)}[start]


@pytest.mark.long
@pytest.mark.parametrize("start", ["stationary", "known", "vast"])
@pytest.mark.parametrize("seed", range(10))
def test_the_recursions_change_no_result(seed, start, monkeypatch):
    regimes, y, P0 = case(seed, start)
    tolerance = 1e-5 if start == "vast" else 1e-8
    whole = loglik(regimes, y, P0=P0)
    close(whole, plain_loglik(regimes, y, P0), tolerance)
    close(whole, kalman_filter(regimes, y, P0=P0).loglik, tolerance / 10)
    mean = Smoother(regimes, y, "durbin_koopman", P0=P0).mean()
    close(mean.shocks, smooth(regimes, y, "koopman", P0=P0).shocks, tolerance)
    monkeypatch.setattr(forward_pass, "_CHUNK_ENTRIES", 1)
    close(whole, loglik(regimes, y, P0=P0), tolerance / 10)


def test_the_recursions_are_used_and_keep_every_covariance():
    """Their arithmetic differs from that of full steps, so their rounding errors show where they are used."""
    regimes, y, P0 = case(0, "stationary")
    problem = prepare(regimes, y, s0=None, P0=P0, diffuse=False)
    quick = forward_pass.run_filter(problem, keep_covs=True, use_chandrasekhar=True)
    full = forward_pass.run_filter(problem, keep_covs=True, use_chandrasekhar=False)
    assert (quick.gains.f != full.gains.f).any(axis=1).mean() > 0.7
    close(quick.covs, full.covs, 1e-12 * np.abs(P0).max())


@pytest.mark.long
def test_a_covariance_that_still_creeps_has_not_settled():
    for signal in (1.0, 1e-4, 1e-8):
        level = System([[1.0]], [[1.0]], [[signal]], [[1.0]], E=[[1.0]])
        y = np.random.default_rng(0).normal(size=(3000, 1))
        close(loglik(level, y, [0], [[1.0]]), plain_loglik(Regimes([level], [0]), y, np.eye(1)), 1e-8)


@pytest.mark.parametrize(("theta", "rows", "entries"), [(1.5, 200, 400_000), (1.04, 900, 1)])
@pytest.mark.parametrize("changes", [False, True])
def test_a_filter_that_magnifies_what_is_left_out_takes_full_steps(theta, rows, entries, changes, monkeypatch):
    """The system is a moving average that cannot be inverted, whose state is all but known when it begins."""
    monkeypatch.setattr(forward_pass, "_CHUNK_ENTRIES", entries)
    weights = np.where(changes & (np.arange(rows) < 23), 0.5, theta)
    e = np.random.default_rng(0).normal(size=rows)
    E = [[0.0 if changes else 1e-14]]
    systems = [System([[0, 0], [1, 0]], [[1], [0]], [[1]], [[1, weight]], E=E) for weight in weights[[0, -1]]]
    regimes = Regimes(systems, [0, 23])
    y = (e + weights * np.r_[0, e[:-1]])[:, None]
    P0 = np.eye(2) if changes else np.zeros((2, 2))
    close(loglik(regimes, y, P0=P0), kalman_filter(regimes, y, P0=P0).loglik, 1e-9)
    assert -2 * rows < loglik(regimes, y, P0=P0) < -rows
    assert np.abs(smooth(regimes, y, "durbin_koopman", P0=P0, rng=0).shocks).max() < 5


def test_the_likelihood_holds_no_matrix_for_each_row():
    regimes, y, _ = case(1, "stationary")
    loglik(regimes, y)
    peaks = []
    for rows in (5_000, 50_000):
        long = np.resize(y[80:], (rows, y.shape[1]))
        tracemalloc.start()
        loglik(regimes, long)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.4 * peaks[0]
