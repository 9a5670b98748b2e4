"""From raw levels, whatever their source, to model units."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from observables.data import Data, quarter
from observables.observable import Observable
from observables.transforms import hp_trend

_POPULATION = "CNP16OV__FRED"


def quarterly_means(monthly: pd.DataFrame) -> pd.DataFrame:
    """Means by quarter. One month may be missing inside a series, but its first and last quarters must be whole."""
    quarters = monthly.index.asfreq("Q")
    spanned = (monthly.ffill().notna() & monthly.bfill().notna()).groupby(quarters).sum()
    by_quarter = monthly.groupby(quarters)
    return by_quarter.mean().where((spanned == 3) & (by_quarter.count() >= 2))


def to_model_units(observables: Iterable[Observable], levels: pd.DataFrame, start: str | None = None) -> Data:
    """Run each observable's forward transform on quarterly levels, whose columns are named `ID__SOURCE`.

    An observable is missing throughout if `levels` lacks one of its inputs. The data run from `start`
    to the last quarter that has any. The population's trend is fitted from two quarters before `start`.
    """
    levels = Data(levels, source="levels").frame
    first = levels.index[0] if start is None else quarter(start)
    population = _trend(levels[_POPULATION].loc[first - 2 :]) if _POPULATION in levels else None
    columns = {each.key: _forward(each, levels, population) for each in observables}
    frame = pd.DataFrame(columns, index=levels.index).loc[first:]
    if frame.isna().all(axis=None):
        raise ValueError(
            f"The levels give no value of any observable ({', '.join(columns)}). "
            f"They hold: {', '.join(levels.columns)}."
        )
    frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
    return Data(frame, None if population is None else np.log(population).diff(), source="levels")


def _trend(population: pd.Series) -> pd.Series:
    population = population.loc[population.first_valid_index() : population.last_valid_index()]
    if not (population > 0).all():
        raise ValueError(f"{_POPULATION} is missing or not positive in {(population > 0).idxmin()}.")
    return hp_trend(population)


def _forward(observable: Observable, levels: pd.DataFrame, population: pd.Series | None) -> pd.Series | float:
    if observable.fwd_transform is None or not set(observable.input_series) <= set(levels.columns):
        return np.nan
    inputs = levels[list(observable.input_series)].rename(columns=lambda name: name.rpartition("__")[0])
    if _POPULATION in observable.input_series:
        inputs = inputs.assign(population=population)
    try:
        return pd.Series(observable.fwd_transform(inputs), index=levels.index)
    except Exception as error:
        raise ValueError(
            f"The fwd_transform of {observable.key} failed: {type(error).__name__}: {error}. "
            f"It was given the columns {', '.join(inputs.columns)}."
        ) from error
