"""The classes that declare a model's parameters, shocks, definitions and unobserved series."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from dsgepy.spec.priors import Prior
from forecasts.validation import is_finite_number


@dataclass(frozen=True)
class Parameter:
    """A parameter of a model. It is estimated if it has a prior, and is fixed otherwise.

    The value, the prior and the bounds are all in the same units, before any scaling. Here they
    are in percent a quarter, and the equations see the discount factor:

        Parameter("beta", 0.25, prior=Gamma(0.25, 0.1), scaling="1/(1 + x/100)")

    Args:
        name: The name in tables, posteriors and `Model.with_parameters`.
        value: The value at which the model is solved, and from which estimation starts.
        prior: The prior distribution, such as `Beta(0.5, 0.2)`.
        bounds: The least and the greatest value allowed. The prior is zero outside them, and is
            not renormalised.
        scaling: An expression in `x` that turns `value` into what the equations use.
        symbol: The name that the equations use, if that is not `name`.
        description: A few words for tables.

    Raises:
        ValueError: `value` is not a finite number within `bounds`, the bounds are not a pair in
            ascending order, or `prior` is not a prior.
    """

    name: str
    value: float
    _: KW_ONLY
    prior: Prior | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    scaling: str | None = None
    symbol: str | None = None
    description: str = ""

    def __post_init__(self) -> None:
        if not is_finite_number(self.value):
            raise ValueError(
                f"The parameter {self.name} must be a finite number, not {self.value!r:.60}."
            )
        if self.prior is not None and not isinstance(self.prior, Prior):
            raise ValueError(
                f"The prior of {self.name} must be one such as Beta(0.5, 0.2), not {self.prior!r}."
            )
        if not _is_interval(self.bounds):
            raise ValueError(
                f"The bounds of {self.name} must be (lower, upper), not {self.bounds!r:.60}."
            )
        lower, upper = map(float, self.bounds)
        self._check_bounds(lower, upper)
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "bounds", (lower, upper))

    def _check_bounds(self, lower: float, upper: float) -> None:
        """Refuse a value outside the bounds. The .mod reader overrides this, to follow Dynare."""
        if not lower <= self.value <= upper:
            raise ValueError(
                f"{self.name} = {float(self.value)} is outside its bounds, "
                f"{lower:.9g} to {upper:.9g}."
            )

    @property
    def fixed(self) -> bool:
        """Whether the parameter has no prior, and so is not estimated."""
        return self.prior is None


def _is_interval(bounds: Any) -> bool:
    """Tell whether this is a pair of numbers in ascending order. They may be infinite."""
    if not isinstance(bounds, Collection) or len(bounds) != 2:
        return False
    lower, upper = bounds
    are_numbers = all(is_finite_number(end) or end in (-math.inf, math.inf) for end in bounds)
    return are_numbers and lower <= upper


@dataclass(frozen=True)
class Shock:
    """A structural shock. It is normal with mean zero, and is independent from quarter to quarter.

    Args:
        name: The name that the equations use.
        sd: The standard deviation, as a number or as an expression in the parameters.
        changes: Later standard deviations, each under the first quarter in which it holds, as in
            `{"2008Q4": "sigma_news"}`. `sd` holds before the earliest of them.
        group: The heading under which figures stack the shock with others. Defaults to its name.
    """

    name: str
    sd: str | float = 1.0
    _: KW_ONLY
    changes: Mapping[str, str | float] = field(default_factory=dict)
    group: str = ""


@dataclass(frozen=True)
class Implicit:
    """A definition that has no closed form, and is found as the root of an equation.

    Newton's method solves for it at each set of parameter values, before the steady state:

        definitions={"x": Implicit("x*exp(x) = alpha", guess=0.5)}

    Args:
        equation: The equation that the value satisfies. It may use the parameters and any of the
            definitions, but no variable or shock.
        guess: The value from which the search starts.
    """

    equation: str
    guess: float


@dataclass(frozen=True)
class PseudoObservable:
    """A series that is reported like an observable but has no data, such as the output gap.

    Args:
        key: The series' name in results.
        expression: The series in model units. It is written like a measurement equation, so it
            may have leads and lags.
        rev_transform: A function that takes a path in model units as a NumPy array, and returns
            it in reporting units, as for an `Observable`. By default the two units are the same.
        name: A short label for tables and figures. Defaults to `key`.
        longname: A longer description.
        units: A label for the reporting units.
        four_quarter: How four reported quarters make one figure: "compound", "mean", "sum" or
            "last". The default is that of an `Observable`.
    """

    key: str
    expression: str
    _: KW_ONLY
    rev_transform: Callable[..., Any] | None = None
    name: str = ""
    longname: str = ""
    units: str = ""
    four_quarter: str | None = None
