"""Load a built-in model by its name, or a model from a Dynare or Python file."""

import contextlib
import json
import sys
import traceback
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from dsgepy import builtin
from dsgepy.model.model import Model, as_model, compiled_model
from dsgepy.own_packages import warn_of_hidden
from dsgepy.spec.containers import as_dict
from forecasts.validation import as_path, did_you_mean

DYNARE_SUFFIXES = (".mod", ".dyn")
MODEL_SUFFIXES = (*DYNARE_SUFFIXES, ".py")


def load_model(name: str | PathLike[str], defines: Mapping[str, object] | None = None) -> Model:
    """Load a built-in model, or the model in a file.

    A Dynare file is only read, and one warning lists the statements in it that are skipped. A
    Python file is run in its own folder, and must leave a `Model` under the name `model`.

    Args:
        name: A built-in model's name, such as `"m1002"`, or the path of a `.mod`, `.dyn` or `.py`
            file.
        defines: Values for a Dynare file's macro variables, as `-D name=value` gives them.

    Returns:
        The model, at the parameter values that its source gives.

    Raises:
        ValueError: The name is unknown, or the file has a fault. The message gives the line.
        FileNotFoundError: There is no such file.
    """
    path = as_path("name", name)
    defines = as_dict("defines", defines)
    suffix = path.suffix.lower()
    if defines and suffix not in DYNARE_SUFFIXES:
        raise ValueError(
            f"Macro variables (-D, or defines) are for .mod files, and {name} is not one."
        )
    if name in builtin.NAMES:
        return _with_origin(builtin.load(str(name)), str(name))
    if suffix not in MODEL_SUFFIXES:
        raise ValueError(
            f"Unknown model {str(name)!r}. {_suggestion(name, path)} "
            "A model's file ends in .mod or .py."
        )
    if not path.is_file():
        raise FileNotFoundError(f"There is no model file at {path}.")
    if suffix == ".py":
        return _with_origin(_from_python(path), str(path.absolute()))

    from dsgepy.dynare.build import read_mod

    model, notice = read_mod(path, defines)
    if notice:
        warnings.warn(notice, stacklevel=2)
    storable_defines = json.loads(json.dumps(defines, default=str))
    return as_model(model.with_origin(str(path.absolute()), storable_defines))


def _suggestion(name: str | PathLike[str], path: Path) -> str:
    """Suggest a file whose suffix was left off, or else a built-in model of a similar name."""
    for suffix in MODEL_SUFFIXES:
        if Path(f"{path}{suffix}").is_file():
            return f"Did you mean {path}{suffix}?"
    return did_you_mean(name, builtin.NAMES)


def _with_origin(model: Model, source: str) -> Model:
    """Record where the model came from, so that a comparison of its runs can load it again."""
    return as_model(compiled_model(model).with_origin(source, {}), like=model)


def _from_python(path: Path) -> Model:
    """Run a Python file, and take the model that it calls `model`, or else its only model."""
    namespace = _run_python(path)
    models = [value for value in namespace.values() if isinstance(value, Model)]
    if "model" not in namespace and len(models) == 1:
        return models[0]
    model = namespace.get("model")
    if not isinstance(model, Model):
        raise ValueError(
            f"{path} must leave a Model under the name `model`, "
            "as in: model = dsgepy.load_model(...)"
        )
    return model


def _run_python(path: Path) -> dict[str, object]:
    """Run a file in its own folder, and return its global variables."""
    absolute = path.absolute()
    namespace: dict[str, object] = {"__name__": "dsgepy_model", "__file__": str(absolute)}
    warn_of_hidden([str(absolute.parent)], running=str(absolute))
    sys.path.insert(0, str(absolute.parent))
    try:
        with contextlib.chdir(absolute.parent):
            exec(compile(absolute.read_bytes(), absolute, "exec"), namespace)
    except Exception as error:
        raise ValueError(f"{path}, line {_line_of(error, absolute)}: {_reason(error)}") from error
    finally:
        sys.path.remove(str(absolute.parent))
    return namespace


def _line_of(error: Exception, file: Path) -> int:
    """Find the last line of this file that was running when the error arose."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(file)]
    if lines:
        return lines[-1] or 1
    return getattr(error, "lineno", None) or 1  # A syntax error has a line, but no frame.


def _reason(error: Exception) -> str:
    if isinstance(error, ValueError | OSError):
        return str(error)
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {message}"
