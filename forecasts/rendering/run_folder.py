"""Write `tables/`, `figures/` and `report.html` beside a forecast's or evaluation's HDF5 file."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from forecasts.execution.atomic import atomic_write
from forecasts.rendering.chart import Chart
from forecasts.rendering.csv import write_csv
from forecasts.rendering.figure_files import FigureFiles, own_figures
from forecasts.rendering.fonts import one_font_warning
from forecasts.rendering.html import is_report_of

if TYPE_CHECKING:
    from forecasts.rendering.panel_grid import PanelGrid

ANOTHER_FOLDER = (
    "Choose another folder, or replace it with --overwrite (in Python, overwrite=True)."
)

# Renders the report's HTML with the given charts. None means that no figures have been drawn.
RenderPage = Callable[[list[Chart] | None], str]


class RunFolder(NamedTuple):
    """The files that dsgepy derives from a run. Any other file in the folder is the user's.

    Attributes:
        folder: The run's folder, or None if it has none.
        tables: The names of all the tables that a run of this kind may have.
    """

    folder: Path | None
    tables: Sequence[str]

    def existing(self) -> list[Path]:
        """List the report, tables and figures that are in the folder now."""
        candidates = [self._path("report.html"), *map(self._table_path, self.tables)]
        present = [path for path in candidates if path.is_file()]
        return present + own_figures(self._path("figures"))

    def write_missing(
        self,
        table: Callable[[str], pd.DataFrame | None],
        page: RenderPage,
        drafts: Path | None = None,
    ) -> None:
        """Write the tables that are missing, and a report without figures if there is none.

        Args:
            table: Returns the table of a name, or None if the run has no such table.
            page: Renders the report.
            drafts: The folder for files that are not yet complete. By default each file's own.
        """
        for name in self.tables:
            path = self._table_path(name)
            if path.exists():
                continue
            rows = table(name)
            if rows is not None and len(rows):
                with atomic_write(path, drafts) as draft:
                    write_csv(rows, draft)
        report = self._path("report.html")
        if not report.exists():
            write_page(report, page(None), drafts)

    @one_font_warning()
    def draw(
        self,
        grids: Iterable["PanelGrid"],
        folder: Path | None,
        format: str,
        run: str,
        page: RenderPage,
    ) -> list[Path]:
        """Write figures as files. Those that go into the run's `figures/` also go into its report.

        Args:
            grids: The figures.
            folder: Where to write them. By default the run's `figures/`.
            format: "png", "svg" or "pdf".
            run: The run's identifier.
            page: Renders the report.

        Returns:
            The paths of the figures' files.
        """
        default = None if self.folder is None else self._path("figures")
        target = folder or default
        if target is None:
            raise ValueError("This run has no folder. Name a folder for the figures.")
        files = FigureFiles(target, format)
        report = None
        if default is not None and default.resolve() == target.resolve():
            report = self.report(run)
        charts = []
        for grid in grids:
            files.save(grid.name, grid.figure, grid.pixels() if format == "png" else None)
            if report and grid.section:
                charts.append(grid.chart())
        if report:
            write_page(report, page(charts))
        return files.paths

    def report(self, run: str) -> Path | None:
        """Return the path for the report of the run with this identifier.

        Return None if there is no folder, or if the file there is another run's or the user's.
        """
        if self.folder is None:
            return None
        path = self._path("report.html")
        if path.exists() and not is_report_of(run, path.read_bytes()):
            return None
        return path

    def _table_path(self, name: str) -> Path:
        return self._path("tables") / f"{name}.csv"

    def _path(self, name: str) -> Path:
        assert self.folder is not None
        return self.folder / name


def write_page(path: Path, page: str, drafts: Path | None = None) -> None:
    """Write an HTML page as UTF-8, so that no reader ever sees a part of it."""
    with atomic_write(path, drafts) as draft:
        draft.write_bytes(page.encode(errors="replace"))
