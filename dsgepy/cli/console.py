"""Show errors, warnings and the notice of compilation as plain messages."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer

from forecasts.validation import ResultWarning


@contextmanager
def plain_errors(resumes: bool = True) -> Iterator[None]:
    """Show errors and warnings as their message alone. DSGEPY_DEBUG brings tracebacks back.

    Args:
        resumes: Whether repeating the command after an interruption resumes its work.
    """
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            warnings.simplefilter("ignore", ResultWarning)  # `print_warnings` shows these.
            yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        message = "Interrupted."
        if resumes:
            message += " The same command goes on from here."
        print(message, file=sys.stderr)
        raise typer.Exit(130) from None
    except (ValueError, OSError, MemoryError) as error:
        print_error(error)
        raise typer.Exit(1) from None


def print_error(error: Exception) -> None:
    """Print an error in one line, or raise it again if its traceback is wanted."""
    if os.environ.get("DSGEPY_DEBUG") or isinstance(error, BrokenPipeError):
        raise error
    message = str(error) or "there is not enough memory for this run."
    if not _flush_output():
        message = f"The output cannot be written to its file ({message})."
    print(f"Error: {message}", file=sys.stderr)


def _flush_output() -> bool:
    """Flush the standard output, and say whether that worked.

    If it did not, the rest is dropped, so that Python does not fail on it once more at exit.
    """
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return False
    return True


def print_warnings(metadata: Mapping[str, Any]) -> None:
    """Print the warnings that a run has stored. A command does so last, where they will be seen."""
    sys.stdout.flush()
    for warning in metadata.get("warnings", ()):
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Print one notice if numba compiles a kernel. Loading one from its cache prints nothing."""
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
