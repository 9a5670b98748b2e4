"""Render tables, charts and pages in each file format. Nothing here computes a result.

Forecasts, comparisons, posteriors and evaluations all use this folder. Read it in this order:

1. `table` and `chart` describe what is to be shown, whatever the format.
2. `csv`, `latex`, `xlsx` and `html` (with `templates/`) each write one format.
3. `style` and `panel_grid` draw figures, `text` words their captions, `fonts` finds fonts for
   them, and `figure_files` saves them. The first two import matplotlib, so this module does not
   import them.
4. `run_folder` writes all of these into a run's folder.
"""

from forecasts.rendering.chart import Chart, LegendEntry
from forecasts.rendering.figure_files import FORMATS, own_figures, save_figures
from forecasts.rendering.fonts import one_font_warning
from forecasts.rendering.html import card_html, templates
from forecasts.rendering.latex import to_latex
from forecasts.rendering.run_folder import ANOTHER_FOLDER, RunFolder
from forecasts.rendering.table import Cell, Row, Table, as_text, decimals_for, path_decimals
from forecasts.rendering.xlsx import write_workbook

__all__ = [
    "ANOTHER_FOLDER",
    "FORMATS",
    "Cell",
    "Chart",
    "LegendEntry",
    "Row",
    "RunFolder",
    "Table",
    "as_text",
    "card_html",
    "decimals_for",
    "one_font_warning",
    "own_figures",
    "path_decimals",
    "save_figures",
    "templates",
    "to_latex",
    "write_workbook",
]
