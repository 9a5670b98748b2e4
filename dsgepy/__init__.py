"""Macroeconomic forecasting with DSGE models.

model = dsgepy.load_model("m1002")
results = dsgepy.forecast(model, dsgepy.load_data(model), draws=1000)
results.table("forecast")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsgepy.api import forecast, load_data, load_model
    from dsgepy.errors import SolutionError
    from dsgepy.model import Model
    from dsgepy.parts import Implicit, Parameter, PseudoObservable, Shock
    from dsgepy.priors import Beta, Gamma, Normal, RootInverseGamma, Uniform
    from forecasts import Conditioning, LowerBound, Results, open_results, write_figures
    from observables import Data, Observable

__all__ = [
    "Beta",
    "Conditioning",
    "Data",
    "Gamma",
    "Implicit",
    "LowerBound",
    "Model",
    "Normal",
    "Observable",
    "Parameter",
    "PseudoObservable",
    "Results",
    "RootInverseGamma",
    "Shock",
    "SolutionError",
    "Uniform",
    "forecast",
    "load_data",
    "load_model",
    "open_results",
    "write_figures",
]

# A name is imported on first use, so that `dsgepy --help` loads no numerical library.
_HOMES = ("dsgepy.errors", "dsgepy.priors", "dsgepy.parts", "forecasts", "dsgepy.api")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(home), name):
            return getattr(module, name)
    raise AttributeError(f"module 'dsgepy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
