"""Save figures as files, with a signature that tells them from the user's own files."""

import io
import re
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forecasts.execution.atomic import atomic_write
from forecasts.rendering.fonts import one_font_warning
from forecasts.validation import require_known

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
_MAX_NAME_LENGTH = 80


class FigureFiles:
    """Writes figures into one folder in one format, and lists the files in `paths`.

    Args:
        folder: Where to write.
        format: One of `FORMATS`.
        drafts: If given, no file takes its place until this stack is left without an error.
    """

    def __init__(self, folder: Path, format: str, drafts: ExitStack | None = None) -> None:
        require_known("format", format, FORMATS)
        self._folder = folder
        self._format = format
        self._drafts = drafts
        self.paths: list[Path] = []

    def save(self, name: str, figure: "Figure", pixels: "np.ndarray | None" = None) -> None:
        """Write one figure.

        Args:
            name: The file's name, without a suffix. It is changed if it is unsafe or taken.
            figure: The figure.
            pixels: The figure's RGBA image, if it has been drawn. A PNG file then reuses that.
        """
        from matplotlib import rc_context
        from matplotlib.image import imsave

        name = self._unused_name(file_name(name))
        path = self._folder / f"{name}.{self._format}"
        self.paths.append(path)
        metadata = self._file_metadata(path)
        image = io.BytesIO()
        if pixels is not None and self._format == "png":
            imsave(image, pixels, format="png", dpi=round(figure.dpi), metadata=metadata)
        else:
            # With a fixed salt, the same figure gives the same SVG file.
            with rc_context({"svg.hashsalt": name}):
                figure.savefig(image, format=self._format, dpi=130, metadata=metadata)
        _write_image(image, path, self._drafts)

    def _unused_name(self, name: str) -> str:
        """Append underscores until the name is free. Windows and macOS ignore its case."""
        while any(path.stem.lower() == name.lower() for path in self.paths):
            name += "_"
        return name

    def _file_metadata(self, path: Path) -> dict[str, Any]:
        """Return the fields that sign a file, and that keep the date out of it."""
        signature = _signature(path)
        if self._format == "png":
            return {"Software": signature}
        if self._format == "svg":
            return {"Creator": signature, "Date": None}
        return {"Creator": signature, "CreationDate": None}


def save_figure(figure: "Figure", path: Path, **options: Any) -> None:
    """Write a figure whole or not at all, in the format of its suffix, with `savefig`'s options."""
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), **options)
    _write_image(image, path)


@one_font_warning()
def save_figures(
    figures: Iterable[tuple[str, "Figure"]],
    folder: Path,
    format: str = "png",
    drafts: ExitStack | None = None,
) -> list[Path]:
    """Write pairs of a name and a figure as `FigureFiles` does, and return the files' paths."""
    files = FigureFiles(folder, format, drafts)
    for name, figure in figures:
        files.save(name, figure)
    return files.paths


def file_name(name: str) -> str:
    """Reduce a name to a length and to characters that every file system accepts."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:_MAX_NAME_LENGTH]


def own_figures(folder: Path) -> list[Path]:
    """List the figures that dsgepy wrote into a folder.

    The signature holds the file's name, so a renamed copy of a figure counts as the user's.
    """
    signed = []
    for format in FORMATS:
        for path in folder.glob(f"*.{format}"):
            if path.is_file() and _signature(path).encode(errors="replace") in path.read_bytes():
                signed.append(path)
    return signed


def _write_image(image: io.BytesIO, path: Path, drafts: ExitStack | None = None) -> None:
    """Write atomically what was drawn in memory, where matplotlib meets no full disk."""
    with ExitStack() as own:
        draft = (drafts or own).enter_context(atomic_write(path))
        draft.write_bytes(image.getvalue())


def _signature(path: Path) -> str:
    """Return the text that marks the file at this path as written by dsgepy."""
    if path.suffix == ".pdf":  # A PDF file would escape the brackets.
        return f"dsgepy: {path.name};"
    return f"dsgepy ({path.name})"
