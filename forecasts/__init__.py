"""From a request to results: the plan, each draw's outputs, the results file, tables and figures.

Most users reach this package through `dsgepy`. It sees a model only as a `Forecastable`.
"""

from forecasts.driver import run
from forecasts.folder import write_figures
from forecasts.interface import Conditioning, Forecastable, LowerBound, Outline, Solution
from forecasts.names import nearest, require_known
from forecasts.request import Request
from forecasts.results import Results, open_results
from forecasts.sample import loglik

__all__ = [
    "Conditioning",
    "Forecastable",
    "LowerBound",
    "Outline",
    "Request",
    "Results",
    "Solution",
    "loglik",
    "nearest",
    "open_results",
    "require_known",
    "run",
    "write_figures",
]
