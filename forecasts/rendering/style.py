"""Give all figures the same colours, axes, legends and captions."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from forecasts.rendering import fonts
from forecasts.rendering.chart import LegendEntry
from forecasts.rendering.text import source_line
from statespace.simd import Array

# How much of the history and of the forecast a chart shows by default.
QUARTERS_BACK = 48
QUARTERS_AHEAD = 20

DPI = 160
CAPTION_CHARACTERS_PER_INCH = 16.5
HALF_QUARTER = 0.125  # in years, the unit of a date axis

INK = "#222222"
BLUE = "#0b5fa5"
ORANGE = "#c8500a"
GREY = "#777777"
MUTED = "#555555"
LABEL_GREY = "#444444"
# Paul Tol's "muted" scheme, which readers with colour blindness can tell apart.
PALETTE = (
    "#332288",
    "#88ccee",
    "#44aa99",
    "#117733",
    "#999933",
    "#ddcc77",
    "#cc6677",
    "#882255",
    "#aa4499",
)
# Values for `LegendEntry.dashes`. The first is a solid line.
DASHES: tuple[tuple[float, ...], ...] = (
    (),
    (4, 1.5),
    (1, 1.2),
    (5, 1.2, 1, 1.2),
    (2, 2),
    (8, 2),
    (3, 1, 1, 1, 1, 1),
)
# Options for any text that comes from a user's model, which must never be read as mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_HATCHES = ("", "////", "....", "xxxx")
_PANDEMIC_QUARTERS = ("2020Q1", "2020Q2", "2020Q3")
_MAX_LABELLED_QUARTERS = 12  # A longer date axis is labelled by year.


class AnyScriptFigure(Figure):
    """A figure whose texts fall back to installed fonts for the characters that theirs lacks."""

    _has_warned = False  # Saving a figure may draw it twice.

    def draw(self, renderer: RendererBase) -> None:
        """Choose each text's fonts, and draw the figure."""
        for text in self.findobj(Text):
            font, lacking = fonts.with_fallback(text.get_fontproperties(), text.get_text())
            if font is not text.get_fontproperties():
                text.set_fontproperties(font)
            if lacking and not self._has_warned:
                self._has_warned = True
                fonts.warn_of_missing_font(text.get_text(), lacking)
        with fonts.without_glyph_warnings():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Save the figure. Some formats and options measure its texts outside `draw`."""
        with fonts.without_glyph_warnings():
            super().savefig(*args, **kwargs)


def grid(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels, each of the given size in inches.

    Matplotlib lays this figure out. A figure for the report needs a `PanelGrid` instead.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    size = (max(width * columns, 7), height * rows + 0.9)
    figure = AnyScriptFigure(figsize=size, layout="constrained", facecolor="white")
    return figure, [style_axes(figure.add_subplot(rows, columns, i + 1)) for i in range(count)]


def style_axes(axes: Axes) -> Axes:
    """Give a panel faint horizontal grid lines, round ticks and no frame, and return it."""
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(colors=LABEL_GREY, labelsize=9)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color="#000000", alpha=0.1, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick_label))
    return axes


def _tick_label(value: float, _: int) -> str:
    """Write a tick in full, as a shared offset or power of ten would run into the title."""
    if 0 < abs(value) < 1e-3:
        text = f"{value:.1e}".replace(".0e", "e")
    else:
        text = f"{value:z.6g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("-", "\N{MINUS SIGN}")


def title(axes: Axes, name: str, units: str) -> None:
    """Write a name above a panel, and its units along the vertical axis."""
    axes.set_title(name, loc="left", y=1, fontsize=10.5, fontweight="bold", color=INK, **PLAIN)
    axes.set_ylabel(units, fontsize=9, color=LABEL_GREY, **PLAIN)


def caption(figure: Figure, *sentences: str) -> None:
    """Write the sentences that are not empty under a figure that `grid` made."""
    line_length = int(CAPTION_CHARACTERS_PER_INCH * figure.get_figwidth())
    text = textwrap.fill(" ".join(filter(None, sentences)), line_length)
    figure.supxlabel(text, x=0.01, ha="left", fontsize=8, color=MUTED, **PLAIN)


def footnote(figure: Figure, metadata: Mapping[str, Any], *sentences: str) -> None:
    """Write a caption that begins with the model and data vintage in a posterior's metadata."""
    data = metadata["data"]
    vintage = data["vintage"] if data else None
    caption(figure, source_line(metadata["model"]["name"], vintage), *sentences)


def palette_key(label: str, index: int) -> LegendEntry:
    """Return the key of one of many areas. Once the colours run out, they repeat with hatching."""
    cycle, position = divmod(index, len(PALETTE))
    return LegendEntry(label, PALETTE[position], hatch=_HATCHES[cycle % len(_HATCHES)])


def stroke(key: LegendEntry) -> dict[str, Any]:
    """Return the options of `Axes.plot` that draw the line for which a key stands."""
    linestyle = (0, key.dashes) if key.dashes else "-"
    return {"color": key.colour, "linestyle": linestyle, "label": key.label}


def fill(key: LegendEntry) -> dict[str, Any]:
    """Return the options of a patch that fill the area for which a key stands."""
    return {"facecolor": key.colour, "hatch": key.hatch, "edgecolor": "white", "linewidth": 0}


def marker_if_single(points: int) -> str:
    """Return a marker for a line of one point, which would not show otherwise."""
    return "o" if points == 1 else ""


