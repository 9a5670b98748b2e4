"""The built-in functions of the macro language."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dsgepy.dynare.macros.values import Array, Boolean, Collection, Tuple, Value, described, number


def as_in_c(name: str, *arguments: float) -> float:
    """NumPy's function of that name, which gives inf or nan where Python's would raise."""
    with np.errstate(all="ignore"):
        return float(getattr(np, name)(*arguments))


def _rounded(x: float) -> float:
    """Halves go away from zero."""
    part, integer = math.modf(x)
    return integer + math.copysign(abs(part) >= 0.5, x)


def _normpdf(x: float, mean: float = 0.0, sd: float = 1.0) -> float:
    z = as_in_c("divide", x - mean, sd)
    return as_in_c("divide", 1.0, sd * math.sqrt(2 * math.pi) * as_in_c("exp", z * z / 2))


def _normcdf(x: float, mean: float = 0.0, sd: float = 1.0) -> float:
    return 0.5 * (1 + math.erf(as_in_c("divide", x - mean, sd) / math.sqrt(2)))


_TYPES = {"isboolean": Boolean, "isreal": float, "isstring": str, "istuple": Tuple, "isarray": Array}
_OF_ONE: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in "exp log log10 sqrt cbrt sin cos tan asin acos atan erf erfc".split()},
    "ln": math.log,
    "abs": abs,
    "gamma": math.gamma,
    "lgamma": math.lgamma,
    "sign": lambda x: (x > 0) - (x < 0),
    "floor": lambda x: as_in_c("floor", x),
    "ceil": lambda x: as_in_c("ceil", x),
    "trunc": lambda x: as_in_c("trunc", x),
    "round": _rounded,
    "normpdf": _normpdf,
    "normcdf": _normcdf,
}
_OF_TWO: dict[str, Callable[..., float]] = {"min": min, "max": max, "mod": math.fmod}
_NUMERIC = _OF_ONE | _OF_TWO
BUILT_IN = (*_NUMERIC, *_TYPES, "length", "isempty", "sum")


def call(name: str, arguments: Sequence[Value]) -> Value:
    counts = (2,) if name in _OF_TWO else (1, 3) if name in ("normpdf", "normcdf") else (1,)
    if len(arguments) not in counts:
        raise ValueError(f"{name}() takes {' or '.join(map(str, counts))} argument(s), not {len(arguments)}.")
    if name in _NUMERIC:
        return _numeric(name, [number(argument, f"{name}()") for argument in arguments])
    value = arguments[0]
    if name in _TYPES:
        return Boolean(isinstance(value, _TYPES[name]))
    if name == "sum" and isinstance(value, Collection):
        total = 0.0
        for item in value.items:  # Python's own sum rounds otherwise than Dynare's.
            total += number(item, "sum()")
        return total
    if name != "sum" and isinstance(value, str | Collection):
        length = len(value if isinstance(value, str) else value.items)
        return float(length) if name == "length" else Boolean(length == 0)
    raise ValueError(f"{name}() needs an array, not {described(value)}.")


def _numeric(name: str, reals: list[float]) -> float:
    try:
        return float(_NUMERIC[name](*reals))
    except OverflowError:
        return math.inf
    except ValueError:
        if name == "lgamma" or (name == "gamma" and reals[0] == 0):
            return math.inf
        return -math.inf if name in ("log", "ln", "log10") and reals[0] == 0 else math.nan
