"""The result of an evaluation, as users see it."""

import copy
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from dsgepy.evaluation import storage, tables
from dsgepy.evaluation.request import OUTCOMES, excluded_quarters
from forecasts.validation import as_path, require_known

TABLES = ("scores", "tests", "pits", "forecasts", "estimates")
_AGGREGATIONS = {"scores": tables.scores, "tests": tables.tests, "pits": tables.pits}


class Evaluation:
    """A model's track record: its forecasts from past origins, and those of its competitors.

    `evaluate` and `open_evaluation` make one.
    """

    def __init__(self, contents: storage.Contents, folder: Path | None) -> None:
        self._contents = contents
        self._folder = folder

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of the record of what made the evaluation, as nested dicts and lists.

        The keys are `run`, `created`, `package_version`, `models`, `data_hash`, `request`,
        `real_time`, `data`, `days`, `variables`, `failures`, `notes`, `warnings` and `command`.
        """
        return copy.deepcopy(dict(self._contents.metadata))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know, such as any use of data that came after an origin."""
        return tuple(self._contents.metadata["notes"])

    @property
    def failures(self) -> dict[str, str]:
        """The reason why each failed origin is left out for every competitor, by its quarter."""
        return dict(self._contents.metadata["failures"])

    @property
    def folder(self) -> Path | None:
        """The folder in which the evaluation is stored, or None if it was given no `out`."""
        return self._folder

    def table(
        self,
        name: str = "scores",
        *,
        outcomes: str | None = None,
        exclude: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Compute one of the evaluation's tidy tables.

        Forecasts and their errors are in reporting units. Horizon 1 is the quarter after an
        origin's history. The tables are:

        - "scores", by `competitor`, `variable` and `horizon`: the `count` of scored forecasts,
            `bias` (forecast less outcome), `rmse`, `rmse_ratio` (the model's over the
            competitor's), the mean `log_score` and `crps`, and the shares of the outcomes within
            the central bands, `coverage68` and `coverage90`. Only forecasts that the model made
            too are counted.
        - "tests", by `competitor`, `loss`, `variable` and `horizon`: the `count`, the model's mean
            loss less the competitor's as `difference`, the Diebold-Mariano `statistic`, its
            two-sided `pvalue`, and that `adjusted` for all variables and horizons. The last three
            are NaN if there are too few origins. A negative difference favours the model, also for
            the log score.
        - "pits", by `competitor`, `variable`, `horizon` and `bin`: the `count` of the outcomes
            whose probability integral transform lay in the tenth that ends at `bin`.
        - "forecasts", by `origin`, `competitor`, `horizon` and `variable`: the `date`, `mean`,
            `sd`, the quantiles `q05`, `q16`, `q50`, `q84` and `q95`, the `outcome`, `log_score`,
            `crps`, `pit`, and whether the forecast is `scored` in the tables above.
        - "estimates", by `competitor`, `origin` and `parameter`: the `mode`. Each estimate has one
            more row, whose parameter is "(log posterior)".

        Args:
            name: Which table to compute.
            outcomes: Whether to score against the "latest" data, or each quarter's "first" release.
                Defaults to what `evaluate` was given.
            exclude: Years, quarters or spans to leave out of the scores, such as "2020" or
                "2020Q1-2021Q2". Defaults to what `evaluate` was given.

        Returns:
            The table, with its keys as ordinary columns.

        Raises:
            ValueError: An argument is not valid, or first releases are asked of an evaluation that
                had no vintages.
        """
        require_known("table", name, TABLES)
        contents = self._contents
        request = contents.metadata["request"]
        if outcomes is None:
            outcomes = request["outcomes"]
        require_known("outcomes", outcomes, OUTCOMES)
        if outcomes not in contents.axes["release"]:
            raise ValueError("This evaluation had no vintages, so it has no first releases.")
        if name == "estimates":
            return tables.estimates(contents)
        excluded = request["exclude"] if exclude is None else excluded_quarters(exclude)
        forecasts = tables.forecasts(contents, outcomes, excluded)
        if name == "forecasts":
            return forecasts
        return _AGGREGATIONS[name](contents, forecasts)

    def __repr__(self) -> str:
        model = self._contents.axes["competitor"][0]
        origins = self._contents.axes["origin"]
        return f"<Evaluation of {model}: {len(origins)} origins, {origins[0]} to {origins[-1]}>"

    def _repr_html_(self) -> str:
        from dsgepy.evaluation.report import evaluation_html

        return evaluation_html(self)


def evaluation_contents(evaluation: Evaluation) -> storage.Contents:
    """Return the arrays and metadata behind an evaluation, which the caller must not change."""
    return evaluation._contents  # noqa: SLF001


def open_evaluation(path: str | PathLike[str]) -> Evaluation:
    """Open a stored evaluation.

    Args:
        path: The folder that `evaluate` wrote, or its `evaluation.h5` under any name.

    Returns:
        The evaluation, read into memory. Its `folder` is the one that holds the file.

    Raises:
        FileNotFoundError: There is no evaluation there, or it has not finished.
        ValueError: The file is not an evaluation, or is in a newer format than this version reads.
    """
    file = as_path("path", path).absolute()
    if file.is_dir():
        file = file / storage.FILE_NAME
    return Evaluation(storage.read(file), file.parent)
