"""A run as one HTML page, and the tables that the page, notebooks and exports share. Nothing here needs matplotlib."""

from forecasts.report.chart import Chart, Key
from forecasts.report.page import card_html, is_report_of, report_html, results_html, templates
from forecasts.report.reading import Reading
from forecasts.report.table import Interval, Row, Table

__all__ = [
    "Chart",
    "Interval",
    "Key",
    "Reading",
    "Row",
    "Table",
    "card_html",
    "is_report_of",
    "report_html",
    "results_html",
    "templates",
]
