"""What every command does with its options, its errors and its waiting time."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer


@contextmanager
def plain_errors(resumes: bool = True) -> Iterator[None]:
    """Show errors and warnings as their message alone, unless DSGEPY_DEBUG is set."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            yield
    except KeyboardInterrupt:
        print("Interrupted." + (" The same command goes on from here." if resumes else ""), file=sys.stderr)
        raise typer.Exit(130) from None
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


def chosen_workers(workers: int | None, scheduler: str | None) -> int | str | None:
    if workers is not None and scheduler is not None:
        raise ValueError("Give --workers for this machine, or --scheduler for a cluster, but not both.")
    return workers if scheduler is None else scheduler


def names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def macro_values(pairs: list[str] | None) -> dict[str, object]:
    """As in Dynare, a name alone is true."""
    values: dict[str, object] = {}
    for name, given, value in (pair.partition("=") for pair in pairs or ()):
        if name.strip() in values:
            raise ValueError(f"-D gives {name.strip()} twice.")
        values[name.strip()] = value if given else True
    return values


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
