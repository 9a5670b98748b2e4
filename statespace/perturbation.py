"""Change a problem's numbers in their last bits, to learn how much its results depend on those.

The square-root filter is backward stable: its rounding errors act like such a change, only smaller.
"""

import numpy as np
from numpy.typing import ArrayLike

from statespace.problem import Problem, StartArguments, build
from statespace.simd.typing import Array
from statespace.square_roots import covariance_sqrt
from statespace.system import System
from statespace.validation import observations

_CHANGE = 2e-15  # the greatest relative change, which is about ten roundings


def perturbed(problem: Problem, seed: int) -> Problem:
    """Return the problem with a random change in every entry of its matrices, data and start.

    Zeros stay zero, and a singular covariance keeps its rank.
    """
    rng = np.random.default_rng(seed)
    regimes = tuple((rows, _perturbed_system(system, rng)) for rows, system in problem.regimes)
    y = observations(_perturbed_entries(problem.y, rng), problem.y.shape[1])

    s0, P0, diffuse = problem.start_arguments
    if s0 is not None:
        s0 = _perturbed_entries(s0, rng)
    if P0 is not None:
        P0 = _perturbed_covariance(covariance_sqrt(np.array(P0, dtype=float)), rng)
    return build(regimes, problem.predetermined, y, StartArguments(s0, P0, diffuse))


def _perturbed_system(system: System, rng: np.random.Generator) -> System:
    return System(
        T=_perturbed_entries(system.T, rng),
        R=_perturbed_entries(system.R, rng),
        Q=_perturbed_covariance(covariance_sqrt(system.Q), rng),
        Z=_perturbed_entries(system.Z, rng),
        C=_perturbed_entries(system.C, rng),
        D=_perturbed_entries(system.D, rng),
        E=_perturbed_covariance(covariance_sqrt(system.E), rng),
    )


def _perturbed_entries(values: ArrayLike, rng: np.random.Generator) -> Array:
    array = np.asarray(values, dtype=np.float64)
    return array + array * _changes(array.shape, rng)


def _perturbed_covariance(S: Array, rng: np.random.Generator) -> Array:
    """Return S S' as a change in the last bits of its entries would leave it, but of the same rank.

    S is a pivoted Cholesky factor. A column that holds only the share d of any variance is what is
    left of a subtraction, so its relative change is 1 / d times as large.
    """
    variances = (S**2).sum(axis=1, keepdims=True)
    shares = (S**2 / np.where(variances > 0, variances, 1)).max(axis=0)
    S = S * (1 + _changes(shares.shape, rng) / np.where(shares > 0, 2 * shares, 1))
    return S @ S.T


def _changes(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Draw relative changes of either sign, of which none is near zero."""
    uniform = rng.uniform(-0.5, 0.5, shape)
    return _CHANGE * (uniform + np.copysign(0.5, uniform))
