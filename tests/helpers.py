import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from dsgepy import Model, Parameter, Shock

EVERY_OUTPUT = ["history", "shocks", "forecast", "forecast_unbounded", "shockdec", "irf"]


def close(actual, expected, tolerance=1e-8):
    assert np.size(actual)
    assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)


def read(path):
    return pd.read_csv(path, index_col=0)


def frame(results, output, units="model"):
    return results.array(output, units).to_pandas()


def small_model(*equations, variables=("x",), parameters=None, shocks=("e",), **options):
    return Model(
        "small",
        parameters=[Parameter(name, value) for name, value in (parameters or {}).items()],
        variables=variables,
        shocks=[Shock(shock) if isinstance(shock, str) else shock for shock in shocks],
        equations={f"eq{i + 1}": text for i, text in enumerate(equations)},
        **options,
    )


def quarterly(start="2000Q1", **columns):
    table = pd.DataFrame(columns, dtype=float)
    return table.set_axis(pd.period_range(start, periods=len(table), freq="Q"))
