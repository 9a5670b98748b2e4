"""Lay out a page of panels, which a file holds whole and the report cuts into tiles.

Lengths are in inches, and type sizes in points.
"""

import io
import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import FontProperties
from matplotlib.image import imsave
from matplotlib.textpath import text_to_path

from forecasts.rendering.chart import Chart, LegendEntry, Tile
from forecasts.rendering.figure_files import file_name
from forecasts.rendering.fonts import with_fallback, without_glyph_warnings
from forecasts.rendering.style import (
    CAPTION_CHARACTERS_PER_INCH,
    DPI,
    INK,
    MUTED,
    PLAIN,
    AnyScriptFigure,
    add_legend,
    style_axes,
)
from forecasts.rendering.text import sentences, truncated

# The width and height of a cell, which holds one panel with its title and labels.
TINY = (2.4, 1.6)
SMALL = (2.9, 2.2)
MEDIUM = (4.8, 2.65)
LARGE = (5.2, 3.2)

# The margins between a cell's edges and its axes.
_LEFT_MARGIN = 0.58
_RIGHT_MARGIN = 0.2
_TOP_MARGIN = 0.4
_BOTTOM_MARGIN = 0.3

_MIN_PAGE_WIDTH = MEDIUM[0]
_LEGEND_LINE_HEIGHT = 0.2
_MAX_KEYS_IN_A_LINE = 5
_MAX_LABEL_LENGTH = 44


class _LegendLayout(NamedTuple):
    """Where a legend stands: in one line above the panels, or in columns beside them."""

    beside: bool
    columns: int
    extra_width: float  # what the legend adds to the page
    extra_height: float


