"""The Hessian at the mode, its faults, and the Laplace approximation to the marginal density.

With H the Hessian of minus the log posterior at the mode x of n parameters, the approximation is

    log p(y) = log p(y | x) + log p(x) + (n / 2) log(2 pi) - log(det H) / 2.

See Tierney and Kadane (1986).
"""

import math
from typing import NamedTuple

import numpy as np

from dsgepy.estimation.log_posterior import Run
from dsgepy.estimation.mode import Mode
from statespace.simd import Array, Mask

_STEP = 0.01  # of a parameter's standard deviation given the others
_STEP_REFINEMENTS = 4
# With ones on the diagonal, differences of that step cannot tell a smaller eigenvalue from zero.
_MIN_EIGENVALUE = 1e-4
_MIN_LOADING = 0.3  # of an eigenvector's largest entry, for a parameter to count as part of it


class LaplaceApproximation(NamedTuple):
    """The normal approximation to the posterior at its mode.

    Attributes:
        hessian: (n, n) of minus the log posterior, with respect to the parameters.
        sd: (n,) from the inverse Hessian. The parameters that the notes name are held fixed in
            that, and have NaN.
        log_marginal_density: The approximation to log p(y), or NaN.
        notes: What is wrong with the mode or the Hessian.
        warnings: Those of the notes which say that the mode sits on a bound or an edge.
    """

    hessian: Array
    sd: Array
    log_marginal_density: float
    notes: list[str]
    warnings: list[str]


class _ScaledHessian(NamedTuple):
    """The Hessian of minus a log density, in units that put about 1 on its diagonal."""

    log_density: float  # at the point where it was measured
    matrix: Array  # NaN where a neighbouring point has no density
    scales: Array  # the unit of each coordinate

    @property
    def hessian(self) -> Array:
        """The Hessian in the coordinates' own units."""
        return self.matrix / np.outer(self.scales, self.scales)

    def irregular(self, among: Mask) -> Mask:
        """Mark the parameters that keep the block `among` from being positive definite.

        They have a NaN, or are part of an eigenvector whose eigenvalue is about zero or negative.
        """
        irregular = among & np.isnan(self.matrix.diagonal())
        irregular |= among & np.isnan(self.matrix[:, among & ~irregular]).any(axis=1)
        finite = among & ~irregular
        eigenvalues, eigenvectors = np.linalg.eigh(self.matrix[np.ix_(finite, finite)])
        for loadings in np.abs(eigenvectors.T[eigenvalues < _MIN_EIGENVALUE]):
            irregular[finite] |= loadings > _MIN_LOADING * loadings.max()
        return irregular

    def log_marginal_density(self) -> float:
        """Return the Laplace approximation, or NaN if the Hessian is not positive definite."""
        if self.irregular(among=np.ones(len(self.scales), dtype=bool)).any():
            return math.nan
        log_det = np.linalg.slogdet(self.matrix)[1]
        log_volume = np.log(self.scales * math.sqrt(2 * math.pi)).sum() - log_det / 2
        return self.log_density + float(log_volume)


def laplace_approximation(run: Run, mode: Mode, key: str) -> LaplaceApproximation:
    """Measure the Hessian at the mode, and approximate the log marginal density.

    A mode on a bound is no stationary point. The approximation is then taken in the unconstrained
    coordinates z, around their own mode.

    Args:
        run: The estimation.
        mode: The result of the search.
        key: The prefix under which the checkpoint keeps the measurements.
    """
    transform = run.target.transform
    scaled = _checkpointed_hessian(run, mode.x, unconstrained=False, key=key)
    distance_to_bound = np.minimum(mode.x - transform.lower, transform.upper - mode.x)
    on_bound = distance_to_bound < _STEP * scaled.scales
    on_edge = np.isnan(scaled.matrix.diagonal())
    not_definite = scaled.irregular(among=~on_bound) & ~on_edge

    regular = ~(on_bound | on_edge | not_definite)
    sd = np.full(len(transform), np.nan)
    if not scaled.irregular(among=regular).any():
        covariance = np.linalg.inv(scaled.hessian[np.ix_(regular, regular)])
        sd[regular] = np.sqrt(covariance.diagonal())
    if regular.all():
        return LaplaceApproximation(scaled.hessian, sd, scaled.log_marginal_density(), [], [])

    log_marginal_density = math.nan
    if not (on_edge | not_definite).any():
        of_z = _checkpointed_hessian(run, mode.mode_of_z, unconstrained=True, key=f"{key}_centre")
        log_marginal_density = of_z.log_marginal_density()
    names = np.array(transform.names)
    warnings = _boundary_warnings(names, on_bound, on_edge)
    notes = list(warnings)
    if not_definite.any():
        notes.append(
            f"The Hessian is not positive definite along {', '.join(names[not_definite])}. "
            "The data and the priors may not identify them."
        )
    if math.isnan(log_marginal_density):
        notes.append("There is no Laplace approximation at this mode.")
    else:
        notes.append(
            "At this mode, the Laplace approximation is taken in unbounded logs and logits."
        )
    return LaplaceApproximation(scaled.hessian, sd, log_marginal_density, notes, warnings)


