"""A run's folder: `results.h5`, `tables/`, `figures/` and `report.html`."""

import json
import os
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from forecasts.exports import TIDY_TABLES, replacing, tidy_table, write_csv
from forecasts.figure_files import FigureFiles
from forecasts.figure_files import own_figures as own_figures
from forecasts.record import identity
from forecasts.report import Reading, is_report_of, report_html
from forecasts.results import FILE_NAME, Results
from forecasts.runs import differences

REPORT = "report.html"
_ADVICE = "Choose another folder, or replace it with --overwrite (in Python, overwrite=True)."


def finished_run(folder: Path, wanted: dict[str, Any]) -> bool:
    """Whether the folder holds the finished run of this identity. Another run is refused."""
    try:
        held = identity(Results(folder / FILE_NAME).metadata)
    except (ValueError, OSError):
        return False
    if held != (wanted := json.loads(json.dumps(wanted))):
        raise FileExistsError(f"{folder} already holds a run, which differs in: {differences(held, wanted)}. {_ADVICE}")
    return True


def check_free(folder: Path) -> None:
    if taken := [folder / FILE_NAME] if (folder / FILE_NAME).exists() else _products(folder):
        raise FileExistsError(f"{folder} already holds a run ({taken[0].relative_to(folder)}). {_ADVICE}")


def publish(finished: Path, folder: Path) -> None:
    """Put a results file in the place of any earlier run and its tables, figures and report."""
    with finished.open("r+b") as file:
        os.fsync(file.fileno())
    for stale in _products(folder):
        stale.unlink()
    os.replace(finished, folder / FILE_NAME)


def write_tables(results: Results, drafts: Path) -> None:
    """Whichever is missing of the tables and the report, here without figures. Each is drafted in `drafts`."""
    assert results.folder is not None
    run = Reading(results)
    for name in TIDY_TABLES:
        path = results.folder / "tables" / f"{name}.csv"
        if not path.exists() and (table := tidy_table(run, name)) is not None:
            with replacing(path, drafts) as draft:
                write_csv(table, draft)
    if not (path := results.folder / REPORT).exists():
        _write_page(path, report_html(run, None), drafts)


def write_figures(
    results: Results,
    folder: str | PathLike[str] | None = None,
    variables: Sequence[str] | None = None,
    format: str = "png",
) -> list[Path]:
    """See `dsgepy.write_figures`."""
    from forecasts.figures import sheets

    own = results.folder and results.folder / "figures"
    if (target := own if folder is None else Path(folder)) is None:
        raise ValueError("These results have no folder. Name a folder for the figures.")
    files, run, charts = FigureFiles(target, format), Reading(results, variables), []
    report = own_report(results) if own and own.resolve() == target.resolve() else None
    for sheet in sheets(run):
        files.save(sheet.name, sheet.figure, sheet.pixels() if format == "png" else None)
        if report and sheet.section:
            charts.append(sheet.chart())
    if report:
        _write_page(report, report_html(run, charts))
    return files.paths


def own_report(results: Results) -> Path | None:
    """Where the run's report goes, unless the file there is another run's or the user's."""
    path = results.folder and results.folder / REPORT
    return None if path and path.exists() and not is_report_of(results, path.read_bytes()) else path


def write_report(results: Results, path: Path | None, variables: Sequence[str] | None, figures: bool) -> Path:
    """See `dsgepy.write_report`."""
    if path is None:
        if results.folder is None:
            raise ValueError("These results have no folder. Name a file for the report.")
        path = results.folder / REPORT
    run, charts = Reading(results, variables), None
    if figures:
        from forecasts.figures import sheets

        charts = [sheet.chart() for sheet in sheets(run, singly=False)]
    _write_page(path, report_html(run, charts))
    return path


def save_figures(figures: Iterable[tuple[str, Any]], folder: str | PathLike[str], format: str = "png") -> list[Path]:
    files = FigureFiles(Path(folder), format)
    for name, figure in figures:
        files.save(name, figure)
    return files.paths


def _write_page(path: Path, page: str, drafts: Path | None = None) -> None:
    with replacing(path, drafts) as draft:
        draft.write_bytes(page.encode(errors="replace"))


def _products(folder: Path) -> list[Path]:
    """The tables, figures and report that a run wrote."""
    named = [folder / REPORT, *(folder / "tables" / f"{name}.csv" for name in TIDY_TABLES)]
    return [path for path in named if path.is_file()] + own_figures(folder / "figures")
