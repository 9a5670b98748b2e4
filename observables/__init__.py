"""Raw series to model units, and model units to reporting units."""

from observables.bundled import bundled_sample
from observables.data import Data, quarter
from observables.files import read_data
from observables.levels import to_model_units
from observables.observable import Observable
from observables.reporting import Reporter
from observables.transforms import aggregate_growth, aggregate_growth_of_level, annual_growth, annual_rate, log_growth

__all__ = [
    "Data",
    "Observable",
    "Reporter",
    "aggregate_growth",
    "aggregate_growth_of_level",
    "annual_growth",
    "annual_rate",
    "bundled_sample",
    "log_growth",
    "quarter",
    "read_data",
    "to_model_units",
]
