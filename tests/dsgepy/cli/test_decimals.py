"""Tables show small values with enough decimals, and large ones without needless ones."""

import numpy as np
import pytest

import dsgepy
from dsgepy.cli.comparison_summary import print_comparison
from dsgepy.cli.summary import print_forecast
from forecasts.rendering import as_text, path_decimals
from forecasts.report import ResultsView, summaries
from tests.helpers import quarterly, small_model

pytestmark = pytest.mark.filterwarnings("ignore:.* is far from")


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([2.126, 0.001], ["2.13", "0.00"]),
        ([0.0004, 0.00012], ["0.00040", "0.00012"]),
        ([25_000.4, 26_100], ["25,000", "26,100"]),
        ([1234.56, 1300], ["1,234.6", "1,300.0"]),
        ([1.0052, 1.0056], ["1.0052", "1.0056"]),
        ([0.13, 0.13 + 1e-9], ["0.13", "0.13"]),
        ([1e-15, np.nan], ["0.00", ""]),
    ],
)
def test_decimals_follow_the_size(values, texts):
    assert [as_text(value, path_decimals(values, minimum=2)) for value in values] == texts


# A small series halves in each quarter, and a large one is 25,000 plus a million times it.
MODEL = small_model("x = 0.5*x(-1) + 0.001*e", measurement={"small": "x", "large": "25000 + 1000000*x"})


def run(last, **options):
    data = quarterly(small=[0.001, 0.001, 0.001, last], large=[np.nan] * 4)
    return dsgepy.forecast(MODEL, data, horizon=4, **options)


def rows(output, label):
    return [line.split()[len(label.split()) :] for line in output.splitlines() if line.strip().startswith(f"{label} ")]


def test_a_forecast_its_scenario_and_its_report(capsys):
    results = run(0.0008, scenarios=dsgepy.Scenario("Nudge", shocks={"e": [0.004]}))
    print_forecast(results)
    output = capsys.readouterr().out
    assert [row[:2] for row in rows(output, "small")] == [["0.00080", "0.00040"], ["0.0000040", "0.0000020"]]
    assert [row[:2] for row in rows(output, "large")] == [["25,800", "25,400"], ["4.00", "2.00"]]
    view = ResultsView(results)
    assert [row.texts()[-4] for row in summaries.by_quarter(view).rows] == ["0.00040", "25,400"]
    assert [row.texts() for row in summaries.against_baseline(view, "Nudge").rows[3:]] == [
        ["25,050.5"],
        ["25,050.0"],
        ["0.50"],
    ]


def test_a_comparison(capsys):
    print_comparison(dsgepy.compare(run(0.0008), run(0.0016), model=MODEL), "cause")
    output = capsys.readouterr().out
    assert [row[0] for row in rows(output, "Change")] == ["0.00040", "400.00"]
    assert [row[0] for row in rows(output, "New run")] == ["0.00080", "25,800"]
