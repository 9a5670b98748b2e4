"""The smoothers, which give the states and shocks given all the data: their mean, or a draw."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statespace.backward_pass import BackwardPass, DisturbanceSmoother, SquareRootSmoother
from statespace.errors import ImpossibleDataError, NumericalError
from statespace.forward_pass import ForwardPass, run_filter
from statespace.problem import Problem, prepare
from statespace.simd.typing import Array, Ints
from statespace.system import Regimes, System
from statespace.validation import observations

_METHODS = ("hamilton", "koopman", "carter_kohn", "durbin_koopman")
_DRAWING_METHODS = ("carter_kohn", "durbin_koopman")
_SQUARE_ROOT_METHODS = ("hamilton", "carter_kohn")


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The states and shocks given all the data: their mean, or one draw.

    Attributes:
        states: (periods, n) the state in each row of the data.
        shocks: (periods, m) the shocks, not standardised. Those of row t enter the state of row t.
    """

    states: Array
    shocks: Array


def smooth(
    system: System | Regimes,
    y: ArrayLike,
    method: str = "koopman",
    s0: ArrayLike | None = None,
    P0: ArrayLike | None = None,
    rng: np.random.Generator | int | None = None,
    *,
    diffuse: bool | ArrayLike = False,
) -> Smoothed:
    """Compute the mean of the states and shocks given all the data, or draw them.

    There are four methods. The first two are several times as fast as the others.

    - "koopman" gives the mean. It smooths the shocks backward, and then runs the states forward
      (Koopman, 1993).
    - "durbin_koopman" gives a draw. It adds to a simulated path the smoothed mean of the difference
      between the data and the simulated data (Durbin and Koopman, 2002).
    - "hamilton" gives the mean. It conditions each state on the next, backward (Hamilton, 1994,
      section 13.6).
    - "carter_kohn" gives a draw. It does the same, and draws at each step (Carter and Kohn, 1994).

    The last two work on square roots of the covariances. Where the filter needs those for its
    accuracy, they stand in for the first two, which have the same mean and distribution.

    Args:
        system: A system of n states and p observables, or several that follow one another.
        y: (periods, p) the data. NaN is missing.
        method: One of the four names above.
        s0: (n,) the mean of the state in the period before the first row, as in `loglik`.
        P0: (n, n) its covariance, as in `loglik`.
        rng: A generator or a seed, for the methods that draw. None takes a new, random seed.
        diffuse: True, False or a matrix (n, d) of diffuse directions, as in `loglik`. A direction
            that no observation identifies is held at zero.

    Returns:
        The mean, or one draw from the joint distribution of all states and shocks.

    Raises:
        ImpossibleDataError: The likelihood is zero.
        NotStationaryError: The start is left to a stationary distribution that does not exist.
        ValueError: An argument is not valid, the filter overflows, or rounding errors would spoil
            the result.
    """
    smoother = Smoother(system, y, method, s0, P0, diffuse=diffuse)
    if method in _DRAWING_METHODS:
        return smoother.sample(rng)
    return smoother.mean()


class Smoother:
    """A smoother that runs the filter once, and then gives the mean and any number of draws.

    Args:
        system: A system of n states and p observables, or several that follow one another.
        y: (periods, p) the data. NaN is missing.
        method: "koopman", "durbin_koopman", "hamilton" or "carter_kohn", as in `smooth`.
        s0: (n,) the mean of the state in the period before the first row, as in `loglik`.
        P0: (n, n) its covariance, as in `loglik`.
        diffuse: True, False or a matrix (n, d) of diffuse directions, as in `loglik`.

    Raises:
        ImpossibleDataError: The likelihood is zero.
        NotStationaryError: The start is left to a stationary distribution that does not exist.
        ValueError: An argument is not valid, the filter overflows, or rounding errors would spoil
            the result.
    """

    def __init__(
        self,
        system: System | Regimes,
        y: ArrayLike,
        method: str = "koopman",
        s0: ArrayLike | None = None,
        P0: ArrayLike | None = None,
        *,
        diffuse: bool | ArrayLike = False,
    ) -> None:
        if method not in _METHODS:
            raise ValueError(f"Unknown smoother {method!r}. Choose from: {', '.join(_METHODS)}.")
        problem = prepare(system, y, s0, P0, diffuse)
        filtered = _run_filter(problem, use_chandrasekhar=method in _DRAWING_METHODS)
        self._backward: BackwardPass
        if method in _SQUARE_ROOT_METHODS or filtered.is_square_root:
            self._backward = SquareRootSmoother(problem, filtered)
        else:
            self._backward = DisturbanceSmoother(problem, filtered)

    @property
    def unidentified(self) -> Array:
        """The diffuse directions of the state before the first row that no observation identifies.

        They are the orthonormal columns of a read-only array (n, u), where u may be 0. Means and
        draws hold them at zero, so the level of any state that they move is only a convention.
        """
        problem = self._backward.problem
        if problem.diffuse:
            basis = problem.diffuse.unidentified()
        else:
            basis = np.zeros((problem.n_states, 0))
        basis.flags.writeable = False
        return basis

    def sample(self, rng: np.random.Generator | int | None = None) -> Smoothed:
        """Draw the states and shocks from their joint distribution given all the data.

        Every method can draw: "koopman" as "durbin_koopman" does, and "hamilton" as "carter_kohn".

        Args:
            rng: A generator or a seed. None takes a new, random seed.

        Returns:
            One draw.
        """
        return _run_backward(self._backward, np.random.default_rng(rng))

    def mean(self) -> Smoothed:
        """Compute the mean of the states and shocks given all the data, whatever the method.

        Returns:
            The smoothed means.
        """
        return _run_backward(self._backward, rng=None)


def last_covariance(smoother: Smoother) -> tuple[Ints, Array]:
    """Return the indices (k,) of the predetermined states, and their covariance in the last row."""
    backward = _backward_pass(smoother)
    P = backward.filtered.last_cov
    return backward.problem.predetermined, (P + P.T) / 2


def states_for(smoother: Smoother, y: Array) -> Array:
    """Return a smoother's mean states (periods, n) for other data with the same gaps.

    The gains do not depend on the values of the data, so they are not computed again.
    """
    backward = _backward_pass(smoother)
    data = observations(y, y.shape[1])
    return _run_backward(backward.for_data(data), rng=None).states


def _backward_pass(smoother: Smoother) -> BackwardPass:
    """Return the backward pass that a `Smoother` keeps out of its public interface."""
    return smoother._backward  # noqa: SLF001


def _run_filter(problem: Problem, use_chandrasekhar: bool) -> ForwardPass:
    """Filter the whole sample, and refuse one whose likelihood is zero or overflows."""
    filtered = run_filter(problem, use_chandrasekhar=use_chandrasekhar)
    if filtered.impossible:
        raise ImpossibleDataError(*filtered.impossible)
    is_finite = np.isfinite(filtered.terms)
    if not is_finite.all():
        raise NumericalError(
            f"The filter overflows in row {is_finite.argmin()} of y. "
            "Rescale the data or the system."
        )
    return filtered


def _run_backward(backward: BackwardPass, rng: np.random.Generator | None) -> Smoothed:
    """Run a backward pass, and rebuild all states from the predetermined ones and the shocks."""
    problem = backward.problem
    x, shocks = backward.run(rng)
    states = np.empty((len(shocks), problem.n_states))
    for rows, system in problem.regimes:
        T = system.T[:, problem.predetermined]
        states[rows] = system.C + x[rows] @ T.T + shocks[rows] @ system.R.T
    return Smoothed(states, shocks)
