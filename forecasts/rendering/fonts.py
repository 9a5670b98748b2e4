"""Find installed fonts for the scripts that matplotlib's font lacks, such as Chinese or Thai."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.font_manager import FontEntry, FontProperties

_MAX_SHOWN = 40  # characters of a text in the warning
_MATPLOTLIB_WARNINGS = r"Glyph \d+ .*missing from|Matplotlib currently does not support"
_REGULAR, _BOLD = 400, 700  # weights of type
# Within `one_font_warning`, this lists the texts of which a warning was due.
_unreadable: ContextVar[list[str] | None] = ContextVar("unreadable", default=None)


def with_fallback(font: "FontProperties", text: str) -> tuple["FontProperties", str]:
    """Add to a font the families that a text needs.

    Returns:
        The font to use, and the characters that no installed font has.
    """
    if text.isascii():
        return font, ""
    from matplotlib import font_manager

    lacking = {char for char in text if not unicodedata.category(char).startswith(("C", "Z"))}
    for family in font.get_family():
        own = font.copy()
        own.set_family(family)
        lacking -= _characters_in(font_manager.findfont(own), frozenset(lacking))
    if not lacking:
        return font, ""

    font = font.copy()
    while lacking:
        entry = _best_font(frozenset(lacking))
        if entry is None:
            break
        font.set_family([*font.get_family(), entry.name])
        faces = [face for face in font_manager.fontManager.ttflist if face.name == entry.name]
        if not any(face.weight == _BOLD for face in faces):
            font.set_weight(
                entry.weight
            )  # Matplotlib would log each use of a weight that it lacks.
        lacking -= _characters_in(entry.fname, frozenset(lacking))
    return font, "".join(sorted(lacking))


def warn_of_missing_font(text: str, characters: str) -> None:
    """Warn that no font has some characters of a text, unless that has just been said."""
    earlier = _unreadable.get()
    if not earlier:
        warnings.warn(
            f"No installed font has the character {characters[0]} (U+{ord(characters[0]):04X}) of "
            f"{text[:_MAX_SHOWN]!r}, so figures show boxes for such characters. Install a font "
            "for that script, such as one of the Noto fonts, and draw the figures again.",
            stacklevel=2,
        )
    if earlier is not None:
        earlier.append(text)


@contextmanager
def one_font_warning() -> Iterator[None]:
    """Give at most one warning of a missing font for all the figures that are drawn within."""
    earlier = _unreadable.get()
    token = _unreadable.set([] if earlier is None else earlier)
    try:
        yield
    finally:
        _unreadable.reset(token)


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Hold back matplotlib's warnings, of which it gives one for each missing character."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MATPLOTLIB_WARNINGS)
        yield


@lru_cache(256)
def _best_font(characters: frozenset[str]) -> "FontEntry | None":
    """Choose the upright font that has most of the characters, and among equals the plainest."""
    from matplotlib import font_manager

    # Matplotlib's list is cached on disk, and so lacks the fonts that were installed since.
    manager = font_manager.fontManager
    listed = {Path(entry.fname).resolve() for entry in manager.ttflist}
    for path in font_manager.findSystemFonts():
        if Path(path).resolve() not in listed:
            with suppress(OSError, RuntimeError, ValueError):  # It is damaged, or has no outlines.
                manager.addfont(path)

    def rank(entry: "FontEntry") -> tuple[int, bool, bool, bool]:
        count = len(_characters_in(entry.fname, characters))
        return count, entry.weight == _REGULAR, "Mono" not in entry.name, "Sans" in entry.name

    # The font Last Resort has a placeholder for every character.
    entries = [
        entry
        for entry in manager.ttflist
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", "")
    ]
    best = max(sorted(entries, key=lambda entry: entry.name), key=rank)
    return best if _characters_in(best.fname, characters) else None


def _characters_in(path: str, characters: frozenset[str]) -> set[str]:
    """Return those of the characters that a font's file has."""
    from matplotlib.font_manager import get_font

    try:
        font = get_font(path)
    except (OSError, RuntimeError):  # It has been removed since it was listed.
        return set()
    return {char for char in characters if font.get_char_index(ord(char))}