def zero_line(axes: Axes) -> None:
    """Draw a grey horizontal line at zero."""
    axes.axhline(0, color=GREY, linewidth=0.8)


def years(dates: Iterable[str]) -> Array:
    """Convert quarters to the positions of their middles in years, as "2020Q1" to 2020.125."""
    return np.array([int(date[:-2]) + (int(date[-1]) - 0.5) / 4 for date in dates])


def date_axis(axes: Axes, x: Array, ticks: int) -> None:
    """Label the horizontal axis with years, each at its start, or a short span with quarters.

    Args:
        axes: The panel.
        x: The quarters that it shows, from `years`.
        ticks: About how many labels of years there is room for.
    """
    axes.set_xlim(x[0] - HALF_QUARTER, x[-1] + HALF_QUARTER)
    if len(x) <= _MAX_LABELLED_QUARTERS:
        step = math.ceil(len(x) / (0.65 * ticks))  # A quarter's label is wider than a year's.
        axes.set_xticks(x[::step])
        axes.xaxis.set_major_formatter(FuncFormatter(_quarter_label))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))


def _quarter_label(year: float, _: int) -> str:
    return f"{int(year)}Q{int(year % 1 * 4) + 1}"


def keep_outliers_off_scale(
    axes: Axes, x: Array, values: Array, outliers: Iterable[str] = ()
) -> str:
    """Scale the vertical axis to the ordinary quarters, if the outliers would flatten those.

    2020Q1 to 2020Q3 always count as outliers. So does the quarter after any outlier, whose growth
    is measured from it.

    Args:
        axes: The panel.
        x: (dates,) the quarters, from `years`.
        values: (dates, ...) all that the panel shows.
        outliers: Further quarters to treat as outliers, such as "2008Q4".

    Returns:
        A sentence that names the years that run off the scale, or "" if the axis is left alone.
    """
    excluded = years({*_PANDEMIC_QUARTERS, *outliers})
    ordinary = values[~np.isin(x, excluded) & ~np.isin(x, excluded + 0.25)]
    if not np.isfinite(ordinary).any():
        return ""
    low, high = np.nanmin(ordinary), np.nanmax(ordinary)
    if np.nanmax(values) - np.nanmin(values) <= 1.5 * (high - low) or low == high:
        return ""
    padding = 0.12 * (high - low)
    low, high = low - padding, high + padding
    axes.set_ylim(low, high)
    is_off_scale = ((values < low) | (values > high)).reshape(len(x), -1).any(axis=1)
    off_scale_years = sorted({int(year) for year in x[is_off_scale]})
    return f"Outliers in {', '.join(map(str, off_scale_years))} run off the scale."


def mark_off_scale(axes: Axes, x: Array, line: Array) -> None:
    """Write a line's lowest and highest value at the panel's edge, if they lie beyond it."""
    bottom, top = axes.get_ylim()
    for sign, edge, alignment in ((-1, bottom, "bottom"), (1, top, "top")):
        if (sign * line > sign * edge).any():
            extreme = np.nanargmax(sign * line)
            axes.annotate(
                f"{line[extreme]:.3g}".replace("-", "\N{MINUS SIGN}"),
                xy=(x[extreme], edge),
                xytext=(-8, -2 * sign),
                textcoords="offset points",
                ha="right",
                va=alignment,
                fontsize=8,
                color=INK,
                bbox={"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.85},
            )


def mark_no_effect(axes: Axes) -> None:
    """Write "no effect" in a panel whose lines all lie at zero, where a scale means nothing."""
    if not any(np.any(line.get_ydata()) for line in axes.lines):
        axes.set(ylim=(-1, 1), yticks=[0])
        axes.text(0.5, 0.6, "no effect", transform=axes.transAxes, ha="center", size=9, color=MUTED)


def add_legend(
    owner: Figure | Axes, keys: Sequence[LegendEntry], labels: Sequence[str] = (), **placement: Any
) -> Legend:
    """Add a legend to a figure or a panel.

    Args:
        owner: The figure or panel.
        keys: The entries.
        labels: Texts to show instead of the keys' own labels.
        **placement: Options of matplotlib's `legend`, such as `loc`.
    """
    handles = [_legend_handle(key) for key in keys]
    # The labels are set afterwards, as matplotlib would drop one that starts with an underscore.
    legend = owner.legend(
        handles,
        ["label"] * len(handles),
        frameon=False,
        fontsize=9,
        handlelength=2.4,
        columnspacing=1.2,
        **placement,
    )
    labels = labels or [key.label for key in keys]
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    return legend


def _legend_handle(key: LegendEntry) -> Line2D | Patch:
    if key.line:
        return Line2D([], [], linewidth=1.8, **stroke(key))
    return Patch(**fill(key))


def bars(x: Array, width: float, start: Array, end: Array, key: LegendEntry) -> PolyCollection:
    """Make a series of bars as one shape, which draws many times faster than a shape for each.

    Args:
        x: (bars,) the middle of each bar on the horizontal axis.
        width: The bars' width, in the units of `x`.
        start: (bars,) the value at which each bar starts.
        end: (bars,) the value at which it ends.
        key: The bars' colour, hatching and label.

    Returns:
        The shape, to pass to `Axes.add_collection`.
    """
    left, right = x - width / 2, x + width / 2
    corners = np.array([[left, start], [left, end], [right, end], [right, start]])
    by_bar = corners.transpose(2, 0, 1)
    return PolyCollection(list(by_bar), label=key.label, **fill(key))
