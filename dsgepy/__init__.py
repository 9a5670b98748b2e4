"""Macroeconomic forecasting with DSGE models.

model = dsgepy.load_model("m1002")
results = dsgepy.forecast(model, dsgepy.load_data(model), draws=1000)
results.table("forecast")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsgepy.api import estimate, forecast, load_posterior
    from dsgepy.comparing import Comparison, compare
    from dsgepy.data import load_data, refresh_data
    from dsgepy.errors import SolutionError
    from dsgepy.estimation.posterior import Posterior
    from dsgepy.evaluating import Evaluation, evaluate, open_evaluation
    from dsgepy.loading import load_model
    from dsgepy.model import Model
    from dsgepy.output import write_figures, write_report, write_tables
    from dsgepy.parts import Implicit, Parameter, PseudoObservable, Shock
    from dsgepy.priors import Beta, Gamma, InverseGamma, Normal, RootInverseGamma, Uniform
    from forecasts import Conditioning, LowerBound, Results, Scenario, open_results
    from observables import Data, DataSource, Observable, list_vintages

__all__ = [
    "Beta",
    "Comparison",
    "Conditioning",
    "Data",
    "DataSource",
    "Evaluation",
    "Gamma",
    "Implicit",
    "InverseGamma",
    "LowerBound",
    "Model",
    "Normal",
    "Observable",
    "Parameter",
    "Posterior",
    "PseudoObservable",
    "Results",
    "RootInverseGamma",
    "Scenario",
    "Shock",
    "SolutionError",
    "Uniform",
    "compare",
    "estimate",
    "evaluate",
    "forecast",
    "list_vintages",
    "load_data",
    "load_model",
    "load_posterior",
    "open_evaluation",
    "open_results",
    "refresh_data",
    "write_figures",
    "write_report",
    "write_tables",
]

# A name is imported on first use, so that `dsgepy --help` loads no numerical library.
_HOMES = (
    *(
        f"dsgepy.{x}"
        for x in ("errors", "priors", "parts", "loading", "api", "data", "output", "comparing", "evaluating")
    ),
    "forecasts",
    "observables",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(home), name):
            return getattr(module, name)
    raise AttributeError(f"module 'dsgepy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
