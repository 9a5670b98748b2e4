"""Read text as it looks, whatever a word processor, a PDF or a web page has put into it."""

import re
import unicodedata

# These show nothing: the soft hyphen, zero-width spaces and joiners, marks of direction, variation
# selectors, fillers, and the byte order mark.
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u061c\u115f\u1160\u180b-\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f\u3164"
    "\ufe00-\ufe0f\ufeff\uffa0\U000e0000-\U000e01ef]"
)
_SPACE = re.compile("[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_MINUS = re.compile("[\u2010-\u2013\u2212\ufe63\uff0d]")  # hyphens, the en dash and minus signs


def without_invisible(text: str) -> str:
    """Remove the characters that show nothing."""
    return _INVISIBLE.sub("", text)


def plain(text: str) -> str:
    """Remove the invisible characters of an expression, and make its spaces and minuses ASCII."""
    if text.isascii():
        return text
    return _MINUS.sub("-", _SPACE.sub(" ", without_invisible(text)))


def hint(character: str) -> str:
    """Return sentences that name a character, which may look like another, or "" if it is ASCII."""
    if character.isascii() and character.isprintable():
        return ""
    name = unicodedata.name(character, "with no name").lower()
    return f" That is U+{ord(character):04X}, {name}. Delete it, or type it again in ASCII."
