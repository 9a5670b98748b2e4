"""Fetch series from FRED and its archive ALFRED, through fredapi."""

import datetime
import os
import re
from contextlib import suppress
from time import monotonic, sleep
from urllib.parse import quote
from xml.etree.ElementTree import Element, ParseError

import fredapi
import pandas as pd
from defusedxml.ElementTree import fromstring

from observables.series import RawSeries, from_pandas
from observables.sources.http import RefusedError, UnavailableError, configured_url, download

_SECONDS_BETWEEN_REQUESTS = 0.55  # FRED allows two requests a second.
_HOW_TO_GET_A_KEY = (
    "Get a free key at https://fredaccount.stlouisfed.org/apikeys, "
    "and put it in the environment variable FRED_API_KEY"
)


class NoArchiveError(ValueError):
    """FRED has the series, but its archive does not reach back to the day that was asked for."""


class Fred(fredapi.Fred):
    """A client of FRED's API, with the key from the environment variable FRED_API_KEY.

    fredapi builds the queries and reads the rows. Its transport is replaced, because that has no
    timeout and shows the key in errors.
    """

    def __init__(self) -> None:
        # fredapi's constructor is not called, as it would install a proxy handler for the whole
        # process.
        self._key = os.environ.get("FRED_API_KEY", "").strip()
        if not self._key:
            raise ValueError(
                f"FRED needs a key. {_HOW_TO_GET_A_KEY}. "
                "Without one, use the bundled sample or your own files."
            )
        self.root_url = configured_url("DSGEPY_FRED_URL", fredapi.Fred.root_url).rstrip("/")
        self._last_request_time = -_SECONDS_BETWEEN_REQUESTS
        self._last_reply = Element("observations")

    def fetch(self, series_id: str, day: datetime.date | None) -> RawSeries:
        """Fetch a series as it was known on `day`, or as it is now if `day` is None.

        Raises:
            NoArchiveError: The series has no vintage of that day.
            ValueError: Another fault lies with this series.
            OSError: Other series would fail as well.
        """
        if not re.fullmatch(r"\w+", series_id, re.ASCII):
            raise ValueError("a FRED ID has only ASCII letters, digits and underscores")
        options = {} if day is None else {"realtime_start": str(day), "realtime_end": str(day)}
        pages = []
        received = 0
        total = None
        while total is None or received < total:
            page = self.get_series(series_id, offset=received, **options)
            reply = self._last_reply  # This is the XML behind the page, with a child for each row.
            stated_total = int(reply.attrib["count"])
            if not stated_total and not received:
                break
            if not len(reply) or total not in (None, stated_total):
                raise OSError(
                    f"FRED sent {received:,} of its {stated_total:,} values, "
                    "or changed them meanwhile"
                )
            if (
                int(reply.get("offset", received)) != received
                or received + len(reply) > stated_total
            ):
                raise OSError("FRED sent other rows than those that were asked for")
            if day and not all(_is_valid_on(element, str(day)) for element in (reply, *reply)):
                raise ValueError(f"FRED answered with another vintage than {day}")
            if len(page) < len(reply):
                raise ValueError("FRED sent several values for one date")
            pages.append(page)
            received += len(reply)
            total = stated_total
        if not any(page.notna().any() for page in pages):
            if day:
                raise NoArchiveError(f"FRED has no values of it as of {day}")
            raise ValueError("FRED has no values of it")
        return from_pandas(pd.concat(pages), name="FRED's series", origin="FRED")

    def _Fred__fetch_data(self, url: str) -> Element:
        """Download one reply. This overrides fredapi's `__fetch_data`, by its mangled name."""
        url = f"{url}&api_key={quote(self._key, safe='')}"
        try:
            self._last_reply = download(url, _parse_observations, before_attempt=self._throttle)
            return self._last_reply
        except RefusedError as error:
            status, body = error.status, error.body
        # These are raised outside the handler, so that they keep no link to the body, which may
        # quote the key.
        message = self._error_message(body)
        if not message:
            raise OSError(
                f"the server answered with status {status}, and with no message from FRED"
            )
        if b"api_key" in body:
            raise OSError(f"FRED does not accept the key ({message}). {_HOW_TO_GET_A_KEY}")
        if "does not exist in ALFRED" in message:
            raise NoArchiveError(f"FRED says: {message}")
        raise ValueError(f"FRED says: {message}")

    def _parse(self, date_str: str, format: str = "") -> datetime.datetime:
        """Parse a row's date. fredapi's method is many times slower, which a daily series shows."""
        return datetime.datetime.fromisoformat(date_str)

    def _throttle(self) -> None:
        """Wait until FRED's rate limit allows the next request."""
        sleep(max(0, self._last_request_time + _SECONDS_BETWEEN_REQUESTS - monotonic()))
        self._last_request_time = monotonic()

    def _error_message(self, body: bytes) -> str:
        """Return FRED's message in a refusal, with the key masked, or "" if there is none."""
        with suppress(ParseError, ValueError):
            text = fromstring(body).get("message", "")
            key_pattern = f"{re.escape(self._key)}|{re.escape(quote(self._key, safe=''))}"
            text = re.sub(key_pattern, "***", text)
            return " ".join(text.split())[:300].rstrip(".")
        return ""


def _parse_observations(body: bytes) -> Element:
    """Parse a reply, and ask for another attempt unless every date and value in it can be read."""
    with suppress(ParseError, ValueError, KeyError):
        root = fromstring(body)
        for row in root:
            if row.tag != "observation" or not re.fullmatch(r"\d{4}-\d\d-\d\d", row.attrib["date"]):
                raise ValueError
            datetime.date.fromisoformat(row.attrib["date"])
            if row.attrib["value"] != ".":  # FRED writes a missing value as a dot.
                float(row.attrib["value"])
        counts = int(root.attrib["count"]), int(root.get("offset", 0))
        if root.tag == "observations" and min(counts) >= 0:
            return root
    raise UnavailableError("the reply was cut short, or is not FRED's")


def _is_valid_on(element: Element, day: str) -> bool:
    """Return whether the real-time period of a reply or a row includes the day."""
    return element.get("realtime_start", day) <= day <= element.get("realtime_end", day)
