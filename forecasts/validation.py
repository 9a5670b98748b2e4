"""Check arguments, and answer a mistyped name with the nearest valid ones."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TypeGuard

_MAX_SUGGESTED = 3
_MAX_LISTED = 12


class ResultWarning(UserWarning):
    """A finished run's numbers are in doubt. The run has stored the same text with them."""


def did_you_mean(name: object, valid: Iterable[str]) -> str:
    """Return a sentence that suggests the valid names nearest to `name`, or else lists some."""
    valid = list(valid)
    if not valid:
        return "There are none."
    lower_case = list(dict.fromkeys(option.lower() for option in valid))
    suggestions = []
    for match in _nearest(str(name).lower(), lower_case):
        suggestions += [option for option in valid if option.lower() == match]
    if suggestions:
        return f"Did you mean {' or '.join(map(repr, suggestions[:_MAX_SUGGESTED]))}?"
    listed = ", ".join(valid[:_MAX_LISTED])
    if len(valid) > _MAX_LISTED:
        listed += f" and {len(valid) - _MAX_LISTED} more"
    return f"Choose from: {listed}."


def _nearest(typed: str, options: list[str]) -> list[str]:
    """Find the options that resemble `typed`, by the strictest test that any of them passes."""
    for exact in (typed, f"obs_{typed}"):
        if exact in options:
            return [exact]
    close = get_close_matches(typed, options, cutoff=0.75)
    if close:
        return close
    containing = [option for option in options if typed in option]
    if containing and len(typed) > 1:
        return containing
    return get_close_matches(typed, options)


def require_known(kind: str, name: object, valid: Collection[str], place: str = "") -> None:
    """Raise a ValueError, with suggestions, unless `name` is among `valid`.

    Args:
        kind: What the name stands for, such as "shock".
        name: What the user wrote.
        valid: The names that are allowed.
        place: Where the user wrote it, if the message should say so.
    """
    if not isinstance(name, str) or name not in valid:
        where = f" in {place}" if place else ""
        raise ValueError(f"Unknown {kind} {name!r}{where}. {did_you_mean(name, valid)}")


def as_path(argument: str, path: str | PathLike[str]) -> Path:
    """Convert the value of the named argument to a path, and expand a leading `~`."""
    if not isinstance(path, str | PathLike):
        raise ValueError(f"{argument} must be a name or a path, not {path!r:.60}.")
    return Path(path).expanduser()


def whole_number(name: str, value: object, minimum: int, maximum: float = math.inf) -> int:
    """Check that the named argument is an integer from `minimum` to `maximum`, and return it."""
    if (
        not isinstance(value, bool)
        and isinstance(value, Integral)
        and minimum <= int(value) <= maximum
    ):
        return int(value)
    span = f"of at least {minimum}" if maximum == math.inf else f"from {minimum} to {maximum}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}.")


def true_or_false(name: str, value: object) -> bool:
    """Check that the named argument is a truth value, and not text such as "no", and return it."""
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def is_finite_number(value: object) -> TypeGuard[float]:
    """Say whether a value is a real number that a float can hold. A bool is not a number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:  # Python's integers may be larger than any float.
        return False
