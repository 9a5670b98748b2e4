"""Fetch the inputs that are not on FRED from their publishers, who keep no vintages."""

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
        headers: For each input, by `ID__SOURCE`, the names of its column in the publisher's files.
    """

    title: str
    url: str
    url_variable: str
    calendar: Calendar
    headers: Mapping[str, tuple[str, ...]]

    def fetch(self) -> dict[str, RawSeries]:
        """Download the file, and return the inputs that it holds, by `ID__SOURCE`."""
        from observables.sources.http import configured_url, download

        name_by_header = {}
        for name, headers in self.headers.items():
            for header in headers:
                name_by_header[header.upper()] = name

        def is_wanted(header: str) -> bool:
            return header.upper() in name_by_header

        content = download(configured_url(self.url_variable, self.url), parse=bytes)
        table = find_tables(content, "its file", is_wanted, ", ".join(name_by_header))[0]
        found = {}
        for column, header in enumerate(table.names):
            if is_wanted(header):
                # `lowest_at` would mark the series as coming from a user's file.
                series = replace(table.series(column), origin=self.title, lowest_at="")
                found[name_by_header[header.upper()]] = series
        return found


_SURVEY = Publication(
    title="Philadelphia Fed, Survey of Professional Forecasters",
    url="https://www.philadelphiafed.org/-/media/FRBP/Assets/Surveys-And-Data/"
    "survey-of-professional-forecasters/historical-data/Inflation.xlsx",
    url_variable="DSGEPY_SPF_URL",
    calendar=SURVEY,
    headers={"ASACX10__DLX": ("INFCPI10YR", "CPI10")},
)
_YIELD_CURVE = Publication(
    title="Federal Reserve Board, Gurkaynak-Sack-Wright yields",
    url="https://www.federalreserve.gov/data/yield-curve-tables/feds200628.csv",
    url_variable="DSGEPY_GSW_URL",
    calendar=YIELD_CURVE,
    headers={"FYCCZA__DLX": ("SVENY10",)},
)
_PRODUCTIVITY = Publication(
    title="San Francisco Fed, Fernald's TFP",
    url="https://www.frbsf.org/wp-content/uploads/quarterly_tfp.xlsx",
    url_variable="DSGEPY_TFP_URL",
    calendar=PRODUCTIVITY,
    headers={"TFPKQ__DLX": ("dtfp",), "TFPJQ__DLX": ("alpha",), "TFPMQ__DLX": ("dtfp_util",)},
)

# Both tables are keyed by an input's name, `ID__SOURCE`.
PUBLICATIONS = {
    **dict.fromkeys(_SURVEY.headers, _SURVEY),
    **dict.fromkeys(_YIELD_CURVE.headers, _YIELD_CURVE),
    **dict.fromkeys(_PRODUCTIVITY.headers, _PRODUCTIVITY),
}
PUBLISHED_HEADERS = {name: publication.headers[name] for name, publication in PUBLICATIONS.items()}
