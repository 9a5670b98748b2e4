"""Operators, ranges and indexing."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from dsgepy.dynare.macros.functions import as_in_c
from dsgepy.dynare.macros.limits import Work
from dsgepy.dynare.macros.values import (
    Array,
    Boolean,
    Collection,
    Tuple,
    Value,
    described,
    number,
    require_room,
    size,
    string,
    whole,
)

_ORDER: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else as_in_c("divide", a, b),
    "^": lambda a, b: as_in_c("power", a, b),
}


def binary(sign: str, left: Value, right: Value, work: Work) -> Value:
    work.spend(1 + (size(left) + size(right)) // 4)
    if sign in ("==", "!="):
        return Boolean((type(left) is type(right) and left == right) == (sign == "=="))
    if sign == "in" and isinstance(right, Collection):
        return Boolean(left in right.items)
    if isinstance(left, float | Boolean) and isinstance(right, float | Boolean):
        if sign in _ARITHMETIC:
            return _ARITHMETIC[sign](number(left, sign), number(right, sign))
        if sign in _ORDER:
            return Boolean(_ORDER[sign](number(left, sign), number(right, sign)))
    if isinstance(left, str) and isinstance(right, str):
        if sign == "+":
            return string(left + right)
        if sign in _ORDER:
            return Boolean(_ORDER[sign](left, right))
    if isinstance(left, Array) and isinstance(right, Array) and sign in ("+", "-", "|", "&", "*"):
        return _product(left, right, work) if sign == "*" else _of_sets(sign, left.items, right.items)
    if isinstance(left, Array) and isinstance(right, float) and sign == "^":
        power = left
        for _ in range(whole(right, "the power of an array") - 1):
            power = _product(power, left, work)
        return power
    raise ValueError(f"'{sign}' cannot join {described(left)} and {described(right)}.{_hint(sign, left, right)}")


def span(first: float, step: float, last: float, work: Work) -> Array:
    """`first:step:last`. Dynare adds the step again and again, so 0:0.1:0.3 ends at 0.2."""
    items: list[float] = []
    while (step > 0 and first <= last) or (step < 0 and first >= last):
        items.append(first)
        require_room(len(items))
        first += step
    work.spend(len(items) // 2)
    return Array(items)


def indexed(value: Value, indices: Sequence[Value], work: Work) -> Value:
    """`value[indices]`, counted from 1. As in Dynare, one position gives the item itself, even in `a[2:2]`."""
    if not isinstance(value, str | Collection):
        raise ValueError(f"only an array or a string takes an index, not {described(value)}.")
    items = value if isinstance(value, str) else value.items
    picked: list[Any] = []
    for index in indices:
        for each in index.items if isinstance(index, Array) else [index]:
            work.spend()
            position = whole(each, "an index")
            if not 1 <= position <= len(items):
                raise ValueError(f"{described(value)} has no item {position:.15g}: count from 1 to {len(items)}.")
            picked.append(items[position - 1])
    if isinstance(value, str):
        return string("".join(picked))
    return picked[0] if len(picked) == 1 else type(value)(picked)


def _of_sets(sign: str, left: tuple[Value, ...], right: tuple[Value, ...]) -> Array:
    if sign == "+":
        return Array(left + right)
    if sign == "-":
        dropped = set(right)
        return Array(item for item in left if item not in dropped)
    known = set(left)
    if sign == "&":
        return Array(item for item in right if item in known)
    return Array([*left, *(item for item in dict.fromkeys(right) if item not in known)])


def _product(left: Array, right: Array, work: Work) -> Array:
    items = left.size * len(right.items) + right.size * len(left.items)
    require_room(items)
    work.spend(5 + 2 * items)
    return Array(Tuple(_spread(a) + _spread(b)) for a in left.items for b in right.items)


def _spread(value: Value) -> tuple[Value, ...]:
    return value.items if isinstance(value, Tuple) else (value,)


def _hint(sign: str, left: Value, right: Value) -> str:
    if sign in ("&", "|") and not isinstance(left, Array) and not isinstance(right, Array):
        return f" Join conditions with '{sign * 2}'."
    if sign == "in" or isinstance(left, Array) != isinstance(right, Array):
        return " Write an array in square brackets."
    if isinstance(left, str) != isinstance(right, str):
        return " Convert one of them with (string) or (real)."
    return ""
