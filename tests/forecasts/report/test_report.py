"""The report, the figures' files and the exported tables."""

import base64
import html
import io
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread
from typer.testing import CliRunner

import dsgepy
from dsgepy import Observable, PseudoObservable, Scenario, Shock, plots
from dsgepy.api.write import write_figures, write_report, write_tables
from dsgepy.cli import app
from forecasts.report import summaries
from forecasts.report.view import ResultsView
from observables import annual_rate
from tests.browser import CHROMIUM, browsing
from tests.helpers import close, quarterly, small_model

NAME = r'=1+1 <img src="missing.png"> $\oops{$ & 5%_#'  # each format would read some of it as its own
OUTPUTS = ["history", "shocks", "forecast", "shockdec", "irf", "vardec", "moments"]


def oddly_named():
    return small_model(
        "x = 0.5*x(-1) + e + u",
        parameters={"mu": 0.4},
        shocks=[Shock("e", group=NAME), Shock("u", 0.5)],
        measurement={"obs": "mu + x"},
        observables=[Observable("obs", rev_transform=annual_rate, name=NAME, units=NAME)],
        pseudo_observables=[PseudoObservable("OutputGap", "2*x", name="Output gap", units="percent")],
        lower_bound=dsgepy.LowerBound("obs", 0, "u"),
        headline=["obs"],
        caveat=NAME,
    )


