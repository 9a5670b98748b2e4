"""From a request to results: the plan, each draw's outputs, the results file, tables and figures.

Most users reach this package through `dsgepy`. It sees a model only as a `Forecastable`.
"""

from forecasts.driver import run
from forecasts.folder import own_figures, save_figures, write_figures
from forecasts.interface import Conditioning, Forecastable, LowerBound, Outline, ParameterDraws, Solution
from forecasts.names import nearest, require_known
from forecasts.request import Request, whole_number
from forecasts.results import Results, open_results
from forecasts.sample import Likelihood, in_model_terms
from forecasts.scenarios.scenario import Scenario

__all__ = [
    "Conditioning",
    "Forecastable",
    "Likelihood",
    "LowerBound",
    "Outline",
    "ParameterDraws",
    "Request",
    "Results",
    "Scenario",
    "Solution",
    "in_model_terms",
    "nearest",
    "open_results",
    "own_figures",
    "require_known",
    "run",
    "save_figures",
    "whole_number",
    "write_figures",
]
