"""Read the `estimated_params` block, and its companions `_init`, `_bounds` and `_remove`."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from dsgepy.dynare.declarations import ENDOGENOUS, EXOGENOUS, PARAMETER, Declarations
from dsgepy.dynare.omissions import Omissions
from dsgepy.dynare.shocks import ordered_pair
from dsgepy.dynare.statements import Statement, split_fields
from dsgepy.spec import priors
from dsgepy.spec.source_text import NAME, SourceText

# A key says what a value belongs to. It is (name,) for a declared parameter, ("stderr", name) for a
# standard deviation, and ("corr", a, b) or ("cov", a, b) for a correlation or a covariance.
LegendEntry = tuple[str, ...]

# These priors have a support that begins at 0, and are built from their mean and sd.
_POSITIVE_PRIORS: dict[str, Callable[[float, float], priors.Prior]] = {
    "gamma": priors.Gamma,
    "inv_gamma": priors.InverseGamma,
    "inv_gamma1": priors.InverseGamma,
    "inv_gamma2": priors.InverseGamma2,
    "weibull": priors.Weibull,
}
_PRIOR_SHAPES = ("beta", "normal", "uniform", *_POSITIVE_PRIORS)


def is_parameter(key: LegendEntry) -> bool:
    """Tell whether a key is that of a declared parameter."""
    return len(key) == 1


def is_stderr(key: LegendEntry) -> bool:
    """Tell whether a key is that of the standard deviation of a shock or measurement error."""
    return len(key) == 2


def is_pair(key: LegendEntry) -> bool:
    """Tell whether a key is that of a correlation or a covariance."""
    return len(key) == 3


@dataclass
class Entry:
    """One line of `estimated_params`. A number that the line does not give is NaN.

    Attributes:
        place: Its file and line.
        initial_value: Where the search for the mode begins.
        lower: The lower bound.
        upper: The upper bound.
        prior: The prior, or None for maximum likelihood.
        prior_mean: The mean of the prior.
    """

    place: str
    initial_value: float
    lower: float
    upper: float
    prior: priors.Prior | None = None
    prior_mean: float = math.nan


class EstimatedParams:
    """What a file estimates.

    Attributes:
        entries: The estimated parameters, standard deviations and correlations.
        use_calibration: Whether a missing initial value is taken from the calibration.
        dsge_prior_weight: The line that estimates the weight of a DSGE-VAR, if there is one. That
            is not supported.
    """

    def __init__(self, declarations: Declarations, omissions: Omissions) -> None:
        self.entries: dict[LegendEntry, Entry] = {}
        self.use_calibration = False
        self.dsge_prior_weight: SourceText | None = None
        self._declarations = declarations
        self._omissions = omissions

    def read(self, block: Statement, evaluate: Callable[[SourceText], float]) -> None:
        """Apply one block to the entries. `evaluate` gives the value of an expression in it."""
        options = block.options()
        if "use_calibration" in options:
            self.use_calibration = True
        if "overwrite" in options:
            self.entries.clear()
        for item in block.items:
            if item.names()[:1] == ["dsge_prior_weight"]:
                self.dsge_prior_weight = item
                continue
            key, fields = self._split_key(item)
            shape_index = _shape_index(fields)
            numbers = [math.nan] * len(fields)
            for index, field in enumerate(fields):
                if field and index != shape_index:
                    numbers[index] = evaluate(field)

            if block.keyword != "estimated_params":
                self._amend(block.keyword, key, numbers, item)
            elif key in self.entries:
                raise item.error(f"{' '.join(key)} is listed twice.")
            elif shape_index is None:
                self.entries[key] = _entry(item, numbers)
            else:
                shape = fields[shape_index].lower().removesuffix("_pdf")
                after = numbers[shape_index + 1 :]
                self.entries[key] = _entry_with_prior(item, numbers[:shape_index], shape, after)
                self._record_unused_numbers(" ".join(key), shape, after)

    def _record_unused_numbers(self, name: str, shape: str, after: list[float]) -> None:
        """Record those of the numbers after a prior's shape that have no effect."""
        _, _, third, fourth, scale = _padded(after, 5)
        if shape == "uniform" and math.isnan(third) != math.isnan(fourth):
            self._omissions.skipped.append(
                f"the one end that is given for the uniform prior of {name} "
                "(as in Dynare, its mean and s.d. give both ends)"
            )
        if shape in _POSITIVE_PRIORS and math.isfinite(fourth):
            self._omissions.skipped.append(
                f"the fourth number of the prior of {name} (as in Dynare, it has no upper end)"
            )
        if not math.isnan(scale):
            self._omissions.add_unused("the scale of the proposal for", [name])

    def _split_key(self, item: SourceText) -> tuple[LegendEntry, list[SourceText]]:
        """Split a line into the key of what it estimates, and its remaining fields."""
        first, *fields = split_fields(item)
        match = re.fullmatch(rf"(stderr|corr)\s+({NAME})", first, re.IGNORECASE)
        if not match:
            name = " ".join(first.split())
            self._declarations.require(name, item, PARAMETER)
            return (name,), fields
        word, name = match.groups()
        if word.lower() == "stderr":
            self._declarations.require(name, item, EXOGENOUS, ENDOGENOUS)
            return ("stderr", name), fields
        other = str(fields[0]) if fields else ""
        pair = ordered_pair(self._declarations, name, other, item)
        return ("corr", *pair), fields[1:]

    def _amend(
        self, keyword: str, key: LegendEntry, numbers: list[float], item: SourceText
    ) -> None:
        """Apply a line of one of the companion blocks to an existing entry."""
        if key not in self.entries:
            raise item.error(f"{' '.join(key)} is not in an estimated_params block above.")
        entry = self.entries[key]
        if keyword == "estimated_params_remove":
            del self.entries[key]
        elif keyword == "estimated_params_init" and len(numbers) == 1:
            entry.initial_value = numbers[0]
        elif keyword == "estimated_params_bounds" and len(numbers) == 2:
            entry.lower, entry.upper = numbers
        else:
            raise item.error("write 'name, start;' or 'name, lower, upper;', as the block asks.")


