"""The command line, with one file for each command.

A command turns its options into a call of the public API, and prints the result. Its docstring is
its help text. Numerical libraries are imported inside the commands, so that `--help` is quick.
"""

import atexit
import gc
import io
import sys
import threading
from typing import Annotated

import typer

import dsgepy
from dsgepy.cli import data
from dsgepy.cli.check import check, models
from dsgepy.cli.compare import compare
from dsgepy.cli.console import print_error
from dsgepy.cli.estimate import estimate
from dsgepy.cli.evaluate import evaluate
from dsgepy.cli.forecast import forecast
from dsgepy.cli.persistence import persistence
from dsgepy.cli.plot import plot

_SECONDS_WITHOUT_GC = 3

app = typer.Typer(
    help="Macroeconomic forecasting with DSGE models.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(forecast)
app.command()(estimate)
app.command()(evaluate)
app.command()(plot)
app.command()(compare)
app.command()(persistence)
app.command()(check)
app.command()(models)
app.add_typer(data.app, name="data")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"dsgepy {dsgepy.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    # The libraries make several hundred thousand objects that live to the end. Searching them for
    # garbage, as they are imported and again at exit, would take a fifth of a short command's time.
    gc.disable()
    enable_gc = threading.Timer(_SECONDS_WITHOUT_GC, gc.enable)
    enable_gc.daemon = True
    enable_gc.start()
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A model's labels may have characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="dsgepy")
    except OSError as error:  # Even the help can meet a full disk, if it goes to a file.
        print_error(error)
        raise SystemExit(1) from None
