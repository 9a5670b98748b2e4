"""Describe a model as far as a forecast needs to know it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from forecasts.spec.solution import Solution, Variant
from observables import Observable
from statespace.simd import Array


@dataclass(frozen=True)
class LowerBound:
    """A floor under an observable in forecasts, such as the policy rate's zero lower bound.

    In a quarter where the observable would fall below `floor`, `shock` is set so that it just
    reaches it. Agents do not foresee this, so their expectations may still lie below the floor.
    The bound applies neither to the history nor to a conditioning quarter.

    The arguments are checked when the bound is given to a model.

    Args:
        observable: The key of the observable.
        floor: Its lowest value, in model units. For a rate that the model measures in percent a
            quarter, 0.13% a year is `0.13 / 4`.
        shock: The name of the shock that enforces the floor. It must move the observable in the
            same quarter.

    Attributes:
        observable: The key of the bounded observable.
        floor: Its lowest value, in model units.
        shock: The name of the shock that enforces the floor.
    """

    observable: str
    floor: float
    shock: str


@dataclass(frozen=True)
class Conditioning:
    """The observable that dates the end of history, and those that are known a quarter later.

    Args:
        anchor: The key of an observable, usually GDP. History ends with the last quarter in which
            it has a value. With `cond`, that quarter is the conditioning quarter instead if it
            lacks most of the other series.
        semi: The key or keys of the observables whose values in the next quarter a forecast with
            `cond="semi"` uses. They are usually financial series.
        full: The key or keys of those that `cond="full"` uses as well.

    Attributes:
        anchor: The key of the observable that dates the end of history.
        semi: The keys that `cond="semi"` uses, as a tuple.
        full: The keys that `cond="full"` adds, as a tuple.
    """

    anchor: str
    semi: Sequence[str] = ()
    full: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("semi", "full"):
            keys = getattr(self, name)
            if isinstance(keys, str):
                keys = [keys]
            object.__setattr__(self, name, tuple(keys))


@dataclass(frozen=True)
class ModelInfo:
    """A model's names and conventions, which suffice to check a request without solving it.

    Attributes:
        name: The model's name in messages and reports.
        fingerprint: A hash that changes with the equations, and not with the parameters' values.
        extras: Text for what else decides a run's numbers, such as the pseudo-observables'
            expressions. Results files hold a hash of it.
        parameters: The value of every parameter, in the order that `SolvableModel.solve` takes.
        observables: The series that have data.
        pseudo_observables: The series that are reported but have no data.
        states: The model's variables, as series that can be reported.
        shocks: The name of each shock, and the group that it belongs to.
        measured_with_error: The keys of the observables that have measurement error.
        presample: The number of leading quarters that are filtered but not summed in a likelihood.
        outliers: By observable, the quarters that the filter treats as missing.
        conditioning: What dates the end of history. With None, it ends with the last data.
        lower_bound: The floor in forecasts, if there is one.
        headline: The keys of the series that summaries and figures show by default.
        notes: What every run should tell the user about the model.
        reports_presample: Whether histories and decompositions include the presample.
        demean: Whether the mean of each observable's data replaces its steady state.
        featured: The keys of the output gap and the natural rate, where the model has them.
        origin: The `source` and `defines` that the model was loaded from.
        no_data: Why the model cannot be taken to data, or "" if it can.
    """

    name: str
    fingerprint: str
    extras: str
    parameters: Mapping[str, float]
    observables: tuple[Observable, ...]
    pseudo_observables: tuple[Observable, ...]
    states: tuple[Observable, ...]
    shocks: Mapping[str, str]
    measured_with_error: tuple[str, ...]
    presample: int
    outliers: Mapping[str, tuple[pd.Period, ...]]
    conditioning: Conditioning | None
    lower_bound: LowerBound | None
    headline: tuple[str, ...]
    notes: tuple[str, ...]
    reports_presample: bool = False
    demean: bool = False
    featured: tuple[str, ...] = ()
    origin: Mapping[str, object] | None = None
    no_data: str = ""

    @property
    def series(self) -> tuple[Observable, ...]:
        """All that can be reported, in the order of the rows of `Solution.loadings`."""
        return self.observables + self.pseudo_observables + self.states

    @property
    def transforms(self) -> list[object]:
        """The series' forward and reverse transforms, which may be the user's own functions."""
        functions: list[object] = []
        for series in self.series:
            functions += [series.fwd_transform, series.rev_transform]
        return functions


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Draws of some of a model's parameters, which a run uses instead of the model's own values.

    Attributes:
        names: The parameters that are drawn.
        values: (draws, names). A posterior mode has no rows, as it is set in the model itself.
        origin: Where the draws come from, as JSON for the run's metadata.
        notes: What the run should tell the user about them.
        warnings: The reasons to doubt them, which the run repeats as its own warnings.
    """

    names: tuple[str, ...]
    values: Array
    origin: Mapping[str, object]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


class SolvableModel(Protocol):
    """The part of dsgepy's `CompiledModel` that a forecast uses."""

    @property
    def info(self) -> ModelInfo:
        """What is known of the model without solving it."""

    def solve(self, theta: Array | None = None) -> Solution:
        """Solve the model at its own parameter values, or at `theta`, which holds all of them."""

    def variant(
        self, rule: str | None, equation: str, announced: Sequence[str], quarters: int
    ) -> Variant:
        """Return the model as a scenario changes it.

        Args:
            rule: The name or text of an equation that replaces `equation`, or None.
            equation: The name of one of the model's equations.
            announced: The shocks of which agents may get news.
            quarters: The number of quarters that the news covers, the present one included.
        """
