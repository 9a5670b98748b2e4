"""Turn a file's bytes into sheets. The format is told from the bytes, not from the extension."""

import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePath

from observables.readers import sheets
from observables.readers.sheets import (
    HeaderFinder,
    NoSuchSheetError,
    Sheet,
    TooLargeError,
    check_limit,
    text_sheet,
    with_unread,
)
from observables.readers.xls import xls_sheets
from observables.readers.xlsx import xlsx_sheets

# An .xls file is a compound document, or else the bare records that Excel wrote before version 5
# and that some exporters still write.
_XLS_SIGNATURE = re.compile(rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")
_ZIP_SIGNATURE = b"PK\x03\x04"  # An .xlsx workbook is a zip too.
_GZIP_SIGNATURE = b"\x1f\x8b"  # Eurostat compresses its downloads so.


def read_sheets(
    content: bytes, label: str, finders: Sequence[HeaderFinder], sheet: str | None = None
) -> list[Sheet]:
    """Read a text file, the CSV files in a zip, or the sheets of a workbook.

    Args:
        content: The file's bytes.
        label: The file's path, for messages.
        finders: The tests by which `text_sheet` chooses the separator of a text file.
        sheet: The name or number of a workbook's sheet. By default, all visible ones are read.
    """
    stem = PurePath(label.removesuffix(".gz")).stem
    if content.startswith(_GZIP_SIGNATURE):
        content = _gunzip(content, label)
    is_xls = bool(_XLS_SIGNATURE.match(content))
    if not is_xls and not content.startswith(_ZIP_SIGNATURE):
        return [text_sheet(content, label, stem, finders)]
    try:
        if is_xls:
            return xls_sheets(content, label, stem, sheet)
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked_size = sum(member.file_size for member in archive.infolist())
        check_limit(label, unpacked_size, sheets.MAX_BYTES, "bytes when unpacked")
        if "[Content_Types].xml" in archive.namelist():
            # openpyxl warns of the styles and extensions that it leaves out.
            with warnings.catch_warnings(action="ignore"):
                return xlsx_sheets(content, label, stem, sheet)
        texts = {name: archive.read(name) for name in archive.namelist() if _is_csv(PurePath(name))}
    except (TooLargeError, NoSuchSheetError, ImportError):
        raise
    except Exception as error:  # A damaged file can fail in many ways.
        if is_xls:
            raise ValueError(
                f"{label} is damaged, or has a password. Save it as .xlsx or CSV, with none."
            ) from None
        raise ValueError(f"{label} is damaged, or is no .xlsx workbook: {error}.") from None
    if not texts:
        raise ValueError(
            f"{label} is neither an .xlsx workbook nor a zip of CSV files. Save it as one of those."
        )
    members = [
        text_sheet(text, f"{label}, {name}", PurePath(name).stem, finders)
        for name, text in texts.items()
    ]
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    return with_unread(members, [name for name in files if name not in texts])


def _gunzip(content: bytes, label: str) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(sheets.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{label} is damaged: {error}. Download it again.") from None
    check_limit(label, len(unpacked), sheets.MAX_BYTES, "bytes when unpacked")
    return unpacked


def _is_csv(member: PurePath) -> bool:
    """Return whether a member of a zip is a CSV file that is not hidden."""
    return member.suffix.lower() == ".csv" and not member.name.startswith(".")
