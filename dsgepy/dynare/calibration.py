"""Hold the values that a file's statements have set, and compare them at two points of the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from dsgepy.dynare.shocks import Shocks
from dsgepy.dynare.values import Known, Unknown, Value

_Key = TypeVar("_Key")


@dataclass
class Calibration:
    """The values that the statements have set, up to some point in the file.

    Attributes:
        parameters: The value of each parameter that has been assigned one.
        initval: The initial values of endogenous and exogenous variables.
        shocks: What the `shocks` blocks have set.
        check_steady_state: False once a command has had the option `nocheck`.
    """

    parameters: dict[str, Value] = field(default_factory=dict)
    initval: dict[str, Value] = field(default_factory=dict)
    shocks: Shocks = field(default_factory=Shocks)
    check_steady_state: bool = True

    def copy(self) -> "Calibration":
        """Return a copy that later statements do not change."""
        return Calibration(
            parameters=dict(self.parameters),
            initval=dict(self.initval),
            shocks=self.shocks.copy(),
            check_steady_state=self.check_steady_state,
        )

    def changes_since(self, old: "Calibration") -> list[str]:
        """Name the parameters, variables, shocks and pairs of shocks whose values differ."""
        names = _differing_keys(old.parameters, self.parameters)
        names += _differing_keys(old.initval, self.initval)
        names += _differing_keys(old.shocks.sd, self.shocks.sd)
        pairs = _differing_keys(old.shocks.covariances, self.shocks.covariances)
        pairs += _differing_keys(old.shocks.correlations, self.shocks.correlations)
        for a, b in dict.fromkeys(pairs):
            moment = "corr" if (a, b) in self.shocks.given_as_correlation else "cov"
            names.append(f"{moment}({a}, {b})")
        return names

    def known_or(self, old: "Calibration") -> "Calibration":
        """Return a copy in which what has become unknown keeps its `old` value.

        The variances and covariances must agree with one another, so they are kept all together.
        """
        shocks = self.shocks
        if any(isinstance(x, Unknown) for x in [*shocks.sd.values(), *shocks.covariances.values()]):
            shocks = old.shocks
        return Calibration(
            parameters=old.parameters | _known(self.parameters),
            initval=old.initval | _known(self.initval),
            shocks=shocks.copy(),
            check_steady_state=self.check_steady_state,
        )


def _known(values: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value for name, value in values.items() if isinstance(value, Known)}


def _differing_keys(old: Mapping[_Key, Value], new: Mapping[_Key, Value]) -> list[_Key]:
    """List the keys whose values differ. An unknown value equals only itself."""

    def comparable(value: Value | None) -> object:
        return value.number if isinstance(value, Known) else value

    return [key for key in {**old, **new} if comparable(old.get(key)) != comparable(new.get(key))]
