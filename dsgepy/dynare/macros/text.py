"""Read a text file, in whichever encoding and with whichever line endings it was saved."""

import codecs
import re
import stat
from pathlib import Path
from typing import NamedTuple

from dsgepy.dynare.macros.limits import MAX_FILE_BYTES, MAX_LINES
from dsgepy.language.characters import plain, without_invisible

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The "surrogateescape" handler turns a byte that is not valid UTF-8 into the code 0xDC00 + byte.
_SURROGATE_TO_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}

_SINGLE = "\u2018\u2019\u201a\u201b"  # curly quotes
_DOUBLE = "\u201c\u201d\u201e\u201f"
_STRAIGHTENED = str.maketrans(_SINGLE + _DOUBLE, "'" * len(_SINGLE) + '"' * len(_DOUBLE))
# The pieces of a file in which a character may be meant as it is, and then the code between them.
# A quote that directly follows a value is MATLAB's transpose, and one inside a word an apostrophe.
_PIECE = re.compile(
    r"(?P<label>(?i:name)[ \t]*=[ \t]*'[^'\n]*'(?!\w))"
    r"|(?P<comment>(?://|%)[^\n@]*)"
    r"|(?P<string>(?<![\w)\]}.'])'[^'\n]*'(?!\w)|\"[^\"\n]*\")"
    rf"|(?P<curly>(?<![\w)\]}}.'])[{_SINGLE}](?:[^'\n{_SINGLE}]|[{_SINGLE}](?=\w)){{0,999}}"
    rf"['{_SINGLE}])"
    r"|[^\x00-\x7f]+"
)


class Line(NamedTuple):
    """A line without its ending, and where it came from, as in "nk.mod, line 14"."""

    text: str
    place: str


def read_text(path: Path) -> str:
    r"""Return a file's text, with "\n" for every line ending, and with what was pasted made plain.

    Raises:
        OSError: The file is missing, or cannot be opened.
        ValueError: It is not a text file, or it is too large.
    """
    if not path.exists():
        raise FileNotFoundError(f"{path}: there is no such file.")
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError(f"{path}: this is a folder or a device. Give the path of a text file.")
    with path.open("rb") as file:
        raw = file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise ValueError(
            f"{path}: a model file may have at most {MAX_FILE_BYTES:,} bytes. "
            "Is this the right file?"
        )

    text = _decode(raw).replace("\ufeff", "")  # byte order marks
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\u2028", "\n").replace("\u2029", "\n")  # Unicode's own line endings
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"{path}, line {line}: this is not text. Save the model as a plain text file."
        )
    if text.count("\n") > MAX_LINES:
        raise ValueError(
            f"{path}: a model file may have at most {MAX_LINES:,} lines. Is this the right file?"
        )
    return text if text.isascii() else _PIECE.sub(_made_plain, text)


def _made_plain(piece: re.Match[str]) -> str:
    """Respell a piece of a file as it looks. Labels are kept, and a string keeps what shows."""
    text = piece[0]
    if piece["label"] or piece["comment"]:
        return text
    if piece["string"]:
        return without_invisible(text)
    if piece["curly"]:
        return f"'{without_invisible(text[1:-1])}'"
    return plain(text).translate(_STRAIGHTENED)


def _decode(raw: bytes) -> str:
    """Decode UTF-32, UTF-16 or UTF-8. Bytes that are not valid UTF-8 are read as Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")

    # UTF-16 without a mark shows itself by zeros in every other byte of its ASCII characters.
    even_zeros = raw[0::2].count(0)
    odd_zeros = raw[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(raw) / 4 and min(even_zeros, odd_zeros) < len(raw) / 20:
        encoding = "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
        return raw.decode(encoding, "replace")

    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(errors="surrogateescape").translate(_SURROGATE_TO_WINDOWS_1252)
