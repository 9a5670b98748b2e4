"""The prior distributions of parameters.

A sampler evaluates every prior at every draw, and `scipy.stats` is too slow for that. So each log
density is written out here, and `scipy_distribution` serves for quantiles and moments. As in Dynare
and DSGE.jl, a density is not renormalised for a parameter's bounds.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from forecasts.validation import is_finite_number

_MAX_EXPONENT = 700  # exp() overflows a little above this


class Prior(ABC):
    """The prior distribution of one parameter, in its units before any scaling."""

    @abstractmethod
    def logpdf(self, x: float) -> float:
        """Evaluate the log density, which is minus infinity outside the support."""

    @abstractmethod
    def _distribution(self) -> Any:
        """Build the same distribution in `scipy.stats`."""

    def _require(self, rule: str, holds: Callable[[], bool], may_be_infinite: str = "") -> None:
        """Refuse the prior unless its fields are numbers for which `rule`, given in words, `holds`.

        They must be finite, but for the one that is named in `may_be_infinite`.
        """
        are_numbers = all(
            is_finite_number(value) or (name == may_be_infinite and value == math.inf)
            for name, value in vars(self).items()
        )
        if not (are_numbers and holds()):
            numbers = "numbers" if may_be_infinite else "finite numbers"
            raise ValueError(f"{self!r:.100} cannot be a prior: it needs {numbers} with {rule}.")


def scipy_distribution(prior: Prior) -> Any:
    """Return a prior as a frozen `scipy.stats` distribution, for its quantiles and moments."""
    return prior._distribution()  # noqa: SLF001


@dataclass(frozen=True)
class Normal(Prior):
    """The normal distribution, as Dynare's `normal_pdf`.

    Its density is

        p(x) = exp(-(x - mean)^2 / (2 sd^2)) / (sd sqrt(2 pi))

    Args:
        mean: The mean.
        sd: The standard deviation.

    Raises:
        ValueError: An argument is not finite, or `sd` is not positive.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require("sd > 0", lambda: self.sd > 0)

    def logpdf(self, x: float) -> float:
        """Evaluate the log density.

        Args:
            x: A value of the parameter, before any scaling.

        Returns:
            log p(x).
        """
        z = (x - self.mean) / self.sd
        return -0.5 * z * z - math.log(self.sd * math.sqrt(2 * math.pi))

    def _distribution(self) -> Any:
        return _scipy_stats().norm(self.mean, self.sd)


