"""Hold the series that come from one file, one stored vintage, or the bundled sample."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from observables.series import RawSeries

# Rate expectations have no built-in source, so they come from a file. They are known at once.
EXPECTATIONS_SUFFIX = "__OIS"


@dataclass(frozen=True)
class DataLayer:
    """The series from one source, with what was noticed in reading them.

    Attributes:
        label: What messages call the source.
        raw: The raw series by `ID__SOURCE`, and perhaps POPULATION_FORECAST.
        observed: The observables that are given in model units, by key.
        notes: What a reader of the results should know.
        warnings: What may be a mistake of the user's.
        unused: The headers of a file's other columns.
        archived: The names of the series that are vintages from ALFRED.
        undated: The names of the series that had no dates, and start in the first quarter that the
            user gave.
    """

    label: str
    raw: dict[str, RawSeries]
    observed: dict[str, RawSeries] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    archived: set[str] = field(default_factory=set)
    undated: set[str] = field(default_factory=set)


def observed_keys(layers: Iterable[DataLayer]) -> set[str]:
    """Return the keys of the observables that any of the layers gives in model units."""
    keys: set[str] = set()
    for layer in layers:
        keys.update(layer.observed)
    return keys
