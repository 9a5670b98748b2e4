"""Macroeconomic forecasting with DSGE models.

A forecast with bands takes three lines:

    model = dsgepy.load_model("m1002")
    results = dsgepy.forecast(model, dsgepy.load_data(model), draws=1000)
    results.table("forecast")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dsgepy import bytecode

if TYPE_CHECKING:
    from dsgepy.api.compare import compare
    from dsgepy.api.data import load_data, refresh_data
    from dsgepy.api.estimate import estimate, load_posterior
    from dsgepy.api.evaluate import evaluate
    from dsgepy.api.forecast import forecast
    from dsgepy.api.load_model import load_model
    from dsgepy.api.write import write_figures, write_report, write_tables
    from dsgepy.errors import SolutionError
    from dsgepy.estimation.posterior import Posterior
    from dsgepy.evaluation.results import Evaluation, open_evaluation
    from dsgepy.model.model import Model
    from dsgepy.spec.declarations import Implicit, Parameter, PseudoObservable, Shock
    from dsgepy.spec.priors import Beta, Gamma, InverseGamma, Normal, RootInverseGamma, Uniform
    from forecasts import Conditioning, LowerBound, Results, Scenario, open_results
    from forecasts.comparison import Comparison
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
_NAMES_BY_MODULE = {
    "dsgepy.api.compare": ["compare"],
    "dsgepy.api.data": ["load_data", "refresh_data"],
    "dsgepy.api.estimate": ["estimate", "load_posterior"],
    "dsgepy.api.evaluate": ["evaluate"],
    "dsgepy.api.forecast": ["forecast"],
    "dsgepy.api.load_model": ["load_model"],
    "dsgepy.api.write": ["write_figures", "write_report", "write_tables"],
    "dsgepy.errors": ["SolutionError"],
    "dsgepy.estimation.posterior": ["Posterior"],
    "dsgepy.evaluation.results": ["Evaluation", "open_evaluation"],
    "dsgepy.model.model": ["Model"],
    "dsgepy.spec.declarations": ["Implicit", "Parameter", "PseudoObservable", "Shock"],
    "dsgepy.spec.priors": [
        "Beta",
        "Gamma",
        "InverseGamma",
        "Normal",
        "RootInverseGamma",
        "Uniform",
    ],
    "forecasts": ["Conditioning", "LowerBound", "Results", "Scenario", "open_results"],
    "forecasts.comparison": ["Comparison"],
    "observables": ["Data", "DataSource", "Observable", "list_vintages"],
}
_PUBLIC_SUBMODULES = ("econometrics", "plots")

bytecode.protect_cache()  # This comes before any other import of ours.
import_module("dsgepy.own_packages").reserve_names()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("dsgepy-forecast")
    if name in _PUBLIC_SUBMODULES:
        return import_module(f"dsgepy.{name}")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'dsgepy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_SUBMODULES, "__version__"]
