"""Write the notes on what an evaluation's data hold, and on what it leaves out of them."""

import difflib
import warnings

import pandas as pd

from dsgepy.evaluation.schedule import mid_quarter
from dsgepy.model.compiled import CompiledModel
from observables import Data
from observables.pipeline import delayed_at, given_in_model_units
from observables.series import RawSeries


def pseudo_real_time_notes(model: CompiledModel, data: Data, origins: pd.PeriodIndex) -> list[str]:
    """Say in what ways one data set, cut at each origin, differs from vintages."""
    notes = [
        "Pseudo real time: one data set is cut at each origin, "
        "so it holds revisions that came later."
    ]
    in_model_units = given_in_model_units(data)
    if in_model_units:
        notes.append(
            "These came in model units, so any trend or mean in them may use later data: "
            f"{', '.join(in_model_units)}."
        )
    observables = list(model.observables.values())
    for origin in origins:
        if "GDP__FRED" in delayed_at(mid_quarter(origin), origin - 1, data, observables):
            notes.append(
                f"A shutdown held up the GDP of {origin - 1}, so the origin {origin} lies late in "
                "its quarter."
            )
        lacking = delayed_at(origin.end_time.date(), origin - 1, data, observables)
        if lacking:
            notes.append(
                f"The origin {origin} is without {', '.join(lacking)} in {origin - 1}, "
                "which came out after it."
            )
    return notes


def population_notes(
    newest: Data, population: RawSeries | None, needs_population: bool, per_head: list[str]
) -> list[str]:
    """Say whether the population that the user gave is used, and whether growth is per head."""
    notes = []
    if population and not needs_population:
        notes.append(f"The population ({population.origin}) is not used: no series is per head.")
    elif population and newest.population_growth is not None:
        notes.append(
            f"The population ({population.origin}) is not used where the data have their own."
        )
    elif population:
        notes.append(
            f"The population ({population.origin}) is cut at each origin, "
            "and holds later revisions."
        )
    if per_head:
        notes.append("The data have no population, so growth is per head.")
    return notes


def unused_column_notes(models: list[CompiledModel], data: Data) -> list[str]:
    """Name the columns that no model observes, and warn of those that seem to be misspelt."""
    keys = [key for model in models for key in model.observables]
    unused = [name for name in data.frame if name not in keys]
    absent = {key.lower(): key for key in keys if key not in data.frame}
    notes = []
    if unused:
        notes.append(f"Not used, as no model observes them: {', '.join(unused)}.")
    for name in unused:
        similar = difflib.get_close_matches(name[:100].lower(), absent, n=1, cutoff=0.8)
        if similar:
            notes.append(f"The column {name!r} is not used. Did you mean {absent[similar[0]]!r}?")
            warnings.warn(notes[-1], stacklevel=1)
    return notes


def exclusion_notes(exclude: list[str], first: pd.Period, last: pd.Period) -> list[str]:
    """Say so if the excluded quarters all lie outside those from `first` to `last`."""
    if exclude and not any(str(first) <= date <= str(last) for date in exclude):
        return [f"`exclude` leaves nothing out, as the forecasts run from {first + 1} to {last}."]
    return []
