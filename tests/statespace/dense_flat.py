"""The dense Gaussian oracle with a flat part in its start: generalised least squares on the whole sample."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

from statespace import Regimes, System
from tests.statespace.dense import Case, random_case

TURN = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
BLOCKS = {
    "walk": [[1]],
    "two walks": np.eye(2),
    "trend": [[1, 1], [0, 1]],
    "cubic": [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
    "alternating": [[-1]],
    "cycle": TURN,
    "explosive": [[1.2]],
    "walk and cycle": block_diag(1, TURN),
}


class Posterior(NamedTuple):
    density: float
    mean: np.ndarray  # of (states, shocks), with delta of least norm
    cov: np.ndarray
    flat: np.ndarray  # which of them have a flat part still
    unseen: np.ndarray  # directions of the state before the first row


@dataclass
class FlatCase:
    gaussian: Case
    A: np.ndarray
    start: dict  # the arguments that ask for it

    def given(self, rows=None):
        case, d = self.gaussian, self.A.shape[1]
        wide = replace(case, roots=[np.hstack([self.A, case.roots[0]]), *case.roots[1:]])
        states, shocks, (mean, load) = wide.loadings()
        constant, target = (np.concatenate(part) for part in zip(states, shocks, strict=True))
        y = case.y.copy()
        y[len(y) if rows is None else rows :] = np.nan
        y, used = y.ravel(), []
        for i in np.flatnonzero(~np.isnan(y)):
            if np.linalg.matrix_rank(load[[*used, i]], tol=1e-10) > len(used):
                used.append(i)
        error, X, noise = y[used] - mean[used], load[used, :d], load[used, d:]
        left, values, right = np.linalg.svd(X)
        rank = np.count_nonzero(values > 1e-10)
        # The contrasts are free of delta. The rest of the data then give it, for any value of the normals.
        contrasts, fit = left[:, rank:].T, target[:, :d] @ (right[:rank].T / values[:rank]) @ left[:, :rank].T
        basis, triangle = np.linalg.qr((contrasts @ noise).T)
        z = np.linalg.solve(triangle.T, contrasts @ error)
        log_det = np.log(np.abs(triangle.diagonal())).sum() + np.log(values[:rank]).sum()
        free = target[:, d:] - fit @ noise
        unexplained = free - free @ basis @ basis.T
        return Posterior(
            -0.5 * (len(used) * np.log(2 * np.pi) + z @ z) - log_det,
            constant + fit @ error + free @ basis @ z,
            unexplained @ unexplained.T,
            np.linalg.norm(target[:, :d] @ right[rank:].T, axis=1) > 1e-9,
            self.A @ right[rank:].T,
        )


def with_matrix(seed, d, late, **options):
    """Any system, with flat directions that are random or are single states."""
    case, rng = random_case(seed, **options), np.random.default_rng([seed, 1])
    n = len(case.s0)
    A = rng.normal(size=(n, d)) if seed % 2 else np.eye(n)[:, rng.permutation(n)[:d]]
    case.y[:late, 0] = np.nan
    return _simulated(FlatCase(case, A, {"s0": case.s0, "P0": case.P0, "diffuse": A}), rng)


def with_unit_roots(seed, block, stable, late, rotated, **options):
    """The first regime is built around a known invariant subspace, which the filter must find."""
    block, rng = np.array(BLOCKS[block], dtype=float), np.random.default_rng([seed, 1])
    d, n = len(block), len(block) + stable
    case = random_case(seed, n=n, **options)
    s, *later = case.system.systems
    form = block_diag(block, 0.3 * rng.uniform(-1, 1, size=(stable, stable)))
    form[:d, d:] = rng.normal(size=(d, stable))
    W = np.linalg.qr(rng.normal(size=(n, n)))[0] if rotated else np.eye(n)
    case.system = Regimes([System(W @ form @ W.T, s.R, s.Q, s.Z, s.C, s.D, s.E), *later], case.system.starts)
    rest, impact = W[:, d:], W[:, d:].T @ s.R
    cov = solve_discrete_lyapunov(form[d:, d:], impact @ s.Q @ impact.T) if stable else np.empty((0, 0))
    values, vectors = np.linalg.eigh(cov)
    case.roots[0] = rest @ vectors * np.sqrt(np.maximum(values, 0))
    case.s0 = rest @ np.linalg.solve(np.eye(stable) - form[d:, d:], rest.T @ s.C)
    case.y[:late, 0] = np.nan
    return _simulated(FlatCase(case, W[:, :d] @ np.linalg.inv(block), {"diffuse": True}), rng)


def _simulated(flat, rng):
    case = flat.gaussian
    mean, load = replace(case, s0=case.s0 + flat.A @ rng.normal(0, 5, flat.A.shape[1])).loadings()[2]
    case.y = 0 * case.y + (mean + load @ rng.normal(size=load.shape[1])).reshape(case.y.shape)
    return flat
