"""Read a TOML file that a person typed, and explain the usual slips in one."""

import re
import tomllib
import unicodedata
import warnings
from pathlib import Path
from typing import Any

_MAX_BYTES = 1_000_000
_MAX_SHOWN = 100  # characters of a line in a message
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb"
_DASHES = "\u2212\u2013\u2014"  # Word processors put these in the place of a minus sign.

_STRING_OR_COMMENT = re.compile(
    r'"{3}(?:\\.|[^\\])*?"{3}'
    r"|'{3}.*?'{3}"
    r'|"(?:\\.|[^"\\\n])*"'
    r"|'[^'\n]*'"
    r"|#[^\n]*",
    re.DOTALL,
)
# Western text seldom has three accented letters in a row, and other code pages do when read as it.
_OTHER_CODE_PAGE = re.compile(r"[^\x00-\x7f]{3,}|\ufffd")
_COMMA_BETWEEN_INTEGERS = re.compile(r"(?<![\w.])(?<![0-9][eE][-+])[0-9]+,[0-9]+(?![\w.]|\s*=)")


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """Parse a file, and warn if it seems to have decimal commas.

    Args:
        path: The file, in UTF-8, UTF-16 or Windows-1252.
        kind: What the file is, for messages, such as "scenario file".

    Raises:
        FileNotFoundError: There is no such file.
        ValueError: The file is too long, or is not TOML. The message shows the line at fault.
    """
    if not path.is_file():
        raise FileNotFoundError(f"There is no {kind} at {path}.")
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is over 1 MB, which is too long for a {kind}.")
    text = _decode(path)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {_explained(error, text)}") from None
    _warn_of_decimal_commas(path, text)
    return document


def _decode(path: Path) -> str:
    """Decode UTF-16, UTF-8 or else Windows-1252, and give all lines the same ending."""
    raw = path.read_bytes()
    encoding = "utf-16" if raw[:2] in _UTF16_MARKS else "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
        garbled = _OTHER_CODE_PAGE.search(text)
        if garbled:
            warnings.warn(
                f"{path} is not in UTF-8, and {garbled[0][:20]!r} may be garbled. "
                "Save it as UTF-8.",
                stacklevel=2,
            )
    return "\n".join(text.splitlines())


def _syntax_lines(text: str) -> list[str]:
    """Split a file into lines, with a space in the place of each string and comment."""
    return _STRING_OR_COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), text).split("\n")


def _explained(error: Exception, text: str) -> str:
    """Add the line at fault to the parser's message, and the likely cause if it is a usual one."""
    location = re.search(r"\(at (?:line ([0-9]+), column [0-9]+|end of document)\)$", str(error))
    if not location:
        return str(error)
    index = int(location[1]) - 1 if location[1] else text.rstrip().count("\n")
    line = text.split("\n")[index].strip()
    shown = "".join(
        character if character.isprintable() else " " for character in line[:_MAX_SHOWN]
    )
    cause = _likely_cause(_syntax_lines(text)[index])
    return f"{error}, in `{shown}`. {cause}".rstrip()


def _likely_cause(line: str) -> str:
    """Name a slip in a line that has lost its strings and comments, or return ""."""
    for character in line:
        if character in _CURLY_QUOTES:
            return f'The line has curly quotes ({character}). Write straight ones (").'
        if character in _DASHES:
            return f"The line has a dash ({character}). Write a plain minus sign (-)."
        if character != "\t" and not character.isprintable():
            name = unicodedata.name(character, "control character").lower()
            return f"The line has an invisible {name} (U+{ord(character):04X}). Type it again."
    if _COMMA_BETWEEN_INTEGERS.search(line):
        return "Write numbers with a decimal point, and not a comma."
    return ""


def _warn_of_decimal_commas(path: Path, text: str) -> None:
    """Warn of a list such as [3,5, 3,25], which is valid TOML for four whole numbers."""
    for number, line in enumerate(_syntax_lines(text), 1):
        match = _COMMA_BETWEEN_INTEGERS.search(line)
        if match:
            whole, fraction = match[0].split(",")
            warnings.warn(
                f"{path}, line {number}: {match[0]} is read as two numbers, {whole} and "
                f"{fraction}. If it is one, write {whole}.{fraction}. "
                "If it is two, put a space after the comma.",
                stacklevel=2,
            )
            return
