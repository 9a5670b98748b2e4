"""Tables as files for other programs. In each format, a name from a user's model stays text."""

from forecasts.exports.csv import write_csv
from forecasts.exports.latex import latex_of
from forecasts.exports.of_run import TIDY_TABLES, export_run, tidy_table
from forecasts.exports.whole import replacing
from forecasts.exports.xlsx import write_workbook

__all__ = ["TIDY_TABLES", "export_run", "latex_of", "replacing", "tidy_table", "write_csv", "write_workbook"]
