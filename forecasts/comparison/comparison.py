"""Give users the comparison of two runs as tables, files and figures."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from forecasts.comparison.alignment import Pair
from forecasts.comparison.decomposition import Contributions, Decomposition, Part
from forecasts.comparison.metadata import ComparisonMetadata, compared_run
from forecasts.comparison.releases import release_table, revision_table
from forecasts.execution.atomic import atomic_write
from forecasts.execution.hdf5 import package_version
from forecasts.rendering.csv import write_csv
from forecasts.rendering.figure_files import own_figures, save_figures
from forecasts.results.file import UNITS
from forecasts.validation import require_known
from statespace.simd import Array

FORMAT_VERSION = 1
_VIEWS = ("cause", "series", "shock")


class Comparison:
    """Why a forecast changed between two runs. `compare` makes these objects.

    The tables are tidy. Their dates are text such as "2027Q1", and run from the first quarter that
    either run forecast to the last that both cover, as far as both stored them.

    Args:
        pair: The two runs, on common dates.
        splits: The decomposition of the change, under the keys "model" and "report".
        expected: The expected value of each release, in model units.
        headline: The keys of the variables that summaries and figures show.
        notes: Sentences for the reader.
    """

    def __init__(
        self,
        pair: Pair,
        splits: dict[str, Decomposition],
        expected: Array,
        headline: Sequence[str],
        notes: Sequence[str],
    ) -> None:
        self._pair = pair
        self._decompositions = splits
        self._expected = expected
        self._headline = tuple(headline)
        self._notes = tuple(notes)
        self._dates = list(pair.compared_dates.astype(str))
        self._variables = pair.new.plan.variables

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on how the runs' data differ, and on how many draws were averaged."""
        return self._notes

    @property
    def metadata(self) -> ComparisonMetadata:
        """A record of what made the comparison, as a new dict on each access.

        The keys `old` and `new` say what made each run, and `headline` lists the variables that
        summaries and figures show. It also has `notes` and `package_version`.
        """
        metadata: ComparisonMetadata = {
            "package_version": package_version(),
            "headline": list(self._headline),
            "notes": list(self._notes),
            "old": compared_run(self._pair.old),
            "new": compared_run(self._pair.new),
        }
        return json.loads(json.dumps(metadata))  # The copy shares nothing with the runs' own.

    def change(self, units: str = "report") -> pd.DataFrame:
        """Tabulate the mean that each run reported, and the difference.

        Args:
            units: "report" or "model".

        Returns:
            The columns `date`, `variable`, `old`, `new` and `change`, which is `new - old`.

        Raises:
            ValueError: The units are unknown.
        """
        decomposition = self._decomposition(units)
        old, new = decomposition.old, decomposition.new
        return self._tidy(self._variables, {}, {"old": old, "new": new, "change": new - old})

    def table(self, by: str = "cause", units: str = "report") -> pd.DataFrame:
        """Split the change into parts, which add up to it for each date and variable.

        Args:
            by: "cause" gives parts such as `revisions`, `news` and `parameters`. "series" splits
                the revisions and the news further, by observable. "shock" gives the change in the
                shock decomposition instead.
            units: "report" or "model".

        Returns:
            The columns `date`, `variable`, `part` and `change`. The last two views also have the
                column `series` or `shock`, which is "" for a part that is not split. A part that
                is zero throughout has no rows.

        Raises:
            ValueError: The view or the units are unknown.
        """
        require_known("view", by, _VIEWS)
        decomposition = self._decomposition(units)
        contributions = decomposition.by_shock if by == "shock" else decomposition.by_cause
        totals: Contributions = {}
        for part, contribution in contributions.items():
            label = Part(part.kind) if by == "cause" else part
            totals[label] = totals.get(label, 0.0) + contribution
        labels = {"part": [part.kind for part in totals]}
        if by != "cause":
            labels[by] = [part.name for part in totals]
        if totals:
            change = np.stack(list(totals.values()), axis=-1)
        else:
            change = np.empty((*decomposition.old.shape, 0))
        return self._tidy(self._variables, labels, {"change": change})

    def releases(self, units: str = "report") -> pd.DataFrame:
        """List the data that only the new run saw, with what the model expected of them.

        The expectation is given the revised data, at the old run's parameters.

        Args:
            units: "report" or "model".

        Returns:
            The columns `date`, `series`, `actual`, `expected` and `surprise`, which is
                `actual - expected`.

        Raises:
            ValueError: The units are unknown.
        """
        require_known("units", units, UNITS)
        return release_table(self._pair, self._expected, units)

    def revisions(self, units: str = "report") -> pd.DataFrame:
        """List the data that both runs saw, and that differ between them.

        Args:
            units: "report" or "model".

        Returns:
            The columns `date`, `series`, `old`, `new` and `revision`, which is `new - old`.

        Raises:
            ValueError: The units are unknown.
        """
        require_known("units", units, UNITS)
        return revision_table(self._pair, units)

    def impacts(
        self, units: str = "report", variables: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Split the news by release, as in Bańbura and Modugno (2014).

        At given parameters, a release's impact on a variable is

            impact = weight * surprise

        where the surprise is in model units, and the weights are those of the projection on all
        surprises together. Over a posterior, each column is its own mean over the draws.

        Args:
            units: "report" or "model", for the variables.
            variables: The keys of the variables. By default the headline ones.

        Returns:
            The columns `date` and `variable` for what is affected, `release_date` and `series` for
                the quarter and observable of the released value, `weight` and `impact`.

        Raises:
            ValueError: The units are unknown, or a variable was not compared.
        """
        if isinstance(variables, str):
            variables = [variables]
        keys = list(variables or self._headline)
        for key in keys:
            require_known("variable", key, self._variables, "this comparison")
        decomposition = self._decomposition(units)
        released = self.releases("model")
        labels = {"release_date": list(released["date"]), "series": list(released["series"])}
        columns = [self._variables.index(key) for key in keys]
        values = {
            "weight": decomposition.weights[:, columns],
            "impact": decomposition.impacts[:, columns],
        }
        return self._tidy(keys, labels, values)

    def write(self, folder: str | PathLike[str], figures: bool = True) -> list[Path]:
        """Write `comparison.json`, the tables in reporting units, and figures into a folder.

        They replace any earlier comparison there, whose figures are deleted in any case.

        Args:
            folder: The folder, which is made if need be. It gets `tables/` and `figures/`.
            figures: Whether to draw a figure for each headline variable.

        Returns:
            The paths of `comparison.json`, the CSV files and the figures, in that order.

        Raises:
            NotADirectoryError: `folder` is a file.
        """
        folder = Path(folder).expanduser()
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(f"{folder} is a file. Name a folder for the comparison.")
        tables = {
            "change": self.change(),
            **{f"change_by_{by}": self.table(by) for by in _VIEWS},
            "releases": self.releases(),
            "release_impacts": self.impacts(),
            "revisions": self.revisions(),
        }
        record = {"format": "dsgepy comparison", "format_version": FORMAT_VERSION, **self.metadata}
        record_path = folder / "comparison.json"
        paths = [record_path]
        # No file replaces an earlier one until all are written, so two comparisons never mix.
        with ExitStack() as drafts:
            draft = drafts.enter_context(atomic_write(record_path))
            draft.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
            for name, table in tables.items():
                path = folder / "tables" / f"{name}.csv"
                write_csv(table, drafts.enter_context(atomic_write(path)))
                paths.append(path)
            if figures:
                from forecasts.comparison.figures import change_figures

                paths += save_figures(change_figures(self), folder / "figures", drafts=drafts)
            for stale in own_figures(folder / "figures"):
                if stale.name.startswith("change-"):
                    stale.unlink()
        return paths

    def __repr__(self) -> str:
        name = self._pair.new.metadata["model"]["name"]
        kinds = dict.fromkeys(part.kind for part in self._decompositions["report"].by_cause)
        causes = ", ".join(kinds) or "no change"
        dates = f"{self._dates[0]} to {self._dates[-1]}"
        return f"<Comparison of two runs of {name}, {dates}: {causes}>"

    def _decomposition(self, units: str) -> Decomposition:
        require_known("units", units, UNITS)
        return self._decompositions[units]

    def _tidy(
        self, variables: list[str], labels: dict[str, list[str]], values: dict[str, Array]
    ) -> pd.DataFrame:
        """Flatten arrays into a tidy table.

        Args:
            variables: The labels of the arrays' second axis.
            labels: The columns that label a third axis. It is empty if there is no such axis.
            values: The arrays (dates, variables, ...), by the name of their column.
        """
        index = pd.MultiIndex.from_product([self._dates, variables], names=["date", "variable"])
        table = index.to_frame(index=False)
        if labels:
            table = table.merge(pd.DataFrame(labels, dtype=str), how="cross")
        return table.assign(**{name: array.flatten() for name, array in values.items()})
