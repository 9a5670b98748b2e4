"""Recognise the marks that publishers put beside a value or a date, such as "p" for provisional.

Letters that may be a unit, as in "1.5 m" or "2 bn", are no mark.
"""

import re

# Eurostat joins its flags in alphabetical order. "des" and "dez" are months.
_FLAGS = r"(?!(?:bn|bps|des|dez)\b)(?=[a-z])b?c?d?e?f?i?n?p?r?s?u?z?(?:@[A-Z])?|@[A-Z]"
_LETTERS = "[prefPREF]{1,2}"  # provisional, revised, estimate and forecast
_WORDS = (
    r"(?i:(?:est(?:imated?)?|prel(?:im(?:inary)?)?|prov(?:isional)?|rev(?:ised)?|forecast|flash)"
    r"\.?)"
)
_IN_BRACKETS = rf"[(\[](?:{_FLAGS}|{_LETTERS}|{_WORDS}|[aAB]|(?:[Nn]ote )?\d)[)\]]"
_SIGNS = "[*\N{DAGGER}\N{DOUBLE DAGGER}\u00b9\u00b2\u00b3\u2074-\u2079]{1,3}"
_ANY_MARK = re.compile(f"{_FLAGS}|{_LETTERS}|{_WORDS}|{_IN_BRACKETS}|{_SIGNS}")
_MARKED = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<rest>.+?) +(?P<mark>{_FLAGS}|{_LETTERS}|{_WORDS})",
        rf"(?P<rest>.+?) *(?P<mark>{_IN_BRACKETS}|{_SIGNS})",
        r"(?P<rest>.*\d)(?P<mark>[prefPREF])",
        rf"(?P<rest>:)(?P<mark>{_FLAGS})",
        r"(?P<mark>[pre]|[(\[][preP][)\]]) *(?P<rest>[-+\d].*)",
    )
]
_MAX_LENGTH = 60


def split_mark(text: str) -> tuple[str, str]:
    """Return a text without its mark, and the mark, which is "" if there is none."""
    if len(text) <= _MAX_LENGTH:
        for pattern in _MARKED:
            match = pattern.fullmatch(text)
            if match:
                return match["rest"], match["mark"]
    return text, ""


def is_mark(text: str) -> bool:
    """Return whether a text is a mark alone, as in a column of flags."""
    return bool(_ANY_MARK.fullmatch(text))
