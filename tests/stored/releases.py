"""Each release leaves a folder here: a small file of each format, and what it read from them. None is ever changed.

`python -m tests.stored.releases` writes the folder of the installed version. With a name as its argument, it writes
that of a format that no release has yet.
"""

import os
import shutil
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import dsgepy

HERE = Path(__file__).parent
DAY = "2010-02-15"
MOD_FILE = HERE / "every_option.mod"


def tables(folder):
    """All that the public interface gives. DSGEPY_DATA_DIR must name the folder."""
    results, posterior = dsgepy.open_results(folder / "results.h5"), dsgepy.load_posterior(folder / "posterior.h5")
    evaluation = dsgepy.open_evaluation(folder / "evaluation.h5")
    data = dsgepy.load_data(dsgepy.load_model("an_schorfheide"), vintage=DAY)
    found = {f"{name}_{units}": results.table(name, units) for name in results.outputs for units in ("model", "report")}
    return found | {
        "forecast_draws": results["forecast"].to_dataframe().reset_index(),
        "forecast_4q": results.table("forecast", period="4q"),
        "results_data": results.data.reset_index(),
        "posterior_draws": posterior.draws.reset_index(),
        "posterior_summary": posterior.summary().reset_index(),
        "posterior_hessian": posterior.hessian.reset_index(),
        **{f"evaluation_{name}": evaluation.table(name) for name in ("forecasts", "scores", "estimates")},
        "vintage": data.frame.reset_index(),
    }


def made_up(series):
    months = pd.date_range("2000-01-01", "2009-12-01", freq="MS")
    rng, rate = np.random.default_rng(list(series.encode())), series == "DFF"
    return pd.Series(
        3 + rng.random(120) if rate else 100 * np.exp(rng.normal(0.002, 0.002, 120).cumsum()), months
    ).round(3)


def us_data(model, last):
    whole = dsgepy.load_data(model)
    return dsgepy.Data(whole.frame.loc["2000Q1":last], whole.population_growth.loc["2000Q1":last])


def mod_data():
    log_output = 0.63 + 0.02 * np.sin(np.arange(24) / 2)
    return pd.DataFrame({"y": log_output}, pd.period_range("2000Q1", periods=24, freq="Q"))


def write_mod_posterior(folder):
    """Estimate the .mod model, which has every kind of prior."""
    posterior = dsgepy.estimate(dsgepy.load_model(MOD_FILE), mod_data(), draws=24, chains=2, workers=1)
    posterior.save(folder / "mod_posterior.h5")
    posterior.summary().to_csv(folder / "mod_posterior.csv")


def write_comparison(folder, out):
    """Compare the folder's results with a point forecast that has one more quarter of data."""
    model = dsgepy.load_model("an_schorfheide")
    new = dsgepy.forecast(model, us_data(model, "2006Q1"), horizon=4)
    dsgepy.compare(folder / "results.h5", new, workers=1).write(out, figures=False)


def write(folder):
    folder.mkdir()
    os.environ["DSGEPY_DATA_DIR"] = str(folder)
    model = dsgepy.load_model("an_schorfheide")
    dsgepy.refresh_data(model, vintage=DAY, sources={"FRED": made_up})
    data = us_data(model, "2005Q4")
    posterior = dsgepy.estimate(model, data, draws=24, chains=2, out=folder / "posterior.h5")
    outputs = ["history", "shocks", "forecast", "forecast_unbounded", "shockdec", "irf", "vardec", "moments"]
    hold = dsgepy.Scenario("hold", {"obs_nominalrate": {"2006Q1": 4.0}})
    dsgepy.forecast(model, data, outputs, posterior=posterior, draws=6, horizon=4, scenarios=hold, out=folder / "run")
    dsgepy.evaluate(model, data, first_origin="2005Q2", horizon=2, benchmarks=["ar2"], draws=100, out=folder / "record")
    for path in folder.glob("*/*.h5"):
        path.rename(folder / path.name)
    for name in ("run", "record"):
        shutil.rmtree(folder / name)
    (folder / "vintages" / ".lock").unlink(missing_ok=True)
    with zipfile.ZipFile(folder / "tables.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in tables(folder).items():
            archive.writestr(f"{name}.csv", table.to_csv(index=False))
    write_mod_posterior(folder)
    write_comparison(folder, folder / "comparison")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # so few draws have not converged
    write(HERE / (sys.argv[1] if sys.argv[1:] else dsgepy.__version__))
