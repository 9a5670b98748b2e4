"""Manage a forecast's folder: `results.h5`, `tables/`, `figures/` and `report.html`."""

import json
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from forecasts.execution.checkpoint import differences
from forecasts.execution.checksums import DamageError
from forecasts.rendering.fonts import one_font_warning
from forecasts.rendering.run_folder import ANOTHER_FOLDER, RunFolder, write_page
from forecasts.report.export import TIDY_TABLES, tidy_table
from forecasts.report.figures import all_panel_grids
from forecasts.report.page import report_html
from forecasts.report.view import ResultsView
from forecasts.results.file import RESULTS_FILE
from forecasts.results.metadata import PlannedRun, identity
from forecasts.results.results import Results


def run_folder(folder: Path | None) -> RunFolder:
    """Return the `RunFolder` of a forecast, which knows the names of its tables."""
    return RunFolder(folder, TIDY_TABLES)


def holds_finished_run(folder: Path, planned: PlannedRun) -> bool:
    """Say whether a folder already holds the results of the planned run.

    Raises:
        FileExistsError: It holds the results of another run.
        DamageError: It holds damaged results.
    """
    try:
        stored = identity(Results(folder / RESULTS_FILE).metadata)
    except DamageError:
        raise
    except (ValueError, OSError):
        return False
    wanted = json.loads(json.dumps(identity(planned)))  # Tuples become lists, as in the file.
    if stored != wanted:
        raise FileExistsError(
            f"{folder} already holds a run, which differs in: {differences(stored, wanted)}. "
            f"{ANOTHER_FOLDER}"
        )
    return True


def require_no_run(folder: Path) -> None:
    """Raise a FileExistsError if the folder holds any file that a new run would replace."""
    if (folder / RESULTS_FILE).exists():
        taken = [folder / RESULTS_FILE]
    else:
        taken = run_folder(folder).existing()
    if taken:
        raise FileExistsError(
            f"{folder} already holds a run ({taken[0].relative_to(folder)}). {ANOTHER_FOLDER}"
        )


def publish(finished: Path, folder: Path) -> None:
    """Move a results file into a folder, and delete any earlier tables, figures and report."""
    with finished.open("r+b") as file:
        os.fsync(file.fileno())
    for stale in run_folder(folder).existing():
        stale.unlink()
    os.replace(finished, folder / RESULTS_FILE)


def write_tables(results: Results, drafts: Path) -> None:
    """Write the tables that the run's folder lacks, and a report without figures if it has none.

    Each file stays in the folder `drafts` until it is complete.
    """
    run = ResultsView(results)
    run_folder(results.folder).write_missing(
        table=partial(tidy_table, run), page=partial(report_html, run), drafts=drafts
    )


def write_run_figures(
    results: Results, folder: Path | None, variables: Sequence[str] | None, format: str
) -> list[Path]:
    """Draw a run's figures and return their paths, as `dsgepy.write_figures` describes."""
    run = ResultsView(results, variables)
    return run_folder(results.folder).draw(
        all_panel_grids(run),
        folder,
        format,
        run=run.metadata["run"],
        page=partial(report_html, run),
    )


def write_run_report(
    results: Results, path: Path | None, variables: Sequence[str] | None, figures: bool
) -> Path:
    """Write a run's report and return its path, as `dsgepy.write_report` describes."""
    if path is None:
        if results.folder is None:
            raise ValueError("These results have no folder. Name a file for the report.")
        path = results.folder / "report.html"
    run = ResultsView(results, variables)
    charts = None
    if figures:
        with one_font_warning():
            charts = [grid.chart() for grid in all_panel_grids(run) if grid.section]
    write_page(path, report_html(run, charts))
    return path