def truncated(entry: Entry, probability: float) -> Entry:
    """Narrow an entry's bounds so that they cut `probability` off each tail of its prior.

    This is Dynare's `prior_trunc`. As there, the density is not renormalised.
    """
    if entry.prior is None:
        return entry
    distribution = priors.scipy_distribution(entry.prior)
    lower, upper = distribution.ppf([probability, 1 - probability]).tolist()
    # A bound that is not given is NaN, which max and min ignore as their second argument.
    return replace(entry, lower=max(lower, entry.lower), upper=min(upper, entry.upper))


def _shape_index(fields: list[SourceText]) -> int | None:
    """Find the field that gives the prior's shape, such as `beta_pdf`."""
    for index, field in enumerate(fields):
        if field.lower().endswith("_pdf"):
            return index
    return None


def _entry(item: SourceText, numbers: list[float]) -> Entry:
    """Make an entry with no prior, from no number, an initial value, or that and two bounds."""
    if len(numbers) not in (0, 1, 3):
        raise _malformed(item)
    initial_value, lower, upper = _padded(numbers, 3)
    return Entry(item.place, initial_value, lower, upper)


def _entry_with_prior(
    item: SourceText, before: list[float], shape: str, after: list[float]
) -> Entry:
    """Make an entry from the numbers before and after the prior's shape.

    Those after it are the prior's mean and standard deviation, and optionally its third and fourth
    parameters and the scale of the proposal. The scale is not used.
    """
    entry = _entry(item, before)
    if not 2 <= len(after) <= 5:
        raise _malformed(item)
    mean, sd, third, fourth = _padded(after, 4)
    try:
        entry.prior, entry.prior_mean = _prior(shape, mean, sd, third, fourth)
    except (ValueError, OverflowError, ZeroDivisionError) as error:
        raise item.error(str(error)) from None
    if isinstance(entry.prior, priors.Normal):
        # The third and fourth parameters truncate a normal prior, so they tighten the bounds.
        if math.isnan(entry.lower) or third > entry.lower:
            entry.lower = third
        if math.isnan(entry.upper) or fourth < entry.upper:
            entry.upper = fourth
    return entry


def _prior(
    shape: str, mean: float, sd: float, third: float, fourth: float
) -> tuple[priors.Prior, float]:
    """Build a prior, and return it with its mean.

    The third and fourth parameters are the lower and upper ends of the support, or NaN for the
    usual ones. `mean` and `sd` are those of the prior on that support.
    """
    if shape == "normal":
        return priors.Normal(mean, sd), mean
    if shape == "uniform":
        lower, upper = _uniform_support(mean, sd, third, fourth)
        return priors.Uniform(lower, upper), (lower + upper) / 2

    lower = 0.0 if math.isnan(third) else third
    base: priors.Prior
    if shape == "beta":
        upper = 1.0 if math.isnan(fourth) else fourth
        width = upper - lower
        if not width > 0:
            raise ValueError("a beta prior's upper end must lie above its lower one.")
        base = priors.Beta((mean - lower) / width, sd / width)
    elif shape in _POSITIVE_PRIORS:
        width = 1.0
        base = _POSITIVE_PRIORS[shape](mean - lower, sd)
    else:
        choices = ", ".join(f"{name}_pdf" for name in _PRIOR_SHAPES)
        raise ValueError(f"{shape[:40]}_pdf is no prior. Choose from: {choices}.")
    if lower == 0 and width == 1:
        return base, mean
    return priors.Shifted(lower, width, base), mean


def _uniform_support(mean: float, sd: float, third: float, fourth: float) -> tuple[float, float]:
    """Return the two ends of a uniform prior, which is given either by them or by its moments."""
    has_ends = not (math.isnan(third) or math.isnan(fourth))
    if not has_ends and not (math.isnan(mean) or math.isnan(sd)):
        half_width = math.sqrt(3) * sd
        return mean - half_width, mean + half_width
    if not (has_ends and math.isnan(mean) and math.isnan(sd)):
        raise ValueError(
            "give a uniform prior its mean and sd, or leave those empty and give its two ends."
        )
    return third, fourth


def _padded(numbers: list[float], length: int) -> list[float]:
    """Return the first `length` numbers, with NaN for any that are missing."""
    return (numbers + [math.nan] * length)[:length]


def _malformed(item: SourceText) -> ValueError:
    return item.error(
        "write 'name, [start, [lower, upper,]] shape, mean, sd;', "
        "or with no prior 'name, start[, lower, upper];'."
    )