def tiny(out, outputs=("history", "forecast"), **options):
    model = small_model("x = 0.5*x(-1) + e", measurement={"obs": "x"})
    return dsgepy.forecast(model, quarterly(obs=[1]), outputs, **{"horizon": 1, "out": out} | options)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Run every kind of output and draw its figures, on data in which 2020Q2 is an outlier."""
    data = quarterly("2018Q1", obs=[*np.sin(range(9)), -30, *np.cos(range(8))])
    options = {"draws": 40, "horizon": 10, "workers": 1, "out": tmp_path_factory.mktemp("run"), "command": NAME}
    results = dsgepy.forecast(oddly_named(), data, OUTPUTS, scenarios=Scenario(NAME, {"obs": [2, 2]}), **options)
    write_figures(results)
    return results


def page(results):
    return (results.folder / "report.html").read_text(encoding="utf-8")


def axes():
    return Figure().add_subplot()


@pytest.mark.long
@pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
def test_the_page_opens_in_a_browser_and_needs_nothing_else(run, tmp_path):
    alone = shutil.copy(run.folder / "report.html", tmp_path / "alone.html")
    with browsing(tmp_path / "profile") as tab:
        tab.open(alone)
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 11
        assert min(widths) > 300
        requests = [event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")]
        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
        for fault in ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown", "Network.loadingFailed"):
            assert tab.seen(fault) == []
        assert tab.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
        assert tab.evaluate("document.querySelector('pre').textContent") == NAME
        for width in (1280, 360):
            tab.resize(width)
            assert tab.evaluate("document.documentElement.scrollWidth") == width

        broken = tmp_path / "broken.html"
        broken.write_text(page(run).replace("<main>", '<main><img src="x.png">'), "utf-8")
        tab.open(broken)  # the checks above can fail
        assert tab.evaluate("document.images[0].naturalWidth") == 0
        assert tab.seen("Log.entryAdded")


@pytest.mark.long
def test_sections_come_in_order_and_only_if_computed(run, tmp_path):
    sections = "forecast featured decompositions scenarios responses fit inputs command".split()
    assert re.findall('<section id="(.*?)"', page(run)) == sections
    assert f"{NAME}: 2 from 2022Q3 to 2022Q4." in html.unescape(page(run))
    assert "<img src" not in page(run)
    assert re.findall('<section id="(.*?)"', page(tiny(tmp_path, ["irf"]))) == ["responses", "inputs", "command"]


def test_the_year_table_holds_the_results(run):
    table = summaries.by_year(ResultsView(run))
    years = run.table("forecast", period="year").query("variable == 'obs'")
    assert table.columns == ["2021", "2022", "2023", "2024"]
    mean, inner, outer = (row.cells[1:] for row in table.rows)
    close(mean, years["mean"])
    close(np.hstack([inner, outer]), years[["q16", "q84", "q05", "q95"]])
    assert f"<td>{years['q05'].iloc[1]:.1f}\N{NO-BREAK SPACE}to {years['q95'].iloc[1]:.1f}</td>" in page(run)


def test_past_years_are_those_of_the_results(m1002, us_data):
    results = dsgepy.forecast(m1002, us_data, ["history"], variables=["obs_gdp", "obs_nominalrate"])
    table = summaries.by_year(ResultsView(results))
    years = results.array("history", period="year")
    close([row.cells for row in table.rows], years.sel(date=table.columns).T)


@pytest.mark.long
def test_the_python_call_repeats_the_run(an_schorfheide, tmp_path, monkeypatch):
    model = dsgepy.load_model("an_schorfheide").with_parameters({"tau": 3}).with_outliers({})
    options = {"draws": 3, "seed": 4, "horizon": 2, "scenarios": Scenario("It's", shocks={"g_sh": [1]})}
    first = dsgepy.forecast(model, dsgepy.load_data(model), workers=1, out=tmp_path, **options)
    monkeypatch.chdir(tmp_path)
    program = html.unescape(re.search("<pre><code>(.*)</code></pre>", page(first), re.DOTALL)[1])
    again = {}
    exec(program, again)
    close(again["results"]["scenario"], first["scenario"], 0)


@pytest.mark.long
def test_the_report_without_figures_needs_no_matplotlib(tmp_path):
    tiny(tmp_path)
    first = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "This report has no figures" in first
    program = "import sys, pathlib, forecasts.report.folder as f"
    program += "; p = pathlib.Path(sys.argv[1]); (p / 'report.html').unlink()"
    program += "; f.write_tables(f.Results(p / 'results.h5'), p); print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).strip() == "False"
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == first


def test_one_drawing_serves_the_file_and_the_report(tmp_path, monkeypatch):
    results = tiny(tmp_path)
    drawn = []
    draw = FigureCanvasAgg.draw

    def counted_draw(canvas):
        drawn.append(canvas)
        draw(canvas)

    monkeypatch.setattr(FigureCanvasAgg, "draw", counted_draw)
    (path,) = write_figures(results)
    (tile,) = (imread(io.BytesIO(base64.b64decode(x))) for x in re.findall('base64,(.*?)"', page(results)))
    whole = imread(path)[:, : tile.shape[1]]
    assert any(np.array_equal(whole[top : top + len(tile)], tile) for top in range(100))
    assert len(drawn) == 1
    assert "has no figures" not in page(tiny(tmp_path))  # repeating a finished run keeps them


@pytest.mark.long
def test_other_reports_are_left_alone(tmp_path):
    results = tiny(tmp_path / "run")
    before = page(results)
    write_figures(results, tmp_path / "elsewhere")
    assert "<img" in write_report(results, tmp_path / "new" / "mine.html").read_text(encoding="utf-8")
    assert page(results) == before
    (results.folder / "report.html").write_text("mine")
    write_figures(results)
    assert page(results) == "mine"


@pytest.mark.long
def test_a_new_run_leaves_nothing_stale(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    names = {path.stem for path in (folder / "tables").iterdir()}
    assert names >= {"forecast_4q", "forecast_year", "scenario_year", "probabilities", "vardec", "scenario_effect"}
    results = tiny(folder, ["history"], overwrite=True)
    (svg,), (pdf,) = (write_figures(results, format=format) for format in ("svg", "pdf"))
    assert ElementTree.parse(svg).getroot().tag.endswith("svg")
    assert pdf.read_bytes().startswith(b"%PDF")
    shutil.copy(pdf, pdf.with_name("mine.pdf"))
    results = tiny(folder, ["irf"], overwrite=True)
    assert {path.name for path in folder.rglob("*.*")} == {"results.h5", "report.html", "irf.csv", "mine.pdf"}
    assert results.metadata["run"] in page(results)


@pytest.mark.long
@pytest.mark.parametrize("outputs", [["shocks"], ["shockdec"], ["vardec"], ["moments"], ["forecast_unbounded"]])
def test_any_output_alone_has_a_report(outputs, tmp_path):
    results = tiny(None, outputs, draws=1)
    text = write_report(results, tmp_path / "r.html").read_text(encoding="utf-8")
    assert text.count("<img") == (outputs != ["moments"])
    assert not re.search(r">(nan|None)<", text + results._repr_html_())


@pytest.mark.long
def test_the_workbook_holds_numbers_and_text(run, tmp_path):
    path = write_tables(run, tmp_path / "tables.xlsx")
    book = openpyxl.load_workbook(path)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"n", "s"}
    assert book["By year"]["A4"].value == NAME
    years = run.table("forecast", period="year").query("variable == 'obs'")
    close([cell.value for cell in book["By year"]["D"][3:8]], years[["mean", "q16", "q84", "q05", "q95"]].iloc[0])
    sheets = pd.read_excel(path, ["scenario", "shockdec"])
    pd.testing.assert_frame_equal(sheets["scenario"], run.table("scenario"), check_dtype=False)
    close(sheets["shockdec"].query("variable == 'obs'")["u"], run["shockdec"].sel(variable="obs", shock="u"))
    assert set(pd.read_csv(run.folder / "tables" / "scenario.csv")["scenario"]) == {f"'{NAME}"}


def test_a_long_table_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr("forecasts.rendering.xlsx.MAX_ROWS", 2)
    results = tiny(None, horizon=3)
    sheets = pd.read_excel(write_tables(results, tmp_path / "t.xlsx"), ["forecast", "forecast 2"])
    close(pd.concat(sheets.values())["mean"], results.table("forecast")["mean"])


def test_latex_takes_names_as_text(run, tmp_path):
    text = write_tables(run, tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert r"=1+1 \textless{}img src=''missing.png''\textgreater{} \$\textbackslash{}oops\{\$ \& 5\%\_\#" in text
    assert r"\oops" not in text
    for table in re.findall(r"\\toprule(.*?)\\bottomrule", text, re.DOTALL):
        assert len({line.count(" & ") for line in table.splitlines() if line.endswith(r"\\")}) == 1


def test_a_wide_table_is_split(m1002):
    keys = list(m1002.observables)[:11]
    whole = summaries.responses(ResultsView(dsgepy.forecast(m1002, None, ["irf"], variables=keys, horizon=2)))
    left, right = whole.in_parts()
    assert [*left.columns, *right.columns] == whole.columns
    assert left.rows[3].texts() + right.rows[3].texts() == whole.rows[3].texts()


@pytest.mark.long
def test_a_posterior_is_exported_and_shown(tmp_path):
    posterior = dsgepy.load_posterior("m1002")
    sheet = pd.read_excel(write_tables(posterior, tmp_path / "p.xlsx", ["alpha", "h"]), header=2, index_col=0, nrows=2)
    close(sheet[["Mode", "95%"]], posterior.summary().loc[["alpha", "h"], ["mode", "q95"]])
    assert f"<td>{posterior.mode['alpha']:.3f}</td>" in posterior._repr_html_()
    assert plots.trace(posterior, "h", axes()).lines[1].get_ydata()[0] == posterior.draws.loc[(1, 0), "h"]
    assert plots.prior_posterior(posterior, "h", axes()).lines[1].get_xdata()[0] == posterior.mode["h"]


def test_notebooks_take_names_as_text(run):
    for shown in (run._repr_html_(), oddly_named()._repr_html_()):
        assert NAME in html.unescape(shown)
        assert "<img" not in shown


def test_plots_draw_the_results_on_the_given_axes(run):
    def line(ax, label):
        return next(drawn.get_ydata() for drawn in ax.lines if drawn.get_label() == label)

    ax = axes()
    assert plots.fan(run, "obs", ax, period="4q", ahead=3) is ax
    close(line(ax, "Mean forecast")[1:], run.array("forecast", period="4q").sel(variable="obs").mean("draw")[:3], 1e-5)
    close(line(plots.scenario(run, "obs", NAME, axes()), "Scenario")[1:3], [2, 2], 1e-5)
    effect = run.table("scenario_effect").query("variable == 'obs'")["mean"]
    close(line(plots.scenario_effect(run, "obs", ax=axes()), NAME), effect, 1e-6)
    event, shares = next(iter(run.probabilities().groupby("event")))
    close([bar.get_height() for bar in plots.probability(run, event, axes()).patches], 100 * shares["probability"])
    tops = [bars.get_paths()[0].vertices[:, 1].max() for bars in plots.vardec(run, "obs", axes()).collections]
    close(tops, [80, 100])


def test_a_group_has_one_colour(run):
    stacks = (plots.shockdec(run, "obs", axes()), plots.vardec(run, "obs", axes()))
    bars = [layer.get_facecolor()[0] for ax in stacks for layer in ax.collections if layer.get_label() == "u"]
    lines = [ax.lines[1].get_color() for ax in (plots.irf(run, "obs", "u", axes()), plots.shock(run, "u", axes()))]
    assert list(map(to_hex, bars + lines)) == ["#88ccee"] * 4


def test_2020_does_not_flatten_the_rest(run):
    ax = plots.fan(run, "obs", axes())
    assert ax.get_ylim()[0] > -10
    assert [text.get_text() for text in ax.texts] == ["\N{MINUS SIGN}120"]


@pytest.mark.long
def test_the_command_exports(tmp_path):
    tiny(tmp_path)
    done = CliRunner().invoke(app, ["plot", str(tmp_path), "--format", "svg", "--tables", str(tmp_path / "t.tex")])
    assert (done.exit_code, (tmp_path / "figures" / "forecast.svg").exists()) == (0, True)
    assert "Forecast by quarter" in (tmp_path / "t.tex").read_text(encoding="utf-8")
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_mistakes_are_explained(run, tmp_path):
    for call, message in [
        (lambda: write_figures(run, tmp_path, format="jpg"), "Unknown format 'jpg'"),
        (lambda: write_tables(run, tmp_path / "t.csv"), "must end in .xlsx or .tex"),
        (lambda: write_report(run, run.folder / "results.h5"), "must end in .html"),
        (lambda: write_report(run, tmp_path / "r.html", ["ob"]), "Did you mean 'obs'"),
        (lambda: write_report(tiny(None)), "Name a file"),
        (lambda: plots.shockdec(tiny(None), "obs"), "did not compute 'shockdec'"),
        (lambda: plots.scenario(run, "obs", "other"), "Unknown scenario"),
        (lambda: plots.fan(run, "obs", ahead=0), "ahead must be a whole number"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert not list(tmp_path.iterdir())