@dataclass(frozen=True)
class Beta(Prior):
    """The beta distribution on (0, 1), given by its mean and standard deviation.

    This is Dynare's `beta_pdf`. The density, and the shapes a and b that give those moments, are

        p(x) = x^(a - 1) (1 - x)^(b - 1) / B(a, b)
        a = mean n,   b = (1 - mean) n,   n = mean (1 - mean) / sd^2 - 1

    Args:
        mean: The mean, between 0 and 1.
        sd: The standard deviation.

    Raises:
        ValueError: `sd` is not positive, or its square is not below `mean * (1 - mean)`.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(
            "0 < sd^2 < mean (1 - mean)",
            lambda: 0 < self.sd < 1 and 0 < self.sd**2 < self.mean * (1 - self.mean),
        )

    def logpdf(self, x: float) -> float:
        """Evaluate the log density.

        Args:
            x: A value of the parameter, before any scaling.

        Returns:
            log p(x), or minus infinity unless 0 < x < 1.
        """
        if not 0 < x < 1:
            return -math.inf
        a, b = self._shapes
        return (a - 1) * math.log(x) + (b - 1) * math.log1p(-x) + self._log_constant

    def _distribution(self) -> Any:
        return _scipy_stats().beta(*self._shapes)

    @cached_property
    def _shapes(self) -> tuple[float, float]:
        n = self.mean * (1 - self.mean) / self.sd**2 - 1
        return self.mean * n, (1 - self.mean) * n

    @cached_property
    def _log_constant(self) -> float:
        a, b = self._shapes
        return math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma distribution on x > 0, given by its mean and standard deviation.

    This is Dynare's `gamma_pdf`. With G the gamma function, the density is

        p(x) = x^(shape - 1) exp(-x / scale) / (G(shape) scale^shape)
        shape = (mean / sd)^2,   scale = sd^2 / mean

    Args:
        mean: The mean.
        sd: The standard deviation.

    Raises:
        ValueError: An argument is not finite and positive.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require("mean > 0 and sd > 0", lambda: self.mean > 0 and self.sd > 0)

    def logpdf(self, x: float) -> float:
        """Evaluate the log density.

        Args:
            x: A value of the parameter, before any scaling.

        Returns:
            log p(x), or minus infinity if x is not positive.
        """
        if x <= 0:
            return -math.inf
        shape, scale = self._shape_and_scale
        return (shape - 1) * math.log(x) - x / scale - math.lgamma(shape) - shape * math.log(scale)

    def _distribution(self) -> Any:
        shape, scale = self._shape_and_scale
        return _scipy_stats().gamma(shape, scale=scale)

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        shape = (self.mean / self.sd) ** 2
        scale = self.sd**2 / self.mean
        return shape, scale


@dataclass(frozen=True)
class Uniform(Prior):
    """The uniform distribution, given by its two ends.

    Its density between them, and at them, is

        p(x) = 1 / (upper - lower)

    Args:
        lower: The least value.
        upper: The greatest value.

    Raises:
        ValueError: An end is not finite, or `lower` is not below `upper`.
    """

    lower: float
    upper: float

    def __post_init__(self) -> None:
        self._require("lower < upper", lambda: self.lower < self.upper)

    def logpdf(self, x: float) -> float:
        """Evaluate the log density.

        Args:
            x: A value of the parameter, before any scaling.

        Returns:
            log p(x), or minus infinity if x is below `lower` or above `upper`.
        """
        if not self.lower <= x <= self.upper:
            return -math.inf
        return -math.log(self.upper - self.lower)

    def _distribution(self) -> Any:
        return _scipy_stats().uniform(self.lower, self.upper - self.lower)


@dataclass(frozen=True)
class RootInverseGamma(Prior):
    """The prior of a standard deviation x whose square is inverse gamma, as in DSGE.jl.

    The variance x^2 is inverse gamma with shape nu / 2 and scale nu tau^2 / 2, which is to say
    scaled inverse chi-squared. With G the gamma function, x itself has the density

        p(x) = 2 scale^(nu / 2) x^(-nu - 1) exp(-scale / x^2) / G(nu / 2)
        scale = nu tau^2 / 2

    `InverseGamma` is the same family, given by the mean and standard deviation of x.

    Args:
        nu: The degrees of freedom. The more there are, the tighter is the prior. x has a finite
            mean if nu > 1, and a finite variance if nu > 2.
        tau: A typical value of x. The mode is at `tau * sqrt(nu / (nu + 1))`.

    Raises:
        ValueError: An argument is not finite and positive.
    """

    nu: float
    tau: float

    def __post_init__(self) -> None:
        self._require("nu > 0 and tau > 0", lambda: self.nu > 0 and self.tau > 0)

    def logpdf(self, x: float) -> float:
        """Evaluate the log density.

        Args:
            x: A value of the standard deviation (not of the variance), before any scaling.

        Returns:
            log p(x), or minus infinity if x is not positive.
        """
        if x <= 0:
            return -math.inf
        return self._log_constant - (self.nu + 1) * math.log(x) - self._scale / x / x

    def _distribution(self) -> Any:
        return _scipy_stats().gengamma(self.nu / 2, -2, scale=self.tau * math.sqrt(self.nu / 2))

    @cached_property
    def _scale(self) -> float:
        return self.nu * self.tau**2 / 2

    @cached_property
    def _log_constant(self) -> float:
        shape = self.nu / 2
        return math.log(2) + shape * math.log(self._scale) - math.lgamma(shape)


@dataclass(frozen=True)
class InverseGamma(Prior):
    """The prior of a standard deviation x, as Dynare's `inv_gamma_pdf` (inverse gamma of type 1).

    It is x^2, and not x, that is inverse gamma. The density is that of `RootInverseGamma`:

        p(x) = 2 scale^(nu / 2) x^(-nu - 1) exp(-scale / x^2) / G(nu / 2)
        scale = nu tau^2 / 2

    Here G is the gamma function, and nu and tau are solved for from the moments of x:

        mean = tau sqrt(nu / 2) G((nu - 1) / 2) / G(nu / 2)
        mean^2 + sd^2 = nu tau^2 / (nu - 2)

    Args:
        mean: The mean of x.
        sd: The standard deviation of x. It may be infinite, which gives nu = 2.

    Raises:
        ValueError: `mean` is not finite and positive, or `sd` is less than `mean / 1000`.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(
            "a finite mean > 0 and sd >= mean / 1000",
            lambda: self.mean > 0 and self.sd >= 1e-3 * self.mean,
            may_be_infinite="sd",
        )

    def logpdf(self, x: float) -> float:
        """Evaluate the log density.

        Args:
            x: A value of the standard deviation (not of the variance), before any scaling.

        Returns:
            log p(x), or minus infinity if x is not positive.
        """
        return self._equivalent.logpdf(x)

    def _distribution(self) -> Any:
        return scipy_distribution(self._equivalent)

    @cached_property
    def _equivalent(self) -> RootInverseGamma:
        """The same distribution by nu and tau. The ratio (E x)^2 / E x^2 depends on nu alone."""
        from scipy.optimize import brentq
        from scipy.special import poch  # poch(a, 0.5) is G(a + 0.5) / G(a)

        wanted_ratio = 1 / (1 + (self.sd / self.mean) ** 2)

        def ratio_error(nu_less_2: float) -> float:
            return nu_less_2 / 2 / poch((nu_less_2 + 1) / 2, 0.5) ** 2 - wanted_ratio

        nu = 2 + brentq(ratio_error, 0, 1e7, xtol=1e-300, rtol=1e-14, maxiter=500)
        tau = float(self.mean * poch((nu - 1) / 2, 0.5) / math.sqrt(nu / 2))
        return RootInverseGamma(nu, tau)


