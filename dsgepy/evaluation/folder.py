"""An evaluation's folder: `evaluation.h5`, `tables/`, `figures/` and `report.html`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dsgepy.evaluation import storage
from dsgepy.evaluation.evaluation import TABLES, Evaluation
from dsgepy.evaluation.report import report_html
from dsgepy.evaluation.summaries import Reading
from forecasts import own_figures
from forecasts.exports import replacing, write_csv
from forecasts.figure_files import FigureFiles
from forecasts.report import Chart
from forecasts.results import FILE_NAME as OF_A_FORECAST
from forecasts.runs import differences

_REPORT = "report.html"
_ADVICE = "Choose another folder, or replace it with --overwrite (in Python, overwrite=True)."


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Name a folder for the results.")
    if (folder / OF_A_FORECAST).exists():
        raise FileExistsError(f"{folder} holds a forecast. Give the evaluation a folder of its own.")


def finished(folder: Path, identity: dict[str, Any]) -> storage.Contents | None:
    """The finished evaluation of this identity, or None if the folder is free. Another is refused."""
    if (folder / storage.FILE_NAME).exists():
        contents = storage.read(folder / storage.FILE_NAME)
        if (held := {key: contents.metadata.get(key) for key in identity}) != identity:
            raise FileExistsError(
                f"{folder} holds an evaluation that differs in: {differences(held, identity)}. {_ADVICE}"
            )
        return contents
    for path in _products(folder)[:1]:
        raise FileExistsError(f"{folder} already holds {path.relative_to(folder)}. {_ADVICE}")
    return None


def publish(contents: storage.Contents, folder: Path) -> None:
    """In the place of any earlier evaluation, and of its tables, figures and report."""
    with replacing(folder / storage.FILE_NAME) as draft:
        storage.write(contents, draft)
        for stale in _products(folder):
            stale.unlink()


def write_tables(evaluation: Evaluation, folder: Path) -> None:
    """Whichever is missing of the tables and the report, here without figures."""
    run = Reading(evaluation)
    for name in TABLES:
        if not (path := folder / "tables" / f"{name}.csv").exists() and len(run.table(name)):
            with replacing(path) as draft:
                write_csv(run.table(name), draft)
    if not (folder / _REPORT).exists():
        _write_page(folder / _REPORT, run, None)


def write_figures(
    evaluation: Evaluation, folder: Path | None, variables: Sequence[str] | None, format: str
) -> list[Path]:
    """See `dsgepy.write_figures`."""
    from dsgepy.evaluation.figures import sheets

    own = evaluation.folder and evaluation.folder / "figures"
    if (target := folder or own) is None:
        raise ValueError("This evaluation has no folder. Name a folder for the figures.")
    files, run, charts = FigureFiles(target, format), Reading(evaluation, variables), []
    for sheet in sheets(run):
        files.save(sheet.name, sheet.figure, sheet.pixels() if format == "png" else None)
        charts.append(sheet.chart())
    if own and own.resolve() == target.resolve():
        page, mark = own.with_name(_REPORT), f'content="{run.metadata["run"]}"'.encode()
        if not page.exists() or mark in page.read_bytes():  # another file there is the user's
            _write_page(page, run, charts)
    return files.paths


def _write_page(path: Path, run: Reading, charts: list[Chart] | None) -> None:
    with replacing(path) as draft:
        draft.write_bytes(report_html(run, charts).encode(errors="replace"))


def _products(folder: Path) -> list[Path]:
    named = [folder / _REPORT, *(folder / "tables" / f"{name}.csv" for name in TABLES)]
    return [path for path in named if path.is_file()] + own_figures(folder / "figures")
