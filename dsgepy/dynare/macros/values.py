"""The five types of macro values, how Dynare prints them, and casts between them."""

import re
from collections.abc import Iterable
from enum import Enum

from dsgepy.dynare.macros.limits import DEEPEST_ARRAY, LONGEST_ARRAY, LONGEST_STRING

_NUMBER = re.compile(r"\s*[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|inf|nan)\s*", re.IGNORECASE)


class Boolean(Enum):
    """Not Python's bool, since in Dynare `true == 1` is false."""

    FALSE = False
    TRUE = True


class Collection:
    """Items in order. `size` and `depth` take in the inner ones, so that neither can grow unseen."""

    __slots__ = ("depth", "items", "size")

    def __init__(self, items: Iterable["Value"]) -> None:
        self.items = tuple(items)
        self.size: int = len(self.items) + sum(size(item) for item in self.items if type(item) is not float)
        self.depth: int = 1 + max((item.depth for item in self.items if isinstance(item, Collection)), default=0)
        require_room(self.size)
        if self.depth > DEEPEST_ARRAY:
            raise ValueError(f"arrays may be nested at most {DEEPEST_ARRAY} deep. Join arrays with '+'.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.items == other.items

    def __hash__(self) -> int:
        return hash(self.items)


class Array(Collection):
    __slots__ = ()


class Tuple(Collection):
    __slots__ = ()


Value = Boolean | float | str | Collection
_KINDS = {Boolean: "the boolean", float: "the number", str: "the string", Array: "the array", Tuple: "the tuple"}


def size(value: Value) -> int:
    """How many items a value holds. Twenty characters count as one."""
    return value.size if isinstance(value, Collection) else len(value) // 20 if isinstance(value, str) else 0


def require_room(items: float) -> None:
    if items > LONGEST_ARRAY:
        raise ValueError(f"an array may hold at most {LONGEST_ARRAY:,} items. Shorten it.")


def string(text: str) -> str:
    if len(text) > LONGEST_STRING:
        raise ValueError(f"a string may have at most {LONGEST_STRING:,} characters. Shorten it.")
    return text


def printed(value: Value) -> str:
    """What `@{value}` leaves in the text."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, Boolean):
        return value.name.lower()
    inner = ", ".join(map(printed, value.items))
    return f"[{inner}]" if isinstance(value, Array) else f"({inner})"


def described(value: Value) -> str:
    """A value as a message names it."""
    text = f'"{value}"' if isinstance(value, str) else printed(value)
    return f"{_KINDS[type(value)]} {text if len(text) <= 40 else text[:37] + '...'}"


def number(value: Value, user: str) -> float:
    """The number that `user` needs. A boolean is 0 or 1, as it was before Dynare 4.6."""
    if isinstance(value, float):
        return value
    if isinstance(value, Boolean):
        return float(value.value)
    raise ValueError(f"{user} needs a number, not {described(value)}.")


def holds(value: Value) -> bool:
    """Whether a condition is met."""
    if isinstance(value, Boolean | float):
        return number(value, "") != 0
    raise ValueError(f"a condition must be true, false or a number, not {described(value)}. Compare it with '=='.")


def cast(kind: str, value: Value) -> Value:
    """`(kind) value`, where kind is bool, real, string, tuple or array."""
    if kind == "string":
        return string(printed(value))
    if kind in ("array", "tuple"):
        return (Array if kind == "array" else Tuple)(value.items if isinstance(value, Collection) else [value])
    if isinstance(value, Collection) and len(value.items) == 1:
        return cast(kind, value.items[0])
    if isinstance(value, str) and kind == "bool" and value.upper() in Boolean.__members__:
        return Boolean[value.upper()]
    if isinstance(value, str) and value.isascii() and _NUMBER.fullmatch(value):
        value = float(value.strip())
    real = number(value, f"({kind})")
    return real if kind == "real" else Boolean(real != 0)


def whole(value: Value, user: str) -> int:
    real = number(value, user)
    if not real.is_integer():
        raise ValueError(f"{user} needs a whole number, not {printed(real)}.")
    return int(real)
