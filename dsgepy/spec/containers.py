"""Convert the lists and mappings that a model is given, and present those that it gives back."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, TypeVar

from forecasts.validation import did_you_mean

Item = TypeVar("Item")
Key = TypeVar("Key")


def as_tuple(argument: str, items: Iterable[Item], kind: type[Item]) -> tuple[Item, ...]:
    """Convert an iterable of `kind` to a tuple. Anything else is an error that names `argument`."""
    if not isinstance(items, str) and isinstance(items, Iterable):
        items = tuple(items)
        if all(isinstance(item, kind) for item in items):
            return items
    raise ValueError(f"{argument} must be a list of {kind.__name__}, not {items!r:.80}.")


def as_dict(argument: str, items: Mapping[Key, Item] | None) -> dict[Key, Item]:
    """Copy a mapping or a pandas Series to a dict, which is empty for None."""
    if items is None:
        return {}
    if not hasattr(items, "items"):
        raise ValueError(f"{argument} must be a dict by name, not {items!r:.80}.")
    copied: dict[Key, Item] = {}
    for key, item in items.items():
        if key in copied:  # A Series may repeat a label.
            raise ValueError(f"{argument} must give each name once, but {key!r} is there twice.")
        copied[key] = item
    return copied


def as_text(argument: str, text: object) -> str:
    """Return a string. Anything else is an error that names `argument`."""
    if not isinstance(text, str):
        raise ValueError(f"{argument} must be text, not {text!r:.80}.")
    return text


class _ByName(dict[str, Any]):
    """A dict whose `KeyError` suggests the nearest names."""

    kind: str  # what the message calls an entry, such as "parameter"

    def __missing__(self, name: str) -> None:
        raise KeyError(f"Unknown {self.kind} {name!r}. {did_you_mean(name, self)}")


def name_lookup(kind: str, items: Mapping[str, Item]) -> Mapping[str, Item]:
    """Return a read-only copy of `items` that answers an unknown name with the nearest ones."""
    mapping = _ByName(items)
    mapping.kind = kind
    return MappingProxyType(mapping)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 shock" or "3 shocks"."""
    if count == 1:
        return f"{count} {noun}"
    return f"{count} {noun}s"
