"""Write figures, the report and tables."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import forecasts
from dsgepy.estimation.posterior import Posterior
from forecasts import Results
from observables import Data


def write_figures(
    results: Results | Posterior | Data,
    folder: str | PathLike[str] | None = None,
    variables: Sequence[str] | None = None,
    format: str = "png",
) -> list[Path]:
    """Draw a forecast's results, a posterior, or data, and return the files' paths."""
    if isinstance(results, Results):
        return forecasts.write_figures(results, folder, variables)
    if not isinstance(results, Posterior | Data):
        raise ValueError(f"Figures are drawn from a forecast's results, a posterior or data, not {results!r:.60}.")
    if folder is None:
        raise ValueError("Name a folder for the figures.")
    if isinstance(results, Data):
        from forecasts.figures import data_figure

        return forecasts.save_figures([("data", data_figure(results, variables))], folder)
    from dsgepy.estimation.figures import draw_all

    return forecasts.save_figures(draw_all(results, variables), folder)


def write_report(
    results: Results,
    path: str | PathLike[str] | None = None,
    variables: Sequence[str] | None = None,
    figures: bool = True,
) -> Path:
    """Write a forecast's report as one HTML file, and return its path."""
    raise NotImplementedError


def write_tables(results: Results | Posterior, path: str | PathLike[str]) -> Path:
    """Write the tables of a forecast or a posterior as .xlsx or .tex, and return the path."""
    raise NotImplementedError
