"""What every command does with its options, its errors and its waiting time."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message alone, unless DSGEPY_DEBUG is set."""
    try:
        yield
    except (ValueError, OSError, MemoryError) as error:
        if os.environ.get("DSGEPY_DEBUG") or isinstance(error, BrokenPipeError):
            raise
        print(f"Error: {str(error) or 'there is not enough memory for this run.'}", file=sys.stderr)
        raise typer.Exit(1) from None


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so, once, if numba compiles. Loading a kernel from its cache raises no such event."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: Any) -> None:
            if not self.given:
                print("Compiling the numerical kernels. Later runs reuse them.", flush=True)
                self.given = True

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def progress_bar(total: int | None) -> Iterator[Callable[[int], None]]:
    """A function that takes the number of draws finished. The bar shows only on a terminal."""
    from rich.progress import Progress

    with Progress(transient=True, disable=not total or not sys.stdout.isatty()) as bar:
        task = bar.add_task("Drawing", total=total)
        yield lambda finished: bar.update(task, completed=finished)


def names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def assignments(option: str, pairs: list[str] | None) -> dict[str, float]:
    values: dict[str, float] = {}
    for pair in pairs or ():
        name, _, number = (part.strip() for part in pair.partition("="))
        if name in values:
            raise ValueError(f"{option} gives {name} twice.")
        try:
            values[name] = float(number)
        except ValueError:
            raise ValueError(f"{option} takes NAME=NUMBER, with a decimal point, not {pair!r}.") from None
    return values
