"""Hold and check what a user asks of a forecast."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from forecasts.spec.scenario import Scenario
from forecasts.validation import is_finite_number, require_known, true_or_false, whole_number

MEAN_SMOOTHERS = ("koopman", "hamilton")
SIMULATION_SMOOTHERS = ("durbin_koopman", "carter_kohn")
MAX_HORIZON = 2000
MAX_DRAWS = 10_000_000
_MAX_SCENARIOS = 1000


@dataclass(frozen=True)
class ForecastRequest:
    """The options that decide a forecast's numbers, apart from the model and the data.

    The fields are the arguments of `dsgepy.forecast`, which describes them. Once the request is
    made, its sequences are tuples and `smoother` is never None. What depends on the model is
    checked later, by `make_plan`.
    """

    outputs: Sequence[str] = ("history", "forecast")
    variables: Sequence[str] | None = None
    cond: str = "none"
    nowcast: Mapping[str, float] | None = None
    draws: int | None = None
    zlb: bool = True
    smoother: str | None = None
    horizon: int = 60
    seed: int = 0
    shockdec_draws: bool = False
    scenarios: Sequence[Scenario] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "outputs", _as_names("outputs", self.outputs))
        if len(self.scenarios) > _MAX_SCENARIOS:
            raise ValueError(
                f"A run may have at most {_MAX_SCENARIOS:,} scenarios, not {len(self.scenarios):,}."
            )
        _require_distinct_names(self.scenarios)
        object.__setattr__(self, "scenarios", tuple(self.scenarios))
        require_known("cond", self.cond, ("none", "semi", "full"))

        if self.smoother is None:
            default = "koopman" if self.draws is None else "durbin_koopman"
            object.__setattr__(self, "smoother", default)
        require_known("smoother", self.smoother, MEAN_SMOOTHERS + SIMULATION_SMOOTHERS)

        for name in ("zlb", "shockdec_draws"):
            object.__setattr__(self, name, true_or_false(name, getattr(self, name)))
        if self.shockdec_draws and (self.draws is None or "shockdec" not in self.outputs):
            raise ValueError(
                "To keep the decomposition's draws, ask for draws and for the output 'shockdec'."
            )

        if self.variables is not None:
            object.__setattr__(self, "variables", _as_names("variables", self.variables))
        object.__setattr__(self, "nowcast", _as_nowcast(self.nowcast, self.cond))
        if self.draws is not None:
            object.__setattr__(self, "draws", whole_number("draws", self.draws, 1, MAX_DRAWS))
        object.__setattr__(self, "horizon", whole_number("horizon", self.horizon, 1, MAX_HORIZON))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0))


def _as_names(argument: str, names: Iterable[str]) -> tuple[str, ...]:
    """Convert one name or several to a tuple with no repeats."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        listed = [names]
    else:
        listed = list(names)
    if not listed or not all(isinstance(name, str) for name in listed):
        raise ValueError(f"{argument} must be a list of one or more names, not {names!r}.")
    return tuple(dict.fromkeys(map(str, listed)))


def _require_distinct_names(scenarios: Sequence[Scenario]) -> None:
    names = [scenario.name for scenario in scenarios]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"Two scenarios are called {name!r}. Give each its own name.")


def _as_nowcast(nowcast: Mapping[str, float] | None, cond: str) -> dict[str, float] | None:
    """Convert a nowcast to a dict of floats, or to None if it is empty."""
    if nowcast is None:
        return None
    if not hasattr(nowcast, "items"):
        raise ValueError(
            f"nowcast must map observables to numbers, such as {{'obs_gdp': 2.1}}, not {nowcast!r}."
        )
    values: dict[str, float] = {}
    for key, value in nowcast.items():
        if not is_finite_number(value):
            raise ValueError(f"The nowcast of {key} must be a finite number, not {value!r:.40}.")
        if cond == "none":
            raise ValueError(
                f"The nowcast of {key} would not be used. Set cond to 'full' to condition on it."
            )
        values[key] = float(value)
    return values or None
