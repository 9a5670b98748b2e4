"""Prior distributions. Densities are not renormalised for a parameter's bounds."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass


class Prior(ABC):
    @abstractmethod
    def logpdf(self, x: float) -> float:
        """The log density, which is minus infinity outside the support."""

    def _require(self, holds: bool, rule: str) -> None:
        if not holds or not all(map(math.isfinite, vars(self).values())):
            raise ValueError(f"{self!r} is not a distribution: it needs finite numbers with {rule}.")


@dataclass(frozen=True)
class Normal(Prior):
    """The normal distribution."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(self.sd > 0, "sd > 0")

    def logpdf(self, x: float) -> float:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - math.log(self.sd * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class Beta(Prior):
    """The beta distribution on (0, 1) with this mean and standard deviation."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(self.sd > 0 and self.sd**2 < self.mean * (1 - self.mean), "0 < sd^2 < mean (1 - mean)")

    def logpdf(self, x: float) -> float:
        if not 0 < x < 1:
            return -math.inf
        total = self.mean * (1 - self.mean) / self.sd**2 - 1
        a, b = self.mean * total, (1 - self.mean) * total
        return (a - 1) * math.log(x) + (b - 1) * math.log1p(-x) + math.lgamma(total) - math.lgamma(a) - math.lgamma(b)


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma distribution with this mean and standard deviation."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(self.mean > 0 and self.sd > 0, "mean > 0 and sd > 0")

    def logpdf(self, x: float) -> float:
        if x <= 0:
            return -math.inf
        shape, scale = (self.mean / self.sd) ** 2, self.sd**2 / self.mean
        return (shape - 1) * math.log(x) - x / scale - math.lgamma(shape) - shape * math.log(scale)


@dataclass(frozen=True)
class Uniform(Prior):
    """The uniform distribution from `lower` to `upper`."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        self._require(self.lower < self.upper, "lower < upper")

    def logpdf(self, x: float) -> float:
        return -math.log(self.upper - self.lower) if self.lower <= x <= self.upper else -math.inf


@dataclass(frozen=True)
class RootInverseGamma(Prior):
    """For a standard deviation x, as in DSGE.jl: x^2 is inverse gamma with shape nu/2 and scale nu tau^2/2."""

    nu: float
    tau: float

    def __post_init__(self) -> None:
        self._require(self.nu > 0 and self.tau > 0, "nu > 0 and tau > 0")

    def logpdf(self, x: float) -> float:
        if x <= 0:
            return -math.inf
        shape, scale = self.nu / 2, self.nu * self.tau**2 / 2
        return math.log(2) + shape * math.log(scale) - math.lgamma(shape) - (self.nu + 1) * math.log(x) - scale / x / x
