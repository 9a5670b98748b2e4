"""Random systems that are ill-conditioned in one or two ways, with data simulated from them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from statespace import System


class Case(NamedTuple):
    kinds: list
    system: System
    y: np.ndarray
    start: dict  # P0 and diffuse, if they are given


def small(rng, least, most):
    return 10 ** -rng.uniform(least, most)


def rotation(rng, n):
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def collinear_series(x, rng):
    p, n = x["Z"].shape
    for i in range(rng.integers(1, p), p):
        x["Z"][i] = rng.normal(size=i) @ x["Z"][:i] + small(rng, 1, 12) * rng.normal(size=n)
        x["E_sqrt"][:] = 0


def collinear_shocks(x, rng):
    x["R"][:, -1] = x["R"][:, 0] + small(rng, 1, 12) * rng.normal(size=len(x["R"]))


def small_shocks(x, rng):
    m = len(x["Q_sqrt"])
    x["Q_sqrt"][1:] *= 10 ** -rng.uniform(0, 11, (m - 1, 1))


def correlated_shocks(x, rng):
    m = len(x["Q_sqrt"])
    x["Q_sqrt"] = rotation(rng, m) * np.geomspace(1, small(rng, 1, 6.5), m)


def few_shocks_and_small_errors(x, rng):
    x["R"][:, 1:] = 0
    x["E_sqrt"] = np.diag(small(rng, 1, 14) * rng.uniform(0.5, 1, len(x["Z"])))


def correlated_errors(x, rng):
    p = len(x["Z"])
    x["R"][:, 1:] = 0
    x["E_sqrt"] = rotation(rng, p) * np.geomspace(1, small(rng, 1, 6.5), p)


def slow_roots(x, rng):
    n = len(x["T"])
    roots = np.r_[1 - small(rng, 1, 7), 1 - small(rng, 1, 3), rng.uniform(-0.9, 0.9, n - 2)]
    W = rotation(rng, n)
    x["T"] = W @ (np.diag(roots) + rng.choice([0, 0.1, 1]) * np.eye(n, k=1)) @ W.T


def skewed_basis(x, rng):
    n = len(x["T"])
    W = rotation(rng, n) * np.geomspace(1, small(rng, 1, 5), n) @ rotation(rng, n)
    change_basis(x, W, np.linalg.inv(W))


def unlike_units(x, rng):
    units = 10 ** rng.uniform(-6, 6, len(x["T"]))
    change_basis(x, np.diag(units), np.diag(1 / units))
    units = 10 ** rng.uniform(-6, 6, (len(x["Z"]), 1))
    x["Z"], x["E_sqrt"], x["D"] = units * x["Z"], units * x["E_sqrt"], units[:, 0] * x["D"]


def change_basis(x, W, inverse):
    x["T"], x["R"], x["C"], x["Z"] = W @ x["T"] @ inverse, W @ x["R"], W @ x["C"], x["Z"] @ inverse


def high_levels(x, rng):
    x[rng.choice(["C", "D"])] *= 10 ** rng.uniform(3, 13)


def vast_start(x, rng):
    x["P0"] = 10 ** rng.uniform(4, 30) * np.eye(len(x["T"]))


def known_start(x, rng):
    """With as many series as shocks, such a system is seldom invertible."""
    x["P0"] = rng.choice([0, small(rng, 5, 30)]) * np.eye(len(x["T"]))
    x["R"][:, len(x["Z"]) :] = 0


def delayed_shocks(x, rng):
    """The series are lags of states, so no shock reaches them in its own period."""
    (p, n), m = x["Z"].shape, x["R"].shape[1]
    x["T"] = np.block([[x["T"], np.zeros((n, p))], [x["Z"], np.zeros((p, p))]])
    x["R"], x["C"] = np.vstack([x["R"], np.zeros((p, m))]), np.r_[x["C"], np.zeros(p)]
    x["Z"] = np.eye(p, n + p, n)


def diffuse_trend(x, rng):
    n, m = x["R"].shape
    x["T"] = block_diag(x["T"], 1)
    x["R"], x["C"] = np.vstack([x["R"], small(rng, 0, 6) * rng.normal(size=m)]), np.r_[x["C"], 0.1]
    x["Z"] = np.column_stack([x["Z"], x["Z"] @ rng.normal(size=n)])
    x["P0"], x["diffuse"] = np.diag([1.0] * n + [0]), np.eye(n + 1)[:, n:]


def many_states(x, rng):
    """With these, the likelihood takes the Chandrasekhar recursions."""
    n, more = len(x["T"]), 10
    x["T"] = block_diag(x["T"], np.diag(rng.uniform(0.5, 0.95, more)))
    x["R"], x["C"] = np.vstack([x["R"], rng.normal(size=(more, n)) @ x["R"]]), np.r_[x["C"], np.zeros(more)]
    x["Z"] = np.column_stack([x["Z"], x["Z"] @ rng.normal(size=(n, more)) / more])


# A case takes its kinds in this order.
KINDS = [
    collinear_series,
    collinear_shocks,
    small_shocks,
    correlated_shocks,
    few_shocks_and_small_errors,
    correlated_errors,
    slow_roots,
    skewed_basis,
    high_levels,
    many_states,
    delayed_shocks,
    unlike_units,
    diffuse_trend,
    vast_start,
    known_start,
]


def ill_conditioned_case(seed):
    """Draw a system of 2 to 4 series with at least as many shocks, make it ill-conditioned, and simulate it."""
    rng = np.random.default_rng(seed)
    p = rng.integers(2, 5)
    m = p + rng.choice([0, 0, 1])
    n = m + rng.integers(0, 3)
    T = rng.normal(size=(n, n))
    x = {
        "T": T * rng.uniform(0.3, 0.99) / np.abs(np.linalg.eigvals(T)).max(),
        "R": rng.normal(size=(n, m)),
        "Z": rng.normal(size=(p, n)),
        "C": rng.normal(size=n),
        "D": rng.normal(size=p),
        "Q_sqrt": np.eye(m),
        "E_sqrt": np.zeros((p, p)),
    }
    kinds = [KINDS[i] for i in sorted(rng.choice(len(KINDS), rng.integers(1, 3), replace=False))]
    for kind in kinds:
        kind(x, rng)
    Q_sqrt, E_sqrt = x.pop("Q_sqrt"), x.pop("E_sqrt")
    start = {name: x.pop(name) for name in ("P0", "diffuse") if name in x}
    system = System(Q=Q_sqrt @ Q_sqrt.T, E=E_sqrt @ E_sqrt.T, **x)

    n = len(system.T)
    if start:
        start["s0"] = np.zeros(n)
        state, burn_in = np.minimum(start["P0"].diagonal(), 1) ** 0.5 * rng.normal(size=n), 0
    else:
        state, burn_in = np.linalg.solve(np.eye(n) - system.T, system.C), 50
    y = np.empty((burn_in + rng.integers(20, 101), p))
    for t in range(len(y)):
        state = system.C + system.T @ state + system.R @ (Q_sqrt @ rng.normal(size=m))
        y[t] = system.D + system.Z @ state + E_sqrt @ rng.normal(size=p)
    y = y[burn_in:]
    y[rng.random(y.shape) < rng.choice([0, 0, 0.1])] = np.nan
    return Case([kind.__name__ for kind in kinds], system, y, start)
