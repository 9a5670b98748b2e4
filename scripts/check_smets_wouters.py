"""Compare with Dynare's results for Smets and Wouters (2007), from the public file as it is.

    python scripts/check_smets_wouters.py FOLDER

FOLDER is Smets_Wouters_2007 of JohannesPfeifer/DSGE_mod. The figures are under DSGEPY_REFERENCE_DIR.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import dsgepy


def main(folder: Path, figures: Path) -> int:
    model = dsgepy.load_model(folder / "Smets_Wouters_2007.mod")  # at the mode in its mode_file
    data = dsgepy.load_data(model, first_quarter="1947Q3").frame.loc["1965Q1":]
    expected = json.loads((figures / "expected.json").read_text())["cases"]["paper_lik_init_1"]
    outputs = ["history", "shocks", "forecast", "shockdec", "vardec"]
    results = dsgepy.forecast(model, data, outputs, variables=model.variables, horizon=100)

    def gap(ours: pd.DataFrame, name: str) -> float:
        theirs = pd.read_csv(figures / name, index_col="date").drop(columns=["total", "steady_state"], errors="ignore")
        return float(
            np.abs(ours.set_axis(ours.index.astype(str)).loc[theirs.index, theirs.columns] - theirs).max(axis=None)
        )

    def long_gap(ours: pd.Series, name: str, column: str) -> float:
        theirs = pd.read_csv(figures / name, index_col=ours.index.names)[column]
        return float(np.abs(ours.loc[theirs.index] - theirs).to_numpy().max())

    forecast = results.table("forecast").astype({"date": str}).set_index(["date", "variable"])["mean"]
    gaps = {
        f"Log-likelihood {model.loglik(data):.6f}": abs(model.loglik(data) - expected["log_likelihood"]),
        f"Log prior {model.log_prior():.6f}": abs(model.log_prior() - expected["log_prior"]),
        "Impulse responses": long_gap(model.irf(20).to_series(), "irf.csv", "value"),
        "Smoothed shocks": gap(results.array("shocks", "model").to_pandas(), "smoothed_shocks.csv"),
        "Smoothed variables": gap(results["history"].to_pandas(), "smoothed_variables.csv"),
        "Decomposition": gap(results["shockdec"].sel(variable="dy").to_pandas(), "shock_decomposition.csv"),
        "Variance decomposition": long_gap(results["vardec"].to_series(), "variance_decomposition.csv", "percent"),
        "Forecast": long_gap(forecast, "forecast.csv", "mean"),
    }
    for name, size in gaps.items():
        print(f"{name:32}largest gap {size:.1e}", flush=True)

    means = {name: each.prior.mean for name, each in model.parameters.items() if each.prior}  # type: ignore[attr-defined]
    found = dsgepy.estimate(model.with_parameters(means), data, "mode", searches=1).log_posterior
    print(f"From the prior means, the search reaches a log posterior of {found:.3f}. Dynare's best is -842.443.")
    return int(not (all(size <= 1e-6 for size in gaps.values()) and found >= -842.5))


if __name__ == "__main__":
    reference = Path(os.environ.get("DSGEPY_REFERENCE_DIR", "")) / "smets_wouters_2007"
    if len(sys.argv) != 2 or not reference.is_dir():
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), reference))
