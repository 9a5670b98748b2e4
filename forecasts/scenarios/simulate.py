"""Redo one draw's future under a scenario, and impose the lower bound after its window.

A draw starts from the baseline's last state, shocks and measurement errors, and takes four steps:

1.  The shocks that the scenario gives replace the drawn ones.
2.  `UnanticipatedShocks` or `AnticipatedShocks` adds what meets the conditions. It also imposes the
    lower bound within the window.
3.  `run_forward` carries the states on under the lower bound, from the end of the window. If step 2
    had nothing to do, it starts from the last state.
4.  The conditions are checked, as the shocks in use may be unable to meet them all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecasts.engine.errors import InfeasibleError
from forecasts.engine.lower_bound import no_bound, run_forward, state_bound
from forecasts.engine.plan import Conditions
from forecasts.engine.simulate import SCENARIO_STREAM, PathSimulator, SimulatedPath
from forecasts.scenarios.anticipated import AnticipatedShocks
from forecasts.scenarios.initial_state import StateFactors, last_state, state_factors
from forecasts.scenarios.stacked import TOLERANCE, StackedResponses
from forecasts.scenarios.unanticipated import UnanticipatedShocks
from forecasts.spec.solution import Solution
from statespace.errors import NO_DENSITY
from statespace.simd import Array, Ints
from statespace.stationary import psd_sqrt

_OUT_OF_REACH = (
    "lies beyond the reach of the shocks in use, given the conditions before it. "
    "Name more in `using`."
)


class ScenarioDraw(NamedTuple):
    """One draw under a scenario, in model units.

    Attributes:
        path: (dates, variables) from the presample on.
        shocks: (the window's quarters, shocks) what the scenario adds to the baseline's shocks.
            The bound shocks are not among them.
        observables: (quarters, observables) all of those, after the filter's last quarter.
    """

    path: Array
    shocks: Array
    observables: Array


class ScenarioSimulator:
    """Simulates a scenario's draws under one set of parameters, and holds what they share.

    A scenario is structural if it names the shocks in use or announces them. Then only shocks move
    to meet its conditions. Otherwise the last state and the measurement errors move too.

    Args:
        simulator: The baseline's simulator.
        conditions: The scenario's conditions.
        theta: The values of all the model's parameters.

    Raises:
        NoDensityError: The scenario's variant of the model has no solution.
        InfeasibleError: A given shock has no variance, or the bound's shock does not move the rate.
    """

    def __init__(self, simulator: PathSimulator, conditions: Conditions, theta: Array) -> None:
        plan = simulator.plan
        solution = _scenario_solution(simulator, conditions, theta)
        self._simulator = simulator
        self._conditions = conditions
        self._solution = solution
        self._R = solution.R[:, : len(plan.info.shocks)]  # without any news shocks
        self._levels = solution.levels[plan.rows]
        self._loadings = solution.loadings[plan.rows].T.copy()

        self._shock_sd = simulator.shock_sd[simulator.filtered_length :][: len(conditions.dates)]
        self._is_given = ~np.isnan(conditions.given_shocks)
        self._require_given_shocks_to_vary()
        self._given = np.nan_to_num(conditions.given_shocks) * self._shock_sd

        self._bound = state_bound(plan, solution) if plan.bound else None
        self._no_bound = no_bound(len(solution.T))
        self._responses = StackedResponses(conditions, solution, self._shock_sd, self._bound)
        self._is_structural = conditions.using is not None or len(conditions.announced) > 0
        self._conditioned_errors = _conditioned_errors(conditions, len(plan.info.observables))

        shock_factors, self._shock_regression = self._condition_on_given_shocks()
        self._anticipated = None
        self._unanticipated = None
        if len(conditions.announced):
            news_sd = np.sqrt((shock_factors**2).sum(axis=2))[:, conditions.announced]
            self._anticipated = AnticipatedShocks(self._responses, news_sd)
        elif len(conditions.keys):
            self._state_factors = self._movable_state_factors()
            state_effects = self._responses.ahead @ self._state_factors.variant
            last_loadings = simulator.last_loadings[conditions.series]
            state_effects[0] = last_loadings @ self._state_factors.model
            self._unanticipated = UnanticipatedShocks(
                self._responses, state_effects, shock_factors, self._movable_error_factors()
            )

    def simulate(self, draw: int | None, baseline: SimulatedPath) -> ScenarioDraw:
        """Redo the future of a baseline draw, which has this number or is the point forecast.

        Raises:
            ValueError: The shocks in use cannot meet the conditions, or not above the lower bound.
        """
        simulator = self._simulator
        conditions = self._conditions
        length = self._responses.length
        assert baseline.errors is not None
        baseline_shocks = baseline.shocks[simulator.filtered_length :]
        shocks = baseline_shocks.copy()
        errors = baseline.errors[simulator.filtered_length - simulator.history_length :].copy()
        last_series = simulator.last_series(baseline)
        targets = self._draw_targets(draw)
        if self._is_structural:
            errors[self._conditioned_errors] = 0

        if self._is_given.any():
            # An announced shock comes as news, which leaves no surprise in its place.
            surprises = 0 if self._anticipated else self._given
            change = np.where(self._is_given, surprises - shocks[:length], 0)
            shocks[:length] += (self._shock_regression @ change[..., None])[..., 0]

        # As in `run_forward`, each later row holds its innovation R e until it gets its state.
        states = np.empty((1 + len(shocks), len(self._R)))
        states[0] = last_state(simulator, conditions.variant, self._solution, baseline)
        states[1:] = shocks @ self._R.T
        news = np.zeros_like(self._given)
        quarters_done = 0
        if self._anticipated:
            window_states, announced_shocks = self._anticipated(
                state=states[0],
                innovations=states[1:],
                before=last_series[conditions.series],
                targets=targets,
                given=self._given[:, conditions.announced],
                at_floor=self._quarters_at_floor(targets),
            )
            states[1 : 1 + length] = window_states
            news[:, conditions.announced] = announced_shocks
            quarters_done = length
        elif self._unanticipated:
            self._meet_by_surprises(targets, states, shocks, errors, last_series)
            quarters_done = length
        bound = self._bound or self._no_bound
        run_forward(self._solution.T, states[quarters_done:], *bound)

        gaps = self._gaps(targets, states, errors, last_series)
        is_met = np.abs(gaps) - 1e-7 * (1 + np.abs(targets)) <= 0
        if not is_met.all():
            raise conditions.refusal(int(is_met.argmin()), _OUT_OF_REACH)
        fit = self._levels + states[1:] @ self._loadings
        return ScenarioDraw(
            path=simulator.with_future(baseline, last_series, fit, errors),
            shocks=shocks[:length] - baseline_shocks[:length] + news,
            observables=self._solution.observed(states[1:]) + errors,
        )

    def _meet_by_surprises(
        self, targets: Array, states: Array, shocks: Array, errors: Array, last_series: Array
    ) -> None:
        """Adjust a draw to the targets, in place, and run its states through the window.

        Args:
            targets: (conditions,).
            states: (1 + future quarters, states) the last state, and then the innovations.
            shocks: (future quarters, shocks).
            errors: (future quarters, observables) the measurement errors.
            last_series: (all series,) their values in the quarter before the window.
        """
        assert self._unanticipated is not None
        T = self._solution.T
        bound = self._bound
        length = self._responses.length
        window = states[: 1 + length]

        # A rate that is to be at its floor may be there anyway, because the bound binds. So those
        # quarters' innovations keep their bound shocks, and that much needs no other shock.
        rows = 1 + self._quarters_at_floor(targets)
        if bound and len(rows):
            bounded = states.copy()
            run_forward(T, bounded, *bound)
            states[rows] = bounded[rows] - bounded[rows - 1] @ T.T

        unadjusted = window.copy()
        run_forward(T, unadjusted, *self._no_bound)
        gaps = self._gaps(targets, unadjusted, errors, last_series)
        margins = unadjusted[1:] @ bound.rate - bound.floor if bound else None
        adjustment = self._unanticipated(gaps, margins)

        shocks[:length] += adjustment.shocks
        errors[:length] += adjustment.errors[1:]
        state_revision = self._state_factors.model @ adjustment.state_normals
        last_series += self._simulator.last_loadings @ state_revision
        last_series[: errors.shape[1]] += adjustment.errors[0]

        added_innovations = adjustment.shocks @ self._R.T
        if bound:
            added_innovations += np.outer(adjustment.bound_shocks, bound.direction)
        window[0] += self._state_factors.variant @ adjustment.state_normals
        window[1:] += added_innovations
        run_forward(T, window, *self._no_bound)  # the innovations hold the bound shocks already

    def _draw_targets(self, draw: int | None) -> Array:
        """Draw the targets that are not exact. A drawn rate is cut off at its floor."""
        conditions = self._conditions
        if draw is None or not conditions.target_sd.any():
            return conditions.targets
        stream = self._simulator.stream(draw, SCENARIO_STREAM)
        normals = stream.standard_normal(len(conditions.targets))
        targets = conditions.targets + conditions.target_sd * normals
        bound = self._simulator.plan.bound
        if bound is None:
            return targets
        return np.where(self._responses.is_on_rate, np.maximum(targets, bound.floor), targets)

    def _gaps(self, targets: Array, states: Array, errors: Array, last_series: Array) -> Array:
        """Compute targets - W Y.ravel() for a draw whose states have been run forward."""
        responses = self._responses
        series = self._conditions.series
        fit = responses.levels + states[1 : 1 + responses.length] @ responses.ahead[0].T
        Y = np.vstack([last_series[series], fit])
        observed = series < errors.shape[1]
        Y[1:, observed] += errors[: responses.length, series[observed]]
        return targets - self._conditions.weights @ Y.ravel()

    def _quarters_at_floor(self, targets: Array) -> Ints:
        """List the quarters in which a condition puts the rate at its floor."""
        bound = self._simulator.plan.bound
        floor = bound.floor if bound else -np.inf
        at_floor = self._responses.is_on_rate & (targets <= floor + TOLERANCE)
        return self._conditions.quarters[at_floor]

    # The rest runs once for each set of parameters, and not for each draw.

    def _require_given_shocks_to_vary(self) -> None:
        without_variance = np.argwhere(self._is_given & (self._shock_sd == 0))
        if len(without_variance):
            t, j = without_variance[0]
            shock = list(self._simulator.plan.info.shocks)[j]
            raise InfeasibleError(
                f"Scenario {self._conditions.name!r}: {shock} has no variance in "
                f"{self._conditions.dates[t]}, so it can have no path in standard deviations."
            )

    def _condition_on_given_shocks(self) -> tuple[Array, Array]:
        """Find each quarter's distribution of the shocks, given those that the scenario sets.

        With Q the shocks' covariance and g the given ones, a change d in those moves the mean of
        all by H d, and leaves the covariance Q - H Q, where

            H[:, g] = Q[:, g] pinv(Q[g, g])

        and the other columns of H are zero. An announced shock moves no other, so there H only
        selects the given ones.

        Returns:
            F as (quarters, shocks, normals), for which F F' is that covariance among the shocks
            that are free to meet the conditions. And H, as (quarters, shocks, shocks).
        """
        using = self._conditions.using
        quarters, m = self._shock_sd.shape
        cholesky = self._simulator.solution.shock_cholesky
        correlations = np.eye(m) if cholesky is None else cholesky @ cholesky.T
        in_use = np.ones(m, dtype=bool) if using is None else np.isin(np.arange(m), using)
        F = np.zeros((quarters, m, m))
        H = np.zeros((quarters, m, m))
        for t in range(quarters):
            sd = self._shock_sd[t]
            g = self._is_given[t]
            same_sd = t > 0 and np.array_equal(sd, self._shock_sd[t - 1])
            if same_sd and np.array_equal(g, self._is_given[t - 1]):
                F[t] = F[t - 1]
                H[t] = H[t - 1]
                continue
            if using is not None and not sd[using].any():
                # No named shock has a variance, as when the model declares one only for scenarios.
                sd = np.where(in_use, 1, sd)
            Q = np.outer(sd, sd) * correlations
            H[t] = np.diag(g)
            if g.any() and not len(self._conditions.announced):
                H[t][:, g] = Q[:, g] @ np.linalg.pinv(Q[np.ix_(g, g)], hermitian=True)
            free = in_use & ~g
            F[t] = psd_sqrt(np.outer(free, free) * (Q - H[t] @ Q))
        return F[:, :, F.any(axis=(0, 1))], H

    def _movable_state_factors(self) -> StateFactors:
        """Factorise the last state's covariance, with no columns if that state may not move."""
        if self._is_structural:
            return StateFactors(
                model=np.zeros((len(self._simulator.solution.T), 0)),
                variant=np.zeros((len(self._solution.T), 0)),
            )
        return state_factors(self._simulator, self._conditions)

    def _movable_error_factors(self) -> Array:
        """Factorise the covariance of the errors that may move, from the quarter before the window.

        Returns:
            (1 + quarters, observables, normals), with only the normals that affect a conditioned
            series.
        """
        solution = self._simulator.solution
        observables = len(solution.error_sd)
        length = self._responses.length
        if self._is_structural or not solution.error_sd.any():
            return np.zeros((1 + length, observables, 0))
        factor = psd_sqrt(solution.system(-1).E)
        factors = np.array([self._simulator.last_error_factor(factor)] + [factor] * length)
        series = self._conditions.series
        observed = series[series < observables]
        return factors[:, :, factors[:, observed].any(axis=(0, 1))]


def _scenario_solution(simulator: PathSimulator, conditions: Conditions, theta: Array) -> Solution:
    """Solve the scenario's variant of the model. With none, return the baseline's solution."""
    if conditions.variant is None:
        return simulator.solution
    try:
        solution = conditions.variant.solve(theta)
    except NO_DENSITY as error:
        raise type(error)(f"Scenario {conditions.name!r}: {error}") from None
    return replace(solution, levels=solution.levels + simulator.level_shift)


def _conditioned_errors(conditions: Conditions, observables: int) -> tuple[Ints, Ints]:
    """Index the window's measurement errors that enter a condition, by quarter and observable."""
    has_weight = conditions.weights.any(axis=0).reshape(1 + len(conditions.dates), -1)
    quarters, columns = has_weight[1:].nonzero()
    series = conditions.series[columns]
    observed = series < observables
    return quarters[observed], series[observed]


def describe_shock_sizes(model: Array, report: Array, dates: list[str], shocks: list[str]) -> str:
    """Describe how large the shocks are that a scenario adds on average.

    Args:
        model: (dates, shocks) the mean added shocks, in model units.
        report: The same in standard deviations, which is 0 for a shock with no variance.
        dates: The labels of the rows.
        shocks: The names of the columns.
    """
    standardised = report.any()
    sizes = report if standardised else model
    if not np.abs(sizes).max() > 1e-6:
        return "It adds no shocks."
    t, j = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
    largest = f"The largest shock that it adds is {shocks[j]} in {dates[t]}: {sizes[t, j]:+.2f}"
    if not standardised:
        return f"{largest} in its own units."
    return (
        f"{largest} standard deviations. "
        f"The root of the sum of their squares is {np.linalg.norm(sizes):.2f}."
    )
