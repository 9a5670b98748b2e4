"""`dsgepy plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dsgepy
from dsgepy.cli.console import names, plain_errors


def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")],
    variables: Annotated[
        str | None, Option(metavar="A,B", help="By default, those that the run named, or the headline ones.")
    ] = None,
) -> None:
    """Redraw a run's figures from its results file."""
    with plain_errors():
        paths = dsgepy.write_figures(dsgepy.open_results(folder), variables=names(variables))
        print(f"Figures written to {paths[0].parent}: {len(paths)}" if paths else "This run has nothing to draw.")