@dataclass(frozen=True)
class InverseGamma2(Prior):
    """Dynare's `inv_gamma2_pdf`, in which x itself is inverse gamma.

    With G the gamma function, the density is

        p(x) = scale^shape x^(-shape - 1) exp(-scale / x) / G(shape)
        shape = 2 + (mean / sd)^2,   scale = mean (shape - 1)

    Args:
        mean: The mean.
        sd: The standard deviation, at least `mean / 1e6`. It may be infinite.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(
            "a finite mean > 0 and sd >= mean / 1,000,000",
            lambda: self.mean > 0 and self.sd >= 1e-6 * self.mean,
            may_be_infinite="sd",
        )

    def logpdf(self, x: float) -> float:
        """Evaluate the log density, which is minus infinity if x is not positive."""
        if x <= 0:
            return -math.inf
        shape, scale = self._shape_and_scale
        return shape * math.log(scale) - math.lgamma(shape) - (shape + 1) * math.log(x) - scale / x

    def _distribution(self) -> Any:
        shape, scale = self._shape_and_scale
        return _scipy_stats().invgamma(shape, scale=scale)

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        shape = 2 + (self.mean / self.sd) ** 2
        scale = self.mean * (shape - 1)
        return shape, scale


@dataclass(frozen=True)
class Weibull(Prior):
    """Dynare's `weibull_pdf`: the Weibull distribution, given by its mean and standard deviation.

    With G the gamma function, its density and its moments are

        p(x) = (shape / scale) (x / scale)^(shape - 1) exp(-(x / scale)^shape)
        E x^j = scale^j G(1 + j / shape)

    Args:
        mean: The mean.
        sd: The standard deviation, from `mean / 1000` to `100 * mean`.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(
            "0 < mean / 1000 <= sd <= 100 mean",
            lambda: 0 < 1e-3 * self.mean <= self.sd <= 100 * self.mean,
        )

    def logpdf(self, x: float) -> float:
        """Evaluate the log density, which is minus infinity if x is not positive."""
        shape, scale = self._shape_and_scale
        if x <= 0 or shape * math.log(x / scale) > _MAX_EXPONENT:
            return -math.inf
        return math.log(shape / scale) + (shape - 1) * math.log(x / scale) - (x / scale) ** shape

    def _distribution(self) -> Any:
        shape, scale = self._shape_and_scale
        return _scipy_stats().weibull_min(shape, scale=scale)

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        """The shape and scale. The ratio E x^2 / (E x)^2 depends on the shape alone."""
        from scipy.optimize import brentq

        wanted_log_ratio = math.log1p((self.sd / self.mean) ** 2)

        def log_ratio_error(shape: float) -> float:
            return math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape) - wanted_log_ratio

        shape = brentq(log_ratio_error, 0.05, 1e4, xtol=1e-14, rtol=1e-14)
        scale = self.mean / math.gamma(1 + 1 / shape)
        return shape, scale


@dataclass(frozen=True)
class Shifted(Prior):
    """Another prior, moved and stretched, as by the third and fourth numbers of a Dynare prior.

    If q is the density of `base`, this one's is

        p(x) = q((x - start) / width) / width

    Args:
        start: Where the base's 0 moves to.
        width: The factor by which the base is stretched.
        base: The prior before the change.
    """

    start: float
    width: float
    base: Prior

    def logpdf(self, x: float) -> float:
        """Evaluate the log density, which is minus infinity outside the shifted support."""
        return self.base.logpdf((x - self.start) / self.width) - math.log(self.width)

    def _distribution(self) -> Any:
        base = scipy_distribution(self.base)
        return base.dist(*base.args, loc=self.start, scale=self.width * base.kwds.get("scale", 1))


@dataclass(frozen=True)
class Flat(Prior):
    """The improper prior p(x) = 1, under which the posterior mode maximises the likelihood.

    It has no quantiles, so a normal distribution stands in for it to tell a search where to look.

    Args:
        guess: The mean of that normal distribution.
        spread: Its standard deviation.
    """

    guess: float
    spread: float

    def logpdf(self, x: float) -> float:
        """Return 0 for any x."""
        return 0.0

    def _distribution(self) -> Any:
        return _scipy_stats().norm(self.guess, self.spread)


def _scipy_stats() -> Any:
    """Import `scipy.stats` on first use, as it is slow to load."""
    import scipy.stats

    return scipy.stats
