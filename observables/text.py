"""Clean the text of names and cells, and list names in messages."""

import re
import unicodedata
from collections.abc import Sequence

_MAX_LISTED = 8
# These print as nothing, though Unicode does not class them as format characters: control codes
# but white space, the grapheme joiner, variation selectors, and the blanks of Hangul and Braille.
_BLANK_CHARACTERS = re.compile(
    r"[\x01-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u034f\ufe00-\ufe0f\u115f\u1160\u3164\uffa0\u2800]"
)


def drop_invisible(text: str) -> str:
    """Remove the characters that print as nothing, such as a zero-width space or a soft hyphen."""
    text = _BLANK_CHARACTERS.sub("", text)
    if text.isascii():
        return text
    for char in set(text):
        if unicodedata.category(char) == "Cf":
            text = text.replace(char, "")
    return text


def clean_text(text: str) -> str:
    """Strip a text, drop invisible characters, and make wide digits and fixed spaces plain.

    Superscripts are kept, or the mark of a footnote would become a digit.
    """
    if not text.isprintable() or not text.isascii():
        text = "".join(
            char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
            for char in drop_invisible(text)
        )
        text = unicodedata.normalize("NFC", text)  # An accent may be a character of its own.
    return text.strip()


def without_accents(text: str) -> str:
    """Return a text with "e" for "é", and so on."""
    if text.isascii():
        return text
    parts = [char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char)]
    return unicodedata.normalize("NFC", "".join(parts))


def abbreviate(names: Sequence[object]) -> str:
    """Join the first few names with commas, and say how many more there are."""
    text = ", ".join(str(name)[:60] for name in names[:_MAX_LISTED])
    if len(names) > _MAX_LISTED:
        text += f" and {len(names) - _MAX_LISTED} more"
    return text
