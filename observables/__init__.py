"""This package turns raw series into model units, and model units into reporting units.

Read `observable` and `data` first, which define the two public classes. Then read `transforms` and
`reverse` for the changes of units, and `series` for a raw series and its quarterly means. Raw
series come from the user's files (`readers`), from storage (`raw`) or from downloads (`sources`),
and `pipeline` combines them into a model's data. `spacing`, `time_zones` and `text` judge the dates
and names of files and DataFrames alike.
"""

from observables.data import Data
from observables.observable import Observable
from observables.pipeline.forward import to_model_units
from observables.raw.vintage_store import list_vintages
from observables.sources.custom import DataSource
from observables.transforms import (
    aggregate_growth,
    aggregate_growth_of_level,
    annual_growth,
    annual_rate,
    log_growth,
)

__all__ = [
    "Data",
    "DataSource",
    "Observable",
    "aggregate_growth",
    "aggregate_growth_of_level",
    "annual_growth",
    "annual_rate",
    "list_vintages",
    "log_growth",
    "to_model_units",
]
