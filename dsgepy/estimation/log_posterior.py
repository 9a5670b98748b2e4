"""The posterior density that the search for the mode and the samplers work on.

Throughout this folder, x is the vector of the estimated parameters, and z is the same point in the
unconstrained coordinates of `ParameterTransform`. Up to the marginal density of the data y,

    log p(x | y) = log p(y | x) + log p(x),
    log p(z | y) = log p(y | x) + log p(x) + log |det dx/dz|.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dsgepy.estimation.rejections import Status, status_of
from dsgepy.estimation.transform import ParameterTransform
from dsgepy.model.compiled import CompiledModel
from forecasts.engine import Likelihood
from forecasts.execution import Checkpoint, Progress, Workers
from forecasts.spec import Solution
from statespace.errors import NO_DENSITY, UnitRootError
from statespace.simd import Array

_POINTS_PER_TASK = 128


class Density(NamedTuple):
    """The posterior density at one point. Both terms are minus infinity unless `status` is OK."""

    loglik: float
    log_prior: float
    status: Status

    @property
    def log_posterior(self) -> float:
        """The log-likelihood plus the log prior."""
        return self.loglik + self.log_prior


def _rejected(status: Status) -> Density:
    return Density(-math.inf, -math.inf, status)


class LogPosterior:
    """The log posterior of a model's estimated parameters, given one sample.

    The posterior is zero where the model has no unique solution, and where it has another number
    of unit roots than usual. A root that reached 1 would change the start of the filter, and make
    the likelihood jump to a false peak.

    Attributes:
        transform: The map between x and z, with the parameters' names and priors.
        start: (n,) the model's starting values of x.
        notes: What a reader of the posterior should know about the model.
    """

    def __init__(self, model: CompiledModel, likelihood: Likelihood) -> None:
        parameters = model.spec.parameters
        estimated = [p for p in parameters if not p.fixed]
        self._model = model
        self._likelihood = likelihood
        self._all_values = np.array([p.value for p in parameters])
        self._is_estimated = np.array([not p.fixed for p in parameters])
        self.transform = ParameterTransform(estimated)
        self.start = np.array([model.metadata.starts.get(p.name, p.value) for p in estimated])
        self._unit_roots = self._usual_unit_roots()
        self.notes = self._model_notes()

    def loglik(self, x: Array) -> float:
        """Solve the model at x, and evaluate the log-likelihood.

        Raises:
            NoDensityError: The model has no unique solution, or the filter has no start.
        """
        with np.errstate(all="ignore"):  # Far out in the prior's tails anything may overflow.
            solution = self.solve(x)
            if self._unit_roots and solution.count_unit_roots() != self._unit_roots:
                raise UnitRootError(
                    f"The model has {solution.count_unit_roots()} unit roots, "
                    f"not its usual {self._unit_roots}."
                )
            return self._likelihood(solution, diffuse=self._unit_roots > 0)

    def at(self, x: Array) -> Density:
        """Evaluate the density of the parameters x.

        Only a point that has no density gets minus infinity. Any other error is raised.
        """
        log_prior = self.transform.log_prior(x)
        if not math.isfinite(log_prior):
            return _rejected(Status.OUTSIDE_PRIOR)
        try:
            loglik = self.loglik(x)
        except NO_DENSITY as error:
            return _rejected(status_of(error))
        if loglik == -math.inf:
            return _rejected(Status.IMPOSSIBLE_DATA)
        if not math.isfinite(loglik):
            return _rejected(Status.NUMERICAL_FAILURE)
        return Density(loglik, log_prior, Status.OK)

    def at_unconstrained(self, z: Array) -> Density:
        """Evaluate the density of the coordinates z, whose prior includes the Jacobian."""
        x, log_jacobian = self.transform.with_log_jacobian(z)
        loglik, log_prior, status = self.at(x)
        return Density(loglik, log_prior + sum(log_jacobian.tolist()), status)

    def solve(self, x: Array) -> Solution:
        """Solve the model at the parameters x."""
        values = self._all_values.copy()
        values[self._is_estimated] = x
        return self._model.solve(values)

    def _usual_unit_roots(self) -> int:
        """Count the unit roots at the first point at which the model solves.

        The candidates are the starting values, the priors' medians, and draws from the prior.
        """
        uniforms = np.random.default_rng(0).random((20, len(self.transform)))
        prior_draws = self.transform.quantiles(uniforms)
        for x in (self.transform.clip_inside(self.start), self.transform.medians, *prior_draws):
            with suppress(*NO_DENSITY), np.errstate(all="ignore"):
                return self.solve(x).count_unit_roots()
        return 0

    def _model_notes(self) -> list[str]:
        notes = list(self._model.notes)
        if self._unit_roots:
            notes.append(f"The filter has a diffuse start for {self._unit_roots} unit root(s).")
        estimated = set(self.transform.names)
        stale = []
        for name, inputs in self._model.metadata.computed_from.items():
            if name not in estimated and estimated.intersection(inputs):
                stale.append(name)
        if stale:
            notes.append(
                "As in Dynare, these were computed once and do not follow the estimates: "
                f"{', '.join(stale)}."
            )
        return notes


class Run(NamedTuple):
    """What every stage of an estimation works with."""

    target: LogPosterior
    workers: Workers  # They pass `target` as the first argument of every task's function.
    checkpoint: Checkpoint
    progress: Progress
    seed: int

    def stream(self, *key: int) -> np.random.Generator:
        """Return a generator whose numbers depend only on the seed and the key.

        The first number of a key names its use: 0 in `starts`, 1 to 3 in `metropolis`, 4 to 6 in
        `smc`, and 7 in `harmonic_mean`.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def evaluate(self, points: Array, unconstrained: bool, stage: str = "") -> Array:
        """Evaluate the density at many points, on the workers.

        Args:
            points: (point, n).
            unconstrained: Whether the points and their density are of z, and not of x.
            stage: The name under which to report progress. With none, nothing is reported.

        Returns:
            (point, 2) the log-likelihood and the log prior.
        """
        starts = range(0, len(points), _POINTS_PER_TASK)
        tasks = [(points[start : start + _POINTS_PER_TASK], unconstrained) for start in starts]
        values = np.empty((len(points), 2))
        done = 0
        for index, rows in self.workers.as_finished(_evaluate_task, tasks):
            start = starts[index]
            values[start : start + len(rows)] = rows
            done += len(rows)
            if stage:
                self.progress(stage, done, len(points))
        return values


def _evaluate_task(target: LogPosterior, task: tuple[Array, bool]) -> Array:
    points, unconstrained = task
    density_at = target.at_unconstrained if unconstrained else target.at
    return np.array([(density.loglik, density.log_prior) for density in map(density_at, points)])
