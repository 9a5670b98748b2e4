"""Map the estimated parameters to unconstrained coordinates, where searches and samplers move."""

import math
from collections.abc import Sequence

import numpy as np

from dsgepy.spec.declarations import Parameter
from dsgepy.spec.priors import Flat, scipy_distribution
from statespace.simd import Array, compact, exact_kernel

# A bound's distance from the bulk of the prior is measured in units of the prior's spread. The
# transform ignores a bound beyond _FAR. But if the other bound is near, it ignores it only beyond
# _VERY_FAR, where a logit would lose too many digits.
_FAR = 100
_VERY_FAR = 1e6
_MIN_PRIOR_MASS = 1e-9  # within the bounds

# The columns of the table that `_constrain` reads, which has a row for each parameter.
_N_BOUNDS, _ORIGIN, _WIDTH, _LOG_WIDTH, _UPPER = range(5)


class ParameterTransform:
    """The one-to-one map between unconstrained coordinates z and parameters x.

    Each parameter has its own map, which depends on how many of its bounds lie near its prior:

        none:  x = centre + spread z
        one:   x = lower + exp(z),   or   x = upper - exp(z)
        two:   x = lower + (upper - lower) / (1 + exp(-z))

    A far bound is left to `log_prior`, which is minus infinity beyond it.

    Args:
        parameters: The estimated parameters. Each must have a prior.

    Attributes:
        names: The parameters' names, in the order of the last axis of every array here.
        improper: The names of those with a flat prior.
        lower: (parameters,) the lower bounds, raised to the priors' supports.
        upper: (parameters,) the upper bounds, lowered to the priors' supports.
        log_prior_mass: The log of the prior probability that all parameters are within bounds.
        medians: (parameters,) the medians of the priors, truncated to the bounds.
        spread: (parameters,) half the distance between their 16% and 84% quantiles.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.names = [parameter.name for parameter in parameters]
        self.improper = [
            parameter.name for parameter in parameters if isinstance(parameter.prior, Flat)
        ]
        self._priors = [parameter.prior for parameter in parameters if parameter.prior]

        n = len(parameters)
        self.lower, self.upper = np.empty(n), np.empty(n)
        self._mass_below = np.empty(n)  # the prior probability below the lower bound
        self._mass_within = np.empty(n)
        for i, (parameter, prior) in enumerate(zip(parameters, self._priors, strict=True)):
            distribution = scipy_distribution(prior)
            least, greatest = distribution.support()
            self.lower[i] = max(parameter.bounds[0], least)
            self.upper[i] = min(parameter.bounds[1], greatest)
            cdf_lower, cdf_upper = distribution.cdf([self.lower[i], self.upper[i]])
            self._mass_below[i] = cdf_lower
            self._mass_within[i] = cdf_upper - cdf_lower
            _require_prior_mass(parameter, self._mass_within[i])
        self.log_prior_mass = float(np.log(self._mass_within).sum())

        q16, self.medians, q84 = self.quantiles(np.tile([[0.16], [0.5], [0.84]], n))
        self.spread = (q84 - q16) / 2

        distances = np.array([q16 - self.lower, self.upper - q84]) / self.spread
        lower_is_near, upper_is_near = distances < _FAR
        has_near_bound = lower_is_near | upper_is_near
        self._is_logit = has_near_bound & (distances < _VERY_FAR).all(axis=0)
        self._is_log = has_near_bound & ~self._is_logit
        # A log coordinate measures from this bound, and in this direction.
        near_bound = np.where(lower_is_near, self.lower, self.upper)
        self._bound = np.where(self._is_log, near_bound, 0)
        self._direction = np.where(lower_is_near, 1.0, -1.0)
        self._table = self._tabulate()

    def _tabulate(self) -> Array:
        """Write each map as x = origin + width f(z), in a row of the table for `_constrain`."""
        n_bounds = self._is_log + 2 * self._is_logit
        origin = np.choose(n_bounds, [self.medians, self._bound, self.lower])
        width = np.choose(n_bounds, [self.spread, self._direction, self.upper - self.lower])
        return np.column_stack([n_bounds, origin, width, np.log(np.abs(width)), self.upper])

    def __len__(self) -> int:
        return len(self.names)

    @property
    def means(self) -> Array:
        """The priors' means, with `medians` in place of any that is infinite or out of bounds."""
        means = np.array([scipy_distribution(prior).mean() for prior in self._priors])
        return np.where((self.lower < means) & (means < self.upper), means, self.medians)

    def quantiles(self, shares: Array) -> Array:
        """Evaluate the quantiles of the priors, truncated to the bounds.

        Args:
            shares: (points, parameters) probabilities. Uniform draws give draws from the prior.

        Returns:
            (points, parameters) values of x.
        """
        untruncated = self._mass_below + shares * self._mass_within
        columns = [
            scipy_distribution(prior).ppf(probabilities)
            for prior, probabilities in zip(self._priors, untruncated.T, strict=True)
        ]
        return np.column_stack(columns)

    def log_prior(self, x: Array) -> float:
        """Evaluate the log prior density at one x. It is minus infinity outside the bounds."""
        if np.count_nonzero((self.lower <= x) & (x <= self.upper)) < len(x):
            return -math.inf
        pairs = zip(self._priors, x.tolist(), strict=True)
        return sum([prior.logpdf(value) for prior, value in pairs])

    def clip_inside(self, x: Array, margin: float = 1e-3) -> Array:
        """Clip x so that it lies inside the bounds by at least `margin` times the spread."""
        return np.clip(x, self.lower + margin * self.spread, self.upper - margin * self.spread)

    def to_constrained(self, z: Array) -> Array:
        """Map z to x. The last axis runs over the parameters."""
        return self.with_log_jacobian(z)[0]

    def with_log_jacobian(self, z: Array) -> Array:
        """Map z to x, and evaluate the log Jacobian of the map.

        Args:
            z: (..., parameters) unconstrained coordinates.

        Returns:
            (2, ..., parameters) x, and then log |dx/dz| for each parameter. Adding the sum of those
            to the log density of x gives the log density of z.
        """
        result = np.empty((2, *z.shape))
        result[0] = z
        _constrain(self._table, result.reshape(2, -1))
        return result

    def to_unconstrained(self, x: Array) -> Array:
        """Map x to z. A value on a bound is first moved just inside it."""
        x = self.clip_inside(x, 1e-9)
        log, logit = self._is_log, self._is_logit
        z = (x - self.medians) / self.spread
        distance = self._direction * (x - self._bound)
        z[..., log] = np.log(distance[..., log])
        odds = (x[..., logit] - self.lower[logit]) / (self.upper[logit] - x[..., logit])
        z[..., logit] = np.log(odds)
        return z


