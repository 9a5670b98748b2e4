"""Fetch the inputs that are not on FRED from their publishers, who keep no vintages."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace

from observables.readers.discovery import find_tables
from observables.series import RawSeries
from observables.sources.release_calendar import PRODUCTIVITY, SURVEY, YIELD_CURVE, Calendar


@dataclass(frozen=True, eq=False)
class Publication:
    """A file that a publisher keeps up to date at a fixed URL.

    Attributes:
        title: Its name in messages, and the origin of its series.
        url: Where it is published.
        url_variable: The environment variable that overrides the URL.
        calendar: When its values come out.
        frequency: That of its values: "Q" or "D".
        headers: For each input, by `ID__SOURCE`, the names of its column in the publisher's files.
    """

    title: str
    url: str
    url_variable: str
    calendar: Calendar
    frequency: str
    headers: Mapping[str, tuple[str, ...]]

    def fetch(self) -> dict[str, RawSeries]:
        """Download the file, and return the inputs that it holds, by `ID__SOURCE`."""
        from observables.sources.http import configured_url, download

        return self.read(download(configured_url(self.url_variable, self.url), parse=bytes))

    def read(self, content: bytes) -> dict[str, RawSeries]:
        """Read the inputs from every sheet of the file.

        Raises:
            ValueError: The file is not as its publisher lays it out. A doubt counts as a fault, as
                nobody has looked at this file, and a vintage would keep the misreading.
        """
        name_by_header = {}
        for name, headers in self.headers.items():
            for header in headers:
                name_by_header[header.upper()] = name

        def is_wanted(header: str) -> bool:
            return header.upper() in name_by_header

        found: dict[str, RawSeries] = {}
        for table in find_tables(content, "its file", is_wanted, ", ".join(name_by_header)):
            for column, header in enumerate(table.names):
                if not is_wanted(header):
                    continue
                name = name_by_header[header.upper()]
                series = table.series(column)
                self._check(series)
                if name in found and not found[name].values.equals(series.values):
                    raise ValueError(f"its file has {header} twice, with other values")
                # `lowest_at` would mark the series as coming from a user's file.
                found[name] = replace(series, origin=self.title, lowest_at="")
            if table.warnings:
                raise ValueError(table.warnings[0])
        return found

    def _check(self, series: RawSeries) -> None:
        """Refuse a series of another frequency, or with a value for a period that has not begun."""
        if series.frequency != self.frequency:
            expected = "quarters" if self.frequency == "Q" else "days"
            raise ValueError(f"{series.origin}: its dates are not {expected}")
        last = series.values.last_valid_index()
        if last is not None and last.start_time.date() > datetime.date.today():
            raise ValueError(f"{series.origin}: it has a value for {last}, which has not come yet")


_SURVEY = Publication(
    title="Philadelphia Fed, Survey of Professional Forecasters",
    url="https://www.philadelphiafed.org/-/media/FRBP/Assets/Surveys-And-Data/"
    "survey-of-professional-forecasters/historical-data/Inflation.xlsx",
    url_variable="DSGEPY_SPF_URL",
    calendar=SURVEY,
    frequency="Q",
    headers={"ASACX10__DLX": ("INFCPI10YR", "CPI10")},
)
_YIELD_CURVE = Publication(
    title="Federal Reserve Board, Gurkaynak-Sack-Wright yields",
    url="https://www.federalreserve.gov/data/yield-curve-tables/feds200628.csv",
    url_variable="DSGEPY_GSW_URL",
    calendar=YIELD_CURVE,
    frequency="D",
    headers={"FYCCZA__DLX": ("SVENY10",)},
)
_PRODUCTIVITY = Publication(
    title="San Francisco Fed, Fernald's TFP",
    url="https://www.frbsf.org/wp-content/uploads/quarterly_tfp.xlsx",
    url_variable="DSGEPY_TFP_URL",
    calendar=PRODUCTIVITY,
    frequency="Q",
    headers={"TFPKQ__DLX": ("dtfp",), "TFPJQ__DLX": ("alpha",), "TFPMQ__DLX": ("dtfp_util",)},
)

# Both tables are keyed by an input's name, `ID__SOURCE`.
PUBLICATIONS = {
    **dict.fromkeys(_SURVEY.headers, _SURVEY),
    **dict.fromkeys(_YIELD_CURVE.headers, _YIELD_CURVE),
    **dict.fromkeys(_PRODUCTIVITY.headers, _PRODUCTIVITY),
}
PUBLISHED_HEADERS = {name: publication.headers[name] for name, publication in PUBLICATIONS.items()}
