"""A name in another script is drawn in a font that has it, or brings one warning."""

import io
import warnings

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from forecasts.rendering import fonts, save_figures, style
from forecasts.rendering.panel_grid import TINY, PanelGrid

NAME = "物价"


@pytest.fixture
def installed(monkeypatch):
    """Leave matplotlib only its DejaVu fonts, and return the list of the system's other files."""
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [entry for entry in manager.ttflist if "DejaVu" in entry.name])
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts._best_font.cache_clear()
    yield paths
    fonts._best_font.cache_clear()


def font_of_squares(path):
    """Write a font in which each character of the name is a filled square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 800), (1000, 800), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, NAME), "square"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Squares", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def titled(name):
    grid = PanelGrid("prices", "", 1, 1, TINY)
    style.title(grid.panels[0], name, "percent")
    return grid.finish([], "")


def test_a_font_that_was_installed_after_matplotlib_listed_them_is_used(installed, tmp_path, caplog):
    installed.append(font_of_squares(tmp_path / "squares.ttf"))
    with warnings.catch_warnings(action="error"):
        grid = titled(NAME)
        inked = (grid.pixels() != titled("").pixels()).any(axis=2)
        grid.figure.savefig(io.BytesIO(), format="svg", bbox_inches="tight")
    rows, columns = np.nonzero(inked)
    assert inked[rows.min() : rows.max(), columns.min() : columns.max()].mean() > 0.95
    assert not caplog.records


def test_a_script_that_no_font_has_brings_one_warning_for_all_figures(installed, tmp_path):
    with pytest.warns(UserWarning, match="No installed font has the character") as caught:
        paths = save_figures(((name, titled(name).figure) for name in (NAME, "เงินเฟ้อ")), tmp_path)
    assert len(paths) == 2
    assert [repr(NAME) in str(each.message) for each in caught] == [True]
