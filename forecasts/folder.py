"""A run's folder: `results.h5`, `tables/` and `figures/`."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from forecasts.request import OUTPUTS
from forecasts.results import FILE_NAME, Results


def check_free(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Name a folder for the results.")
    if not overwrite and (taken := [folder / FILE_NAME] if (folder / FILE_NAME).exists() else _products(folder)):
        raise FileExistsError(
            f"{folder} already holds a run ({taken[0].relative_to(folder)}). "
            "Choose another folder, or replace it with --overwrite (in Python, overwrite=True)."
        )


@contextmanager
def staged(folder: Path, overwrite: bool) -> Iterator[Path]:
    """A place to write the results file. Only if that succeeds does it go, with its tables, into `folder`."""
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    try:
        yield stage / FILE_NAME
        results = Results(stage / FILE_NAME)
        for output in results.outputs:
            results.table(output).to_csv(stage / f"{output}.csv", index=False, lineterminator="\n")
        check_free(folder, overwrite)  # another run may have finished here meanwhile
        os.replace(stage / FILE_NAME, folder / FILE_NAME)
        for stale in _products(folder):
            stale.unlink()
        (folder / "tables").mkdir(exist_ok=True)
        for table in stage.glob("*.csv"):
            os.replace(table, folder / "tables" / table.name)
    finally:
        shutil.rmtree(stage)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def write_figures(
    results: Results, folder: str | PathLike[str] | None = None, variables: Sequence[str] | None = None
) -> list[Path]:
    """Draw what the run computed as PNG files, and return their paths.

    folder: where to put them. By default, `figures/` in the run's folder.
    variables: which to show. By default those that the run named, or else the model's headline ones.
    """
    from forecasts.figures import draw_all

    if folder is None:
        if results.folder is None:
            raise ValueError("These results are held in memory. Name a folder for the figures.")
        folder = results.folder / "figures"
    paths: list[Path] = []
    for name, figure in draw_all(results, variables):
        # Names such as `R` and `r` are one file on Windows and macOS.
        while any(path.stem.lower() == name.lower() for path in paths):
            name += "_"
        paths.append(Path(folder) / f"{name}.png")
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(paths[-1], dpi=130, metadata={"Software": _mark(paths[-1])})
    return paths


def _mark(figure: Path) -> str:
    return f"dsgepy ({figure.name})"


def _products(folder: Path) -> list[Path]:
    """The tables and figures that a run wrote. Other files are the user's, renamed copies of figures too."""
    tables = [path for output in OUTPUTS for path in folder.glob(f"tables/{output}.csv")]
    return tables + [path for path in folder.glob("figures/*.png") if _mark(path).encode() in path.read_bytes()]