class PanelGrid:
    """A figure whose panels stand in equal cells. Draw on `panels`, and then call `finish`.

    The cells have fixed margins. So each can be cut out as a tile, and drawing takes half as long
    as with one of matplotlib's layout engines.

    Args:
        name: The name of the figure's file, without a suffix.
        section: The section of the report that shows the figure, or "" for none.
        count: The number of panels.
        columns: The largest number of panels in a row.
        cell: The width and height of each cell, such as `MEDIUM`.

    Attributes:
        figure: The whole page.
        panels: The axes, in reading order.
    """

    def __init__(
        self, name: str, section: str, count: int, columns: int, cell: tuple[float, float]
    ) -> None:
        self.name = file_name(name)
        self.section = section
        self._cell = cell
        self._columns = min(columns, count)
        self._grid_width = self._columns * cell[0]
        self._grid_height = math.ceil(count / columns) * cell[1]
        self._pixels: np.ndarray | None = None
        self.figure = AnyScriptFigure(dpi=DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        # Each panel covers the page until `finish` moves it into its cell.
        self.panels = [
            style_axes(self.figure.add_axes((0, 0, 1, 1), label=str(i))) for i in range(count)
        ]

    def finish(
        self,
        keys: Iterable[LegendEntry],
        source: str,
        *notes: str,
        heading: str = "",
        subject: str = "",
    ) -> "PanelGrid":
        """Lay out the panels, with the legend, heading and caption around them.

        Args:
            keys: The legend's entries. A repeated entry is shown once.
            source: The caption's first sentence. The report leaves it out.
            *notes: The caption's other sentences. Empty and repeated ones are left out.
            heading: The heading of the page in the figure's file.
            subject: What tells the figure from others in its section of the report.

        Returns:
            This grid.
        """
        self._keys = list(dict.fromkeys(keys))
        self._notes = [note for note in notes if note]
        self._subject = subject
        self._titles = [axes.get_title("left") for axes in self.panels]

        labels = [_shortened(key.label, _MAX_LABEL_LENGTH) for key in self._keys]
        legend = self._legend_layout(labels)
        width = max(self._grid_width + legend.extra_width, _MIN_PAGE_WIDTH)
        caption_length = int(CAPTION_CHARACTERS_PER_INCH * (width - 0.2))
        caption = textwrap.fill(sentences(source, *notes), caption_length)
        caption_height = 0.14 * (caption.count("\n") + 1)
        heading_height = 0.36 if heading else 0.0
        self._header_height = heading_height + legend.extra_height + 0.04
        height = self._header_height + self._grid_height + caption_height + 0.16
        self.figure.set_size_inches(width, height)

        self._place_vertically(height)
        self._place_horizontally(width, self._fit_vertical_labels())
        if labels:
            self._draw_legend(labels, legend, width, height)
        left = 0.1 / width
        if heading:
            heading = _shortened(heading, int(9.5 * width))
            self.figure.text(left, 1 - 0.28 / height, heading, size=12, color=INK, **PLAIN)
        self.figure.text(left, 0.08 / height, caption, size=8, color=MUTED, va="bottom", **PLAIN)
        return self

    def pixels(self) -> np.ndarray:
        """Return the finished page as an RGBA image, (height, width, 4). It is drawn only once."""
        if self._pixels is None:
            canvas = FigureCanvasAgg(self.figure)
            canvas.draw()
            self._pixels = np.asarray(canvas.buffer_rgba())
        return self._pixels

    def chart(self) -> Chart:
        """Cut the finished page into a tile for each panel, for the report."""
        width, height = (round(DPI * side) for side in self._cell)
        tiles = []
        for i, title in enumerate(self._titles):
            left = round(DPI * self._cell_left(i))
            top = round(DPI * self._cell_top(i))
            png = io.BytesIO()
            imsave(png, self.pixels()[top : top + height, left : left + width].copy(), format="png")
            tiles.append(Tile(title, png.getvalue()))
        return Chart(
            section=self.section,
            subject=self._subject,
            tiles=tiles,
            size={TINY: "tiny", SMALL: "small"}.get(self._cell, "large"),
            pixels=(width, height),
            keys=self._keys,
            notes=self._notes,
        )

    def _legend_layout(self, labels: list[str]) -> _LegendLayout:
        """Put the legend above the panels if it fits in one line, and otherwise beside them."""
        widths = [_text_width(label, size=9) + 0.65 for label in labels]
        if len(labels) <= _MAX_KEYS_IN_A_LINE and sum(widths) <= self._grid_width:
            height = 0.32 if labels else 0.0
            return _LegendLayout(
                beside=False, columns=len(labels), extra_width=0.0, extra_height=height
            )
        keys_per_column = self._grid_height // _LEGEND_LINE_HEIGHT - 1
        columns = math.ceil(len(labels) / keys_per_column)
        width = columns * max(widths) + 0.1
        return _LegendLayout(beside=True, columns=columns, extra_width=width, extra_height=0.0)

    def _draw_legend(
        self, labels: list[str], layout: _LegendLayout, page_width: float, page_height: float
    ) -> None:
        if layout.beside:
            left = self._grid_width
            top = self._header_height + 0.2
        else:
            left = 0.0
            top = self._header_height - 0.34
        add_legend(
            self.figure,
            self._keys,
            labels,
            loc="upper left",
            bbox_to_anchor=(left / page_width, 1 - top / page_height),
            ncols=layout.columns,
        )

    def _place_vertically(self, page_height: float) -> None:
        """Give each panel its height, on which the ticks of its vertical axis depend."""
        for i, axes in enumerate(self.panels):
            height = self._axes_height(axes)
            bottom = 1 - (self._cell_top(i) + _TOP_MARGIN + height) / page_height
            axes.set_position((0, bottom, 1, height / page_height))

    def _fit_vertical_labels(self) -> float:
        """Fit each panel's units to its height, and return a left margin that suits all panels."""
        margin = _LEFT_MARGIN
        for axes in self.panels:
            ticks = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
            ticks_width = _text_width(max(ticks, key=len, default=""), size=9)
            units_width = _fit_units(axes, room=self._axes_height(axes) + 0.3)
            margin = max(margin, 0.18 + units_width + ticks_width)
        return margin

    def _place_horizontally(self, page_width: float, left_margin: float) -> None:
        """Give each panel its width, and fit its title to that."""
        width = self._cell[0] - left_margin - _RIGHT_MARGIN
        for i, axes in enumerate(self.panels):
            box = axes.get_position()
            left = (self._cell_left(i) + left_margin) / page_width
            axes.set_position((left, box.y0, width / page_width, box.height))
            _fit_title(axes, room=width + _RIGHT_MARGIN - 0.04)

    def _axes_height(self, axes: Axes) -> float:
        bottom_margin = _BOTTOM_MARGIN
        if axes.get_xlabel():
            bottom_margin += 0.17
        return self._cell[1] - _TOP_MARGIN - bottom_margin

    def _cell_left(self, i: int) -> float:
        """Return the distance of a cell from the left of the page."""
        return i % self._columns * self._cell[0]

    def _cell_top(self, i: int) -> float:
        """Return the distance of a cell from the top of the page."""
        return self._header_height + i // self._columns * self._cell[1]


def _fit_title(axes: Axes, room: float) -> None:
    """Set a title that is longer than `room` in two lines of smaller type."""
    title = axes.get_title("left")
    needed = _text_width(title, size=10.5, weight="bold")
    if needed > room:
        line_length = int(len(title) * room / needed * 10.5 / 9) + 1
        title = textwrap.fill(title, line_length, max_lines=2, placeholder="…")
        axes.set_title(title, loc="left", y=1, pad=4, size=8.5, weight="bold", color=INK, **PLAIN)


def _fit_units(axes: Axes, room: float) -> float:
    """Set a vertical axis' label that is longer than `room` in two lines of smaller type.

    Returns:
        The width that the label takes in the left margin.
    """
    units = axes.get_ylabel()
    needed = _text_width(units, size=9)
    if needed <= room:
        return 0.14
    line_length = int(len(units) * room / needed * 9 / 8) + 1
    units = textwrap.fill(units, line_length, max_lines=2, placeholder="…")
    axes.yaxis.label.set(text=units, size=7.5)
    return 0.26


def _text_width(text: str, size: float, weight: str = "normal") -> float:
    """Measure a text as if it stood on one line."""
    text = _one_line(text)
    font, _ = with_fallback(FontProperties(size=size, weight=weight), text)
    with without_glyph_warnings():
        points, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    return points / 72


def _shortened(text: str, max_length: int) -> str:
    return truncated(_one_line(text), max_length)


def _one_line(text: str) -> str:
    return " ".join(text.split())