def _require_prior_mass(parameter: Parameter, mass: float) -> None:
    if not mass > _MIN_PRIOR_MASS:
        lower, upper = parameter.bounds
        raise ValueError(
            f"The prior of {parameter.name}, {parameter.prior}, has no weight within its bounds, "
            f"{lower:g} to {upper:g}. "
            "Change one of them, or fix the parameter by giving it no prior."
        )


@exact_kernel
def _constrain(table: Array, result: Array) -> None:
    """Evaluate x = origin + width f(z), where f is the identity, exp or the logistic function.

    Args:
        table: (parameters, 5) each parameter's map, in the columns that this module names.
        result: (2, points * parameters). Its first row holds z on entry, and x on return. Its
            second row is filled with log |dx/dz|.
    """
    compact()
    for i in range(result.shape[1]):
        z = result[0, i]
        row = table[i % len(table)]
        if row[_N_BOUNDS] == 1:
            f = np.exp(z)
            log_slope = z
        elif row[_N_BOUNDS] == 2:
            tail = math.exp(-abs(z))  # which cannot overflow
            f = (1.0 if z > 0 else tail) / (1 + tail)
            log_slope = -abs(z) - 2 * math.log1p(tail)
        else:
            f = z
            log_slope = 0.0
        x = row[_ORIGIN] + row[_WIDTH] * f
        if row[_N_BOUNDS] == 2 and x > row[_UPPER]:  # by rounding
            x = row[_UPPER]
        result[0, i] = x
        result[1, i] = row[_LOG_WIDTH] + log_slope
