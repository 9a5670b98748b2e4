"""Read `shocks` blocks, which give the covariances of the shocks and of the measurement errors.

A measurement error goes by the name of its endogenous variable.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from dsgepy.dynare.declarations import ENDOGENOUS, EXOGENOUS, Declarations
from dsgepy.dynare.statements import Statement
from dsgepy.dynare.values import Known, Unknown, Value, scalar, unknown_unless_finite
from dsgepy.spec.source_text import NAME, SourceText
from forecasts.validation import did_you_mean

Pair = tuple[str, str]

_OPTIONS = ("overwrite", "surprise", "learnt_in")
_ENTRY = re.compile(
    rf"(?P<word>var|corr)\s+(?P<name>{NAME})\s*(?:,\s*(?P<other>{NAME})\s*)?(?:=(?P<value>.*))?",
    re.DOTALL | re.IGNORECASE,
)


@dataclass
class Shocks:
    """What the `shocks` blocks have set so far.

    Attributes:
        sd: The standard deviation of each shock and measurement error that has been given one.
        covariances: The covariance of each pair, whether it was stated or implied by a `corr`.
        correlations: Each `corr` as it was last stated, whatever was set after it.
        given_as_correlation: The pairs whose present covariance comes from a `corr`.
        places: The file and line of the last entry that begins with each name.
        has_deterministic_paths: Whether any paths of shocks were skipped.
    """

    sd: dict[str, Value] = field(default_factory=dict)
    covariances: dict[Pair, Value] = field(default_factory=dict)
    correlations: dict[Pair, Value] = field(default_factory=dict)
    given_as_correlation: set[Pair] = field(default_factory=set)
    places: dict[str, str] = field(default_factory=dict)
    has_deterministic_paths: bool = False

    def copy(self) -> "Shocks":
        """Return a copy that later blocks do not change."""
        return Shocks(
            sd=dict(self.sd),
            covariances=dict(self.covariances),
            correlations=dict(self.correlations),
            given_as_correlation=set(self.given_as_correlation),
            places=dict(self.places),
            has_deterministic_paths=self.has_deterministic_paths,
        )

    def read(
        self, block: Statement, declarations: Declarations, evaluate: Callable[[SourceText], Value]
    ) -> None:
        """Apply one block. `evaluate` gives the value of an expression in it."""
        options = block.options()
        for name in options:
            if name not in _OPTIONS:
                raise block.text.error(
                    f"{name[:40]!r} is no option of shocks. {did_you_mean(name[:40], _OPTIONS)}"
                )
        if options.keys() - {"overwrite"}:  # The other options are for deterministic shocks.
            self.has_deterministic_paths = True
            return
        if "overwrite" in options:
            self.sd.clear()
            self.covariances.clear()
            self.correlations.clear()
            self.given_as_correlation.clear()

        correlations: dict[Pair, Value] = {}
        pending = None  # the name in a `var e;` that awaits its `stderr`, or its `periods`
        for item in block.items:
            word = _first_word(item)
            if word in ("periods", "values"):
                self.has_deterministic_paths = True
                pending = None
                continue
            if word == "stderr" and pending:
                sd = unknown_unless_finite(
                    evaluate(item.part(len("stderr"))), item, "the standard deviation"
                )
                self.sd[pending] = _apply(abs, sd)
                pending = None
                continue

            entry = _ENTRY.fullmatch(item)
            if pending or not entry or _lacks_value(entry):
                raise item.error(
                    "write 'var e = variance;', 'var e; stderr s;', 'var e, u = c;' "
                    "or 'corr e, u = r;'."
                )
            name = entry["name"]
            declarations.require(name, item, EXOGENOUS, ENDOGENOUS)
            self.places[name] = item.place
            if entry["value"] is None:
                pending = name
                continue

            value = unknown_unless_finite(evaluate(item.part(entry.start("value"))), item, "this")
            if entry["other"]:
                pair = ordered_pair(declarations, name, entry["other"], item)
                self.covariances[pair] = value  # For a `corr`, it is replaced after the block.
                self.given_as_correlation.discard(pair)
                if word == "corr":
                    correlations[pair] = value
            elif word == "corr":
                raise item.error("a correlation is between two names.")
            elif isinstance(value, Known) and value.number < 0:
                raise item.error("a variance below 0.")
            else:
                self.sd[name] = _apply(math.sqrt, value)
        if pending:
            raise block.items[-1].error(f"{pending} has no 'stderr' after it.")
        self._set_correlations(correlations)

    def _set_correlations(self, correlations: dict[Pair, Value]) -> None:
        """Turn a block's correlations into covariances, by the standard deviations at its end.

        As in Dynare, the correlations themselves are kept too, for estimation.
        """
        for pair, correlation in correlations.items():
            sd_a, sd_b = (self.sd.get(name, scalar(0)) for name in pair)
            self.covariances[pair] = _apply(lambda r, a, b: r * a * b, correlation, sd_a, sd_b)
            self.correlations[pair] = correlation
            self.given_as_correlation.add(pair)


def ordered_pair(declarations: Declarations, a: str, b: str, text: SourceText) -> Pair:
    """Check that these are two shocks or two variables, and put them in declaration order."""
    declarations.require(a, text, EXOGENOUS, ENDOGENOUS)
    declarations.require(b, text, declarations.kinds[a])
    if a == b:
        raise text.error(f"{a} cannot be paired with itself.")
    order = declarations.declaration_order
    return (a, b) if order[a] < order[b] else (b, a)


def _first_word(item: SourceText) -> str:
    """Return the letters that an item begins with, in lower case."""
    letters = re.match(r"[A-Za-z]+", item)
    return letters[0].lower() if letters else ""


def _lacks_value(entry: re.Match[str]) -> bool:
    """Tell whether an entry has no `= value` though it needs one, as all but `var e` do."""
    needs_value = entry["word"].lower() == "corr" or entry["other"] is not None
    return needs_value and entry["value"] is None


def _apply(function: Callable[..., float], *values: Value) -> Value:
    """Apply a function to the values' numbers, or return the first value that is unknown.

    The result counts as computed from the same parameters as the first value.
    """
    known = []
    for value in values:
        if isinstance(value, Unknown):
            return value
        known.append(value)
    return scalar(function(*(value.number for value in known)), known[0].inputs)
