"""Random systems, and the whole sample as one Gaussian vector: an oracle with no recursion to share a bug."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from statespace import Regimes, System


@dataclass
class Case:
    system: Regimes
    y: np.ndarray
    s0: np.ndarray
    P0: np.ndarray
    roots: list  # of P0, then of Q and E in each row

    def at(self, t):
        return self.system.systems[np.searchsorted(self.system.starts, t, side="right") - 1]

    def loadings(self):
        """States, shocks and data, each as (constant, loadings) on one standard normal vector."""
        periods, (n, m), p = len(self.y), self.at(0).R.shape, self.y.shape[1]
        primitives = block_diag(*self.roots)
        mean, load = self.s0, primitives[:n]
        states, shocks, data = [], [], []
        for t in range(periods):
            s, first = self.at(t), n + t * (m + p)
            e, u = primitives[first : first + m], primitives[first + m : first + m + p]
            mean, load = s.C + s.T @ mean, s.T @ load + s.R @ e
            states.append((mean, load))
            shocks.append((np.zeros(m), e))
            data.append((s.D + s.Z @ mean, s.Z @ load + u))
        return [tuple(np.concatenate(part) for part in zip(*x, strict=True)) for x in (states, shocks, data)]

    def given(self, rows=None):
        """The log density of the first rows, and the mean and covariance of (states, shocks) given them."""
        states, shocks, (mean, load) = self.loadings()
        y = self.y.copy()
        y[len(y) if rows is None else rows :] = np.nan
        y = y.ravel()
        used = []  # an observation that those before it fix exactly is dropped
        for i in np.flatnonzero(~np.isnan(y)):
            if np.linalg.matrix_rank(load[[*used, i]], tol=1e-11) > len(used):
                used.append(i)
        basis, triangle = np.linalg.qr(load[used].T)
        z = np.linalg.solve(triangle.T, y[used] - mean[used])
        density = -0.5 * (len(used) * np.log(2 * np.pi) + z @ z) - np.log(np.abs(triangle.diagonal())).sum()
        constant, target = (np.concatenate(part) for part in zip(states, shocks, strict=True))
        unexplained = target - target @ basis @ basis.T
        return density, constant + target @ basis @ z, unexplained @ unexplained.T


def random_case(seed, n=4, m=3, p=3, periods=8, regimes=2, errors=None, singular=False, sparse=False, gaps=0.25):
    """Data simulated from a random system. `errors` is the rank of E; `singular` cuts that of Q and P0."""
    rng = np.random.default_rng(seed)
    systems, roots = [], []
    for _ in range(regimes):
        T = rng.normal(size=(n, n))
        if sparse:
            T *= rng.random((n, n)) < 0.4
            T[:, -1] = 0
        T *= 0.9 / max(np.abs(np.linalg.eigvals(T)).max(), 1)
        Q = rng.normal(size=(m, m - 1 if singular else m))
        E = rng.normal(size=(p, p if errors is None else min(errors, p)))
        R, Z, C, D = rng.normal(size=(n, m)), rng.normal(size=(p, n)), rng.normal(size=n), rng.normal(size=p)
        systems.append(System(T, R, Q @ Q.T, Z, C, D, E @ E.T))
        roots.append([Q, E])
    starts = [periods * r // regimes for r in range(regimes)]
    start = rng.normal(size=(n, n // 2 if singular else n))
    by_row = [x for t in range(periods) for x in roots[np.searchsorted(starts, t, side="right") - 1]]
    case = Case(Regimes(systems, starts), np.zeros((periods, p)), rng.normal(size=n), start @ start.T, [start, *by_row])
    mean, load = case.loadings()[2]
    case.y = (mean + load @ rng.normal(size=load.shape[1])).reshape(periods, p)
    case.y[rng.random((periods, p)) < gaps] = np.nan
    if gaps:
        case.y[rng.integers(periods)] = np.nan
    return case


def flat(smoothed):
    return np.concatenate([smoothed.states.ravel(), smoothed.shocks.ravel()])


class OneNormal(np.random.Generator):
    """Gives zeros, and a one as its `place`-th number."""

    def __init__(self, place):
        super().__init__(np.random.PCG64())
        self.place, self.given = place, 0

    def standard_normal(self, size):
        first, self.given = self.given, self.given + int(np.prod(size))
        return (np.arange(first, self.given) == self.place).reshape(size).astype(float)


def moments_of_draws(smoother):
    """A draw is linear in its normals, so their loadings give its covariance with no sampling error."""
    zeros = OneNormal(-1)
    centre = flat(smoother.sample(zeros))
    loadings = np.array([flat(smoother.sample(OneNormal(i))) - centre for i in range(zeros.given)])
    return centre, loadings.T @ loadings
