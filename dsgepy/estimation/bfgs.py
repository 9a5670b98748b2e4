"""Minimise a cost that may be infinite, by BFGS with numerical derivatives.

With g the gradient of the cost f and H an estimate of its inverse Hessian, a step s goes along
-H g, and changes the gradient by y. Then

    H <- (I - s y' / s'y) H (I - y s' / s'y) + s s' / s'y.

See Nocedal and Wright (2006), section 6.1. SciPy's optimisers would not do here, as they give up at
a point with no solution, and cannot be checkpointed half way.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from statespace.simd import Array

MAX_STEPS = 5000
_EVALUATIONS_PER_DESCENT = 500
_MAX_MOVE = 1.0  # of any coordinate in one step

Cost = Callable[[Array], float]


class Descent(NamedTuple):
    """The end of some BFGS steps.

    Attributes:
        z: (n,) the point.
        H: (n, n) the estimate of the inverse Hessian. Zero asks for a restart.
        cost: The cost at z.
        steps: The number of steps that were tried.
        stalled: Whether the line search found no step.
        converged: Whether it also gained little since the last restart. Otherwise a stale H may
            hide a slope.
    """

    z: Array
    H: Array
    cost: float
    steps: int
    stalled: bool = False
    converged: bool = False


def descend(
    cost: Cost, z: Array, H: Array, min_gain: float, stop: Callable[[Array, float], bool] | None
) -> Descent:
    """Take as many steps as suit one task, or fewer if the line search stalls.

    Args:
        cost: The function to minimise.
        z: (n,) a point with a finite cost.
        H: (n, n) the estimate of the inverse Hessian, or zero for a restart.
        min_gain: The line search stalls when a step is predicted to gain less than this.
        stop: Is given each new point and its cost, and says whether to end there.
    """
    f = first_f = cost(z)
    H_is_fresh = not H.any()
    if H_is_fresh:
        g, curvature = _central_differences(cost, z, f)
        # The gradient's term damps the steps while the mode is far away.
        H = np.diag(1 / (np.abs(curvature) + 0.1 * np.abs(g).max() + 1e-2))
    else:
        g = _gradient(cost, z, f, H)

    max_steps = max(10, _EVALUATIONS_PER_DESCENT // len(z))
    for steps in range(1, max_steps + 1):
        z_new, f_new = _line_search(cost, z, f, g, direction=-H @ g, min_gain=min_gain)
        if z_new is None:
            return Descent(z, H, f, steps, stalled=True, converged=H_is_fresh)
        if stop and stop(z_new, f_new):
            return Descent(z_new, H, f_new, steps)
        if f - f_new >= 10 * min_gain:
            H_is_fresh = False
        g_new = _gradient(cost, z_new, f_new, H)
        H = _bfgs_update(H, s=z_new - z, y=g_new - g)
        z, f, g = z_new, f_new, g_new

    if first_f - f > len(z):  # After so large a gain, the curvature on the way no longer holds.
        H = 0 * H
    return Descent(z, H, f, max_steps)


def minimise(cost: Cost, z: Array, min_gain: float) -> Array:
    """Descend from z, with a restart after each stall, until no step gains `min_gain`."""
    H = np.zeros((len(z), len(z)))
    steps = 0
    while steps < MAX_STEPS:
        descent = descend(cost, z, H, min_gain, stop=None)
        z = descent.z
        if descent.converged:
            break
        H = 0 * H if descent.stalled else descent.H
        steps += descent.steps
    return z


def _bfgs_update(H: Array, s: Array, y: Array) -> Array:
    """Update the inverse Hessian. It is left alone unless the curvature s'y is clearly positive."""
    sy = s @ y
    if not sy > 1e-10 * np.linalg.norm(s) * np.linalg.norm(y):
        return H
    # Far from the mode the curvature falls fast, and BFGS alone is slow to lengthen its steps.
    # So H is first scaled up, by the factor of Oren and Luenberger (1974).
    H = H * np.clip(sy / (y @ H @ y), 1, 10)
    V = np.eye(len(s)) - np.outer(s, y) / sy
    return V @ H @ V.T + np.outer(s, s) / sy


def _line_search(
    cost: Cost, z: Array, f: float, g: Array, direction: Array, min_gain: float
) -> tuple[Array | None, float]:
    """Halve the step s until it meets Armijo's condition, cost(z + s) < f + 0.1 s'g.

    Returns:
        The new point and its cost. The point is None if the predicted gain, -s'g, falls to
        `min_gain` first.
    """
    s = direction / max(1, np.abs(direction).max() / _MAX_MOVE)
    while -(s @ g) > min_gain:
        f_new = cost(z + s)
        if f_new < f + 0.1 * (s @ g):
            return z + s, f_new
        s = s / 2
    return None, f


def _gradient(cost: Cost, z: Array, f: float, H: Array) -> Array:
    """Take forward differences, or backward ones where the point ahead has no density.

    Each step is in proportion to the standard deviation that H implies.
    """
    h = 1e-5 * np.sqrt(np.clip(H.diagonal(), 1e-6, 1))
    g = np.zeros(len(z))
    for i, step in enumerate(np.diag(h)):
        for sign in (1, -1):
            change = cost(z + sign * step) - f
            if math.isfinite(change):
                g[i] = sign * change / h[i]
                break
    return g


def _central_differences(cost: Cost, z: Array, f: float, h: float = 1e-4) -> tuple[Array, Array]:
    """Return the gradient and the diagonal of the Hessian.

    Along a coordinate in which a neighbour has no density, the slope is one-sided and the curvature
    is taken as 1. If the cost does not fall on the other side, a huge curvature holds it in place.
    """
    identity = np.eye(len(z))
    ahead = np.array([cost(z + step) - f for step in h * identity])
    behind = np.array([cost(z + step) - f for step in -h * identity])
    on_edge = ~(np.isfinite(ahead) & np.isfinite(behind))
    ahead, behind = _fill_missing_side(ahead, behind), _fill_missing_side(behind, ahead)
    held = on_edge & (np.minimum(ahead, behind) >= 0)

    g = (ahead - behind) / (2 * h)
    g[held] = 0
    curvature = (ahead + behind) / h**2
    curvature[on_edge] = 1
    curvature[held] = 1e12
    return g, curvature


def _fill_missing_side(changes: Array, opposite: Array) -> Array:
    """Replace each infinite change in cost by the fall on the opposite side, or else by zero."""
    fall = np.where(opposite < 0, -opposite, 0)
    return np.where(np.isfinite(changes), changes, fall)
