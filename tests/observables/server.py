"""Serve FRED's API and the other publishers' files, on loopback, with the faults that real servers have.

The series are the bundled sample's, with made-up ones where it has none. Each value comes out some days after
its period, and GDP's is revised a year later, so that every day has its own vintage.
"""

import functools
import io
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import openpyxl
import pandas as pd

from observables.raw.bundled import bundled_series

KEY = "0123456789abcdef0123456789abcdef"
FIRST_VINTAGE, LAST_DAY = "1991-12-04", "2026-08-20"  # nothing is published after the last
FIRST_RELEASE = 0.99  # of the revised GDP
PAGE = b"<!DOCTYPE html><html><body><h1>Service unavailable</h1></body></html>"


@functools.cache
def economy():
    """Return each FRED series' final values, by period."""
    series = {name.removesuffix("__FRED"): raw.values for name, raw in bundled_series().items() if "__FRED" in name}
    days = pd.period_range("2000-01-01", LAST_DAY, freq="D")
    months = series["GS10"].index
    series["DFF"] = pd.Series(series["FEDFUNDS"][days.asfreq("M")].to_numpy() + days.day / 1000, days)
    series["BAA"] = series["GS10"] + 2 + np.sin(np.arange(len(months)) / 9) / 2
    return {name: values.reindex(pd.period_range(values.index[0], values.index[-1])) for name, values in series.items()}


def known(series_id, day):
    """Return a series as FRED had it on that day."""
    values = economy()[series_id]
    age = (pd.Timestamp(min(day, LAST_DAY)) - values.index.asfreq("D", "end").to_timestamp()).days
    if series_id == "GDP":
        values = values.where(age > 365, FIRST_RELEASE * values)
    delay = {"Q": 30, "M": 7, "D": 1}[values.index.freqstr[0]]
    return values[age >= delay]


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@functools.cache
def publications():
    quarters = pd.period_range("1985Q1", "2026Q3", freq="Q")
    days = pd.bdate_range("2010-01-01", "2026-08-14")
    survey = [(q.year, q.quarter, 2.0, "#N/A" if q.year < 1992 else 2.1 + q.quarter / 10) for q in quarters]
    tfp = [(f"{q.year}:Q{q.quarter}", 0.35, 1.0 + q.quarter, 0.0) for q in quarters[:-1]]
    yields = [f"{day:%Y-%m-%d},1,{'NA' if day.day_of_year == 1 else 2 + day.quarter}" for day in days]
    tfp = [("At annual rates",), ("date", "alpha", "dtfp", "dtfp_util"), *tfp, (), ("1985:1-2026:2", 0.3, 9, 9)]
    preamble = ['"Note: a staff product, not a release."', "", "Series,Mnemonic", "Zero-coupon yield,SVENYXX", ""]
    return {
        "spf": workbook({"INFLATION": [("YEAR", "QUARTER", "INFCPI1YR", "INFCPI10YR"), *survey]}),
        "tfp": workbook({"readme": [("Notes",)], "quarterly": tfp}),
        "gsw": "\n".join([*preamble, "Date,BETA0,SVENY10", *yields, ""]).encode(),
    }


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files = dict(publications())
        self.page_size = 100_000
        self.first_vintages = {}  # The series whose archive starts later have its first day here.
        self.faults = {}  # Each series or file has a list of faults, one for each coming request.
        self.asked, self.waits, self.paces = [], [], []
        self.stalled, self.closing = threading.Event(), threading.Event()

    def environment(self):
        root = f"http://127.0.0.1:{self.server_port}"
        addresses = {f"DSGEPY_{name.upper()}_URL": f"{root}/{name}" for name in ("fred", "spf", "gsw", "tfp")}
        return addresses | {"FRED_API_KEY": KEY, "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        parts = urlsplit(self.path)
        query = dict(parse_qsl(parts.query))
        name = query["series_id"] if parts.path == "/fred/series/observations" else parts.path[1:]
        self.server.asked.append(name)
        faults = self.server.faults.get(name)
        fault = faults.pop(0) if faults else None
        status, body = self.fred(query, fault) if query else (200, self.server.files.get(name))
        if fault == "stall":
            self.server.stalled.set()
            self.server.closing.wait()
        if body is None or isinstance(fault, int):
            status = fault or 404
            body = error("Too Many Requests.  Exceeded Rate Limit")[1] if fault == 429 else PAGE
        if fault in ("stall", "hang up"):
            return
        with suppress(OSError):
            self.send_response(429 if fault == "slow down" else status)
            if fault == "slow down":
                self.send_header("Retry-After", "17")
            if fault != "cut, of no stated length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if str(fault).startswith("cut") else body)

    def fred(self, query, fault):
        today = str(pd.Timestamp.now("America/Chicago").date())
        series_id = query["series_id"]
        day = today if fault == "today's data" else query.get("realtime_start", today)
        if query.get("api_key") != KEY:
            return error(f"Bad Request.  The value for variable api_key is not registered: {query.get('api_key')}")
        if series_id not in economy() or fault == "withdrawn":
            return error("Bad Request.  The series does not exist.")
        if query.get("realtime_end", today) != query.get("realtime_start", today) or "frequency" in query:
            return error("A client of this server asks for one day, and averages for itself.")
        if day > today:
            return error("Bad Request.  Variable realtime_start can not be after today's date.")
        if day < self.server.first_vintages.get(series_id, FIRST_VINTAGE):
            return error("Bad Request.  The series does not exist in ALFRED but may exist in FRED.")
        values = known(series_id, day)
        if fault == "empty":
            values = values.iloc[:0]
        if fault == "all missing":
            values = values * np.nan
        offset = int(query.get("offset", 0))
        page_size = 0 if fault == "no rows" else self.server.page_size
        page = values.iloc[offset : offset + page_size]
        span = f'realtime_start="{day}" realtime_end="{day}"'
        rows = "".join(
            f'<observation {span} date="{date}" value="{"." if np.isnan(value) else value}"/>\n'
            for date, value in zip(page.index.to_timestamp().strftime("%Y-%m-%d"), page.tolist(), strict=True)
        )
        head = f'<?xml version="1.0" encoding="utf-8" ?>\n<observations {span} count="{len(values)}" offset="{offset}">'
        return 200, f"{head}\n{rows}</observations>".encode()


def error(message):
    return 400, f'<?xml version="1.0" encoding="utf-8" ?>\n<error code="400" message="{message}" />'.encode()


@contextmanager
def serving():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