def initial_covariance(run: Run, mode: Mode) -> Array:
    """Guess the posterior covariance of z from the Hessian at the mode of z.

    The guess is positive definite whatever is wrong with the Hessian: missing entries come from
    the identity matrix, and negative eigenvalues change their sign.
    """
    scaled = _checkpointed_hessian(run, mode.mode_of_z, unconstrained=True, key="mode_centre")
    identity = np.eye(len(scaled.scales))
    complete = np.where(np.isnan(scaled.matrix), identity, scaled.matrix)
    eigenvalues, eigenvectors = np.linalg.eigh(complete)
    semidefinite = (eigenvectors * np.abs(eigenvalues)) @ eigenvectors.T
    precision = semidefinite / np.outer(scaled.scales, scaled.scales)
    # The added precision keeps every standard deviation at or below 2.
    return np.linalg.inv(precision + 0.25 * identity).astype(np.float64)


def _boundary_warnings(names: np.ndarray, on_bound: Mask, on_edge: Mask) -> list[str]:
    warnings = []
    if on_bound.any():
        warnings.append(f"The mode sits on a bound of {', '.join(names[on_bound])}.")
    if on_edge.any():
        warnings.append(
            "The mode sits at the edge of the region with a unique, stationary solution, "
            f"along {', '.join(names[on_edge])}."
        )
    return warnings


def _checkpointed_hessian(run: Run, point: Array, unconstrained: bool, key: str) -> _ScaledHessian:
    """Return the Hessian that the checkpoint holds under `key`, measuring it first if need be."""
    stored_keys = (f"{key}_height", f"{key}_matrix", f"{key}_units")
    if stored_keys[0] not in run.checkpoint.state:
        measured = _measure_hessian(run, point, unconstrained)
        run.checkpoint.update(**dict(zip(stored_keys, measured, strict=True)))
    log_density, matrix, scales = (run.checkpoint.state[name] for name in stored_keys)
    return _ScaledHessian(float(log_density), matrix, scales)


def _measure_hessian(run: Run, point: Array, unconstrained: bool) -> _ScaledHessian:
    """Measure the Hessian H of minus the log density f by central differences.

    Along a move v, the second difference is

        D(v) = 2 f(x) - f(x + v) - f(x - v), which is about v' H v.

    With v[i] a step of h[i] in coordinate i, that gives

        h[i] h[j] H[i, j] = (D(v[i] + v[j]) - D(v[i]) - D(v[j])) / 2.
    """
    transform = run.target.transform
    n = len(point)

    def second_differences(h: Array, directions: Array, stage: str = "") -> tuple[float, Array]:
        """Return f(x) and D(h * direction) for each row, with x moved clear of the bounds."""
        x = point
        if not unconstrained:
            x = np.clip(point, transform.lower + 2 * h, transform.upper - 2 * h)
        points = np.vstack([x, x + directions * h, x - directions * h])
        f = run.evaluate(points, unconstrained, stage).sum(axis=1)
        f[np.isinf(f)] = np.nan
        return f[0], 2 * f[0] - f[1:].reshape(2, -1).sum(axis=0)

    # Choose each step so that its D is about _STEP**2. One that meets no density shrinks by 3.
    axes = np.eye(n)
    max_h = _STEP * (np.ones(n) if unconstrained else transform.spread)
    h = max_h / 10
    for _ in range(_STEP_REFINEMENTS):
        _, D = second_differences(h, axes)
        D = np.nan_to_num(np.abs(D), nan=9 * _STEP**2)
        factor = np.clip(_STEP / np.sqrt(D + 1e-300), 0.1, 10)
        h = np.minimum(h * factor, max_h)

    i, j = np.tril_indices(n, -1)
    directions = np.vstack([axes, axes[i] + axes[j]])
    log_density, D = second_differences(h, directions, stage="Measuring the Hessian")
    matrix = np.diag(D[:n])
    matrix[i, j] = matrix[j, i] = (D[n:] - D[i] - D[j]) / 2
    return _ScaledHessian(log_density, matrix / _STEP**2, scales=h / _STEP)
