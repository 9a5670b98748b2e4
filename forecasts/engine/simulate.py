"""Simulate one draw's history and future, under the bound that `lower_bound` imposes.

The smoother gives the states s and the shocks e up to the last quarter that the filter saw. After
it, e and the measurement errors u are drawn, and

    s[t] = T s[t-1] + R e[t] + b[t] direction
    fit[t] = levels + loadings s[t]

where b are the bound shocks. A reported path is the fit, with the data in its place over the
history, and with u added after it. A point forecast has the smoothed mean, and zeros for the draws.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasts.engine.lower_bound import StateBound, no_bound, run_forward, state_bound
from forecasts.engine.needs import Need
from forecasts.engine.plan import Plan
from forecasts.engine.sample import naming_filter_errors, with_data_means
from forecasts.spec.request import MEAN_SMOOTHERS
from forecasts.spec.solution import Solution
from statespace import Smoother
from statespace.simd import Array, Mask

# Each draw has a random stream for each of these purposes. Their numbers are part of its seed.
_STATES_STREAM = 0
_FUTURE_STREAM = 1
SCENARIO_STREAM = 2

_NEEDS_NO_BOUND = Need.UNBOUNDED | Need.FIT


class SimulatedPath(NamedTuple):
    """One draw in model units, by date from the presample on. What no output needs is None.

    If no output needs the future, `shocks` ends with `Sample.y` and `unbounded` with the history.

    Attributes:
        shocks: (dates, shocks), smoothed and then drawn. The bound shocks are not among them.
        fit: (dates, variables) as the states give them, with no lower bound.
        unbounded: The fit with the data over the history, and with measurement errors after it.
        bounded: The same under the lower bound, if that is in force.
        states: (rows of `Sample.y`, states) the smoothed states.
        errors: (horizon, observables) the measurement errors after the history.
        future_states: (later quarters, states) the states after those, under any lower bound.
    """

    shocks: Array
    fit: Array | None = None
    unbounded: Array | None = None
    bounded: Array | None = None
    states: Array | None = None
    errors: Array | None = None
    future_states: Array | None = None


class PathSimulator:
    """Draws paths from one solution. The filter runs once, and all draws share its covariances.

    A series that is given in the conditioning quarter is reported there as the states give it,
    without its measurement error. The errors of the other series in that quarter are drawn from
    their distribution conditional on the errors of the given ones.

    Attributes:
        plan: The run's plan.
        sample: Its sample.
        solution: The solution, with the data's means as levels if the model demeans its data.
        level_shift: (series,) how far that moved the levels.
        smoother: The smoother of `sample.y`.
        shock_sd: (dates, shocks) the shocks' standard deviations.
        has_data: (quarters of history, variables) where a variable has data.
        history_length: The number of rows of `sample.history`.
        filtered_length: The number of rows of `sample.y`.
        is_conditioned: Whether there is a conditioning quarter, which makes those differ by one.
    """

    def __init__(self, plan: Plan, solution: Solution) -> None:
        sample = plan.sample
        method = plan.request.smoother
        assert sample is not None
        assert method is not None
        self.plan = plan
        self.sample = sample
        self.history_length = len(sample.history)
        self.filtered_length = len(sample.y)
        self.is_conditioned = self.filtered_length > self.history_length

        self.solution = with_data_means(solution, sample.means)
        self.level_shift = self.solution.levels - solution.levels
        solution = self.solution
        dates = sample.dates[: self.filtered_length]
        with naming_filter_errors(plan.info, dates):
            self.smoother = Smoother(solution.regimes(dates), sample.y, method, diffuse=True)
        self.shock_sd = solution.shock_sd[solution.regime_of(sample.dates)]
        self._levels = solution.levels[plan.rows]
        self._loadings = solution.loadings[plan.rows].T.copy()

        # These are the variables that are observables, and their columns in the data.
        self._observed = np.flatnonzero(plan.rows < len(solution.error_sd))
        self._data_columns = plan.rows[self._observed]
        self._data = np.full((self.history_length, len(plan.rows)), np.nan)
        self._data[:, self._observed] = sample.history[:, self._data_columns]
        self.has_data = ~np.isnan(self._data)

        self._error_sd = np.tile(solution.error_sd, (plan.request.horizon, 1))
        self._error_regression = None
        if self.is_conditioned:
            is_given = ~np.isnan(sample.y[-1])
            self._error_sd[0, is_given] = 0
            self._error_regression = _error_regression(solution, is_given)

        self._no_bound = no_bound(len(solution.T))
        if plan.bound:
            self._bound = state_bound(plan, solution)
            keys = [observable.key for observable in plan.info.observables]
            self._is_rate = plan.rows == keys.index(plan.bound.observable)

    def simulate(self, draw: int | None) -> SimulatedPath:
        """Simulate the draw of this number, or with None the point forecast."""
        plan = self.plan
        if draw is None or plan.request.smoother in MEAN_SMOOTHERS:
            smoothed = self.smoother.mean()
        else:
            smoothed = self.smoother.sample(self.stream(draw, _STATES_STREAM))
        if not plan.needs & Need.VARIABLES:
            return SimulatedPath(smoothed.shocks)
        past_fit = self._levels + smoothed.states @ self._loadings
        if not plan.needs & Need.FUTURE:
            history = self._measured(past_fit[: self.history_length], errors=None)
            return SimulatedPath(smoothed.shocks, unbounded=history)

        last_state = smoothed.states[-1]
        future_shocks, errors = self._draw_future(draw, last_state)
        variables_errors = errors[:, self._data_columns]
        innovations = np.vstack([last_state, future_shocks @ self.solution.R.T])

        fit = unbounded = bounded = None
        if plan.bound is None or plan.needs & _NEEDS_NO_BOUND:
            states = self._future_states(innovations, self._no_bound)
            fit = np.vstack([past_fit, self._levels + states @ self._loadings])
            unbounded = self._measured(fit, variables_errors)
        if plan.bound:
            states = self._future_states(innovations, self._bound)
            bounded_fit = np.vstack([past_fit, self._levels + states @ self._loadings])
            bounded = self._measured(bounded_fit, variables_errors)
            self._clip_at_floor(bounded)
        shocks = np.vstack([smoothed.shocks, future_shocks])
        return SimulatedPath(shocks, fit, unbounded, bounded, smoothed.states, errors, states)

    def stream(self, draw: int, purpose: int) -> np.random.Generator:
        """Make the generator for one purpose of one draw, which no other draw affects."""
        seed = np.random.SeedSequence(self.plan.request.seed, spawn_key=(draw, purpose))
        return np.random.default_rng(seed)

    def _draw_future(self, draw: int | None, last_state: Array) -> tuple[Array, Array]:
        """Draw the shocks after the filter's last quarter, and the errors after the history.

        Returns:
            The shocks as (quarters, shocks), and the errors as (horizon, observables).
        """
        solution = self.solution
        m = solution.R.shape[1]
        horizon, p = self._error_sd.shape
        # With one row of normals a quarter, a longer horizon leaves the earlier ones as they were.
        if draw is None:
            normals = np.zeros((horizon, m + p))
        else:
            normals = self.stream(draw, _FUTURE_STREAM).standard_normal((horizon, m + p))
        if solution.shock_cholesky is not None:
            normals[:, :m] = normals[:, :m] @ solution.shock_cholesky.T
        if solution.error_cholesky is not None:
            normals[:, m:] = normals[:, m:] @ solution.error_cholesky.T

        first = 1 if self.is_conditioned else 0  # the smoother has that quarter's shocks
        shocks = normals[first:, :m] * self.shock_sd[self.filtered_length :]
        errors = normals[:, m:] * self._error_sd
        if self._error_regression is not None:
            # The states fix the errors of the given series. An unconditional draw of the others
            # becomes a conditional one when it moves by G (those errors - their draws).
            actual = self.sample.y[-1] - solution.levels[:p] - solution.loadings[:p] @ last_state
            drawn = normals[0, m:] * solution.error_sd
            errors[0] += self._error_regression @ np.nan_to_num(actual - drawn)
        return shocks, errors

    def _future_states(self, innovations: Array, bound: StateBound) -> Array:
        """Compute the states after the last, from a path as `run_forward` takes it."""
        states = innovations.copy()
        run_forward(self.solution.T, states, *bound)
        return states[1:]

    def _measured(self, fit: Array, errors: Array | None) -> Array:
        """Copy a fit with the data in place, and with the observed variables' `errors` added."""
        path = fit.copy()
        np.copyto(path[: self.history_length], self._data, where=self.has_data)
        if errors is not None:
            path[self.history_length :, self._observed] += errors
        return path

    def _clip_at_floor(self, path: Array) -> None:
        """Keep measurement error and rounding from taking the future rate below its floor."""
        if self.plan.bound:
            future_rate = np.s_[self.filtered_length :, self._is_rate]
            path[future_rate] = np.maximum(path[future_rate], self.plan.bound.floor)

    def future_observables(self, path: SimulatedPath) -> Array:
        """Return all observables after the filter's last quarter, as (quarters, observables)."""
        assert path.future_states is not None
        assert path.errors is not None
        errors = path.errors[self.filtered_length - self.history_length :]
        return self.solution.observed(path.future_states) + errors

    def bound_effect(self, path: SimulatedPath) -> Array:
        """Return the part of `future_observables` that is due to the bound shocks."""
        assert path.states is not None
        assert path.future_states is not None
        states = path.future_states
        Z = self.solution.loadings[: len(self.solution.error_sd)]
        if not self.plan.bound or (states @ self._bound.rate > self._bound.floor + 1e-9).all():
            return np.zeros((len(states), len(Z)))
        future_shocks = path.shocks[self.filtered_length :]
        innovations = np.vstack([path.states[-1], future_shocks @ self.solution.R.T])
        return (states - self._future_states(innovations, self._no_bound)) @ Z.T

    # The rest serves scenarios, which start from the last quarter that the filter saw.

    def last_series(self, path: SimulatedPath) -> Array:
        """Return all the model's series in the filter's last quarter, as a path reports them."""
        assert path.states is not None
        assert path.errors is not None
        series = self.solution.levels + self.solution.loadings @ path.states[-1]
        data = self.sample.history[-1]
        if self.is_conditioned:
            series[: len(data)] += path.errors[0]
        else:
            np.copyto(series[: len(data)], data, where=~np.isnan(data))
        return series

    @cached_property
    def last_loadings(self) -> Array:
        """The change in `last_series` with the last state, given the data, as (series, states)."""
        loadings = self.solution.loadings.copy()
        data = self.sample.history[-1]
        Z = loadings[: len(data)]  # a view of the observables' rows
        if not self.is_conditioned:
            Z[~np.isnan(data)] = 0
        elif self._error_regression is not None:
            Z -= self._error_regression @ Z
        return loadings

    def last_error_factor(self, factor: Array) -> Array:
        """Factorise the covariance of the errors in `last_series`, given the state and the data.

        Args:
            factor: (observables, any) a matrix F for which F F' is the errors' own covariance.
        """
        if not self.is_conditioned:
            return np.zeros_like(factor)
        if self._error_regression is not None:
            factor = factor - self._error_regression @ factor
        return (self._error_sd[0] > 0)[:, None] * factor

    def with_future(
        self, baseline: SimulatedPath, last_series: Array, fit: Array, errors: Array
    ) -> Array:
        """Join another future to a draw's past, as (dates, variables).

        Args:
            baseline: The draw.
            last_series: (series,) the values that replace its own in the filter's last quarter.
            fit: (quarters, variables) the fit after that quarter.
            errors: (quarters, observables) the measurement errors after it.
        """
        own = baseline.bounded if self.plan.bound else baseline.unbounded
        assert own is not None
        path = np.vstack([own[: self.filtered_length - 1], last_series[self.plan.rows], fit])
        path[self.filtered_length :, self._observed] += errors[:, self._data_columns]
        self._clip_at_floor(path)
        return path


def _error_regression(solution: Solution, is_given: Mask) -> Array | None:
    """Find the matrix G for which G u is the conditional mean of a quarter's other errors.

    With E the covariance of the measurement errors u, g the given series and o the others,

        G[o, g] = E[o, g] pinv(E[g, g])

    and the rest of G is zero. It is computed from the correlations, so that the rank does not
    depend on the units.

    Returns:
        (observables, observables), or None if the errors are uncorrelated.
    """
    if solution.error_cholesky is None:
        return None
    sd = solution.error_sd
    correlations = solution.error_cholesky @ solution.error_cholesky.T
    g = is_given & (sd > 0)
    inverse = np.linalg.pinv(correlations[np.ix_(g, g)], rcond=1e-12, hermitian=True)
    others_sd = np.where(is_given, 0, sd)
    G = np.zeros_like(correlations)
    G[:, g] = (others_sd[:, None] * correlations[:, g]) @ inverse / sd[g]
    return G
