"""Check the priors, samples, likelihoods and forecasts of .mod files against scipy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import stats
from statsmodels.tsa.statespace.structural import UnobservedComponents
from typer.testing import CliRunner

import dsgepy
from dsgepy.cli import app
from dsgepy.model.model import compiled_model
from dsgepy.spec.priors import scipy_distribution
from tests.helpers import close, frame, quarterly

AR = """var x; varexo e; parameters rho mu; rho = 0.5; mu = 2;
model; x = mu + rho*(x(-1) - mu) + e; end; shocks; var e; stderr 0.8; end; varobs x;
"""
X = 2.5 + np.sin(np.arange(30.0)) * np.cos(np.arange(30.0) ** 2)


def ar_loglik(x, rho=0.5, mu=2.0, sd=0.8):
    """Return the exact log-likelihood of the model `AR`, from a stationary start."""
    first = stats.norm(mu, sd / np.sqrt(1 - rho**2)).logpdf(x[0])
    return first + stats.norm(mu + rho * (x[:-1] - mu), sd).logpdf(x[1:]).sum()


def cli(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "distribution"),
    [
        ("beta_pdf, 0.5, 0.2", stats.beta(2.625, 2.625)),
        ("0.1, BETA_PDF, 0, 0.4, -1, 1", stats.beta(2.625, 2.625, -1, 2)),
        ("0.1, , , gamma_pdf, 2, 1", stats.gamma(4, scale=0.5)),
        (", -5, 5, gamma_pdf, 1, 1, -1", stats.gamma(4, -1, 0.5)),
        ("normal_pdf, mu/2, sqrt(4), , , 0.3", stats.norm(1, 2)),
        ("uniform_pdf, , , -1, 3", stats.uniform(-1, 4)),
        ("uniform_pdf, 1, 2/sqrt(3)", stats.uniform(-1, 4)),
        ("inv_gamma2_pdf, 1, 0.5", stats.invgamma(6, scale=5)),
        ("inv_gamma_pdf, sqrt(pi), inf", stats.invweibull(2)),
        ("weibull_pdf, sqrt(pi)/2, sqrt(1 - pi/4)", stats.weibull_min(2)),
    ],
)
def test_priors(mod, line, distribution):
    model = mod(AR + f"estimated_params; rho, {line}; end;")
    close(model.log_prior(), distribution.logpdf(0.5))
    close(scipy_distribution(model.parameters["rho"].prior).ppf([0.1, 0.9]), distribution.ppf([0.1, 0.9]))


def test_the_companion_blocks_and_a_calibration_beyond_its_bounds(mod):
    model = mod(AR + """estimated_params; rho, beta_pdf, 0.5, 0.2; mu, 1; stderr e, gamma_pdf, 1, 0.5; end;
        estimated_params_bounds; rho, 0.6, 0.9; end; estimated_params_remove; mu; end;""")  # fmt: skip
    assert [name for name, parameter in model.parameters.items() if parameter.prior] == ["rho", "stderr_e"]
    assert model.parameters["rho"].value == 0.5
    assert model.parameters["rho"].bounds == (0.6, 0.9)
    assert model.log_prior() == -np.inf


def test_an_incomplete_calibration_gives_way_to_the_start_values_or_the_mode(mod, tmp_path):
    text = AR.replace("mu = 2;", "") + """estimated_params; mu, normal_pdf, 3, 1; rho, beta_pdf, 0.6, 0.1;
        stderr e, 0.7, gamma_pdf, 1, 0.5; end; estimated_params_init; rho, 0.4; end;
        estimation(datafile=d, mode_file=top);"""  # fmt: skip
    assert dict(compiled_model(mod(text)).info.parameters) == {"rho": 0.4, "mu": 3, "stderr_e": 0.7}
    assert "mode_file (it is missing)" in mod.notices[0]
    scipy.io.savemat(tmp_path / "top.mat", {"xparam1": [0.9, 2.5, 0.3], "hh": np.diag([4.0, 16, 100])})
    model = mod(text)
    assert dict(compiled_model(model).info.parameters) == {"rho": 0.3, "mu": 2.5, "stderr_e": 0.9}
    close(dsgepy.load_posterior("top.mat", model).summary()["sd"], [0.1, 0.25, 0.5])
    names = np.array(["rho", "e", "mu"], dtype=object)
    scipy.io.savemat(tmp_path / "top.mat", {"xparam1": [0.3, 0.9, 2.5], "parameter_names": names})
    close(dsgepy.load_posterior("top.mat", model).mode, [0.3, 2.5, 0.9])
    with pytest.raises(ValueError, match="mode of another model: only one of the two estimates mu"):
        dsgepy.load_posterior("top.mat", mod(AR + "estimated_params; rho, 0.1; stderr e, 1; end;"))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", ar_loglik(X)),
        (", first_obs=3, nobs=20", ar_loglik(X[2:22])),
        (", first_obs=1990Q3, last_obs=1995Q2", ar_loglik(X[2:22])),
        (", presample=2", ar_loglik(X) - ar_loglik(X[:2])),
        (", prefilter=1, nobs=[10:20]", ar_loglik(X[:20], mu=X[:20].mean())),
        (", loglinear", ar_loglik(np.log(X), mu=np.log(2), sd=0.4)),
        (", loglinear, logdata", ar_loglik(X, mu=np.log(2), sd=0.4)),
    ],
)
@pytest.mark.filterwarnings("ignore:x is far from the model")
def test_the_sample_options(mod, tmp_path, options, expected):
    scipy.io.savemat(tmp_path / "us.mat", {"x": X})
    model = mod(AR + f"estimation(optim=('MaxIter', 200), datafile=us{options});")
    close(model.loglik(dsgepy.load_data(model, first_quarter="1990Q1")), expected)


def test_first_obs_and_nobs_count_rows_of_the_datafile_and_of_no_other_file(mod, tmp_path):
    model = mod(AR + "estimation(datafile='us.csv', first_obs=2, nobs=10);")
    for name in ("us.csv", "newer.csv"):
        quarterly(x=[np.nan, *X]).to_csv(tmp_path / name)
    close(dsgepy.load_data(model).frame["x"], X[:10])
    newer = dsgepy.load_data(model, "newer.csv")
    close(newer.frame["x"].dropna(), X)
    assert any("do not cut these data" in note for note in newer.notes)
    with pytest.raises(ValueError, match="sample is 2000Q1 to 2012Q2, but the data run"):
        dsgepy.load_data(mod(AR + "estimation(datafile='us.csv', nobs=50);"))


@pytest.mark.parametrize(
    "commands",
    [
        "calib_smoother(datafile=us); estimation(nobs=20);",
        "data(file='us.mat', nobs=20); estimation;",
        "options_.nobs = 20;\nestimation(datafile=us); estimation(datafile=us, nobs=5);",
    ],
)
def test_other_ways_to_set_the_sample(mod, tmp_path, commands):
    scipy.io.savemat(tmp_path / "us.mat", {"x": X})
    close(dsgepy.load_data(mod(AR + commands), first_quarter="1990Q1").frame["x"], X[:20])


def test_the_presample_is_in_the_history(mod):
    results = dsgepy.forecast(mod(AR + "estimation(datafile=us, presample=4);"), quarterly(x=X), ["history"])
    close(frame(results, "history")["x"], X)


def test_demeaned_data_are_forecast_to_return_to_their_mean(mod):
    results = dsgepy.forecast(mod(AR + "estimation(datafile=us, prefilter=1);"), quarterly(x=X), horizon=3)
    close(frame(results, "forecast")["x"], X.mean() + 0.5 ** np.arange(1, 4) * (X[-1] - X.mean()))


def test_correlated_shocks_and_errors(mod):
    model = mod("""var x y; varexo e u; model; x = e; y = u; end; varobs y x;
        shocks; var e = 4; var u = 9; corr e, u = 0.5; var x; stderr 1; var y = 4; var x, y = -1.6; end;""")
    shock_cov = np.array([[4, 3], [3, 9]])
    data_cov = np.array([[5, 1.4], [1.4, 13]])
    data = quarterly(x=X[:10], y=X[10:20])
    close(model.loglik(data), stats.multivariate_normal(cov=data_cov).logpdf(data).sum())
    smoothed_shocks = frame(dsgepy.forecast(model, data, ["shocks"]), "shocks")
    close(smoothed_shocks, data @ np.linalg.solve(data_cov, shock_cov))
    results = dsgepy.forecast(model, data, ["forecast"], variables=["x", "y"], draws=400, horizon=100, workers=1)
    close(np.cov(results["forecast"].values.reshape(-1, 2).T), data_cov, 0.3)


PAIR = "var x y; varexo e u; model; x = e; y = u; end; varobs x y;"


@pytest.mark.parametrize(("a", "b", "noise"), [("e", "u", ""), ("x", "y", "shocks; var e = 1; var u = 1; end;")])
@pytest.mark.parametrize(
    ("blocks", "covariance"),
    [
        ("corr A, B = 0.6;", 3.6),
        ("var A = 1; corr B, A = 0.6;", 3.6),
        ("var A = 0; var B = 1; corr A, B = 0.6;", 3.6),
        ("corr A, B = 0.6; end; shocks; var A = 1; var B = 1;", 3.6),
        ("var A = 1; var B = 1; corr A, B = 0.6; end; shocks; var A = 16;", 3.6),
        ("var A = 1; var B = 1; corr A, B = 0.6; end; shocks; var A = 0.01;", 3.6),
        ("var A = 1; var B = 1; corr A, B = 0.6; end; shocks; var A, B = 0.2;", 3.6),
        ("var A = 1; var B = 1; var A, B = 0.6;", 0.6),
        ("var A, B = 0.6;", 0.6),
    ],
)
def test_a_pair_keeps_its_correlation_or_its_covariance_as_the_sds_change(mod, a, b, noise, blocks, covariance):
    text = f"{PAIR} {noise} shocks; {blocks} end; estimated_params; stderr A, 1; stderr B, 1; end;"
    model = mod(text.replace("A", a).replace("B", b)).with_parameters({f"stderr_{a}": 2, f"stderr_{b}": 3})
    data_cov = np.array([[4, covariance], [covariance, 9]])
    if noise:
        data_cov += np.eye(2)
    data = quarterly(x=X[:10], y=X[10:20])
    close(model.loglik(data), stats.multivariate_normal(cov=data_cov).logpdf(data).sum())
    assert not mod.notices


@pytest.mark.parametrize(
    ("estimated", "covariance", "notices"),
    [
        ("stderr x, 1;", 0.6, []),
        ("stderr u, 1;", 2.4, ["nk.mod: skipped stoch_simul's covariance of e and u (their correlation is 0.6)"]),
    ],
)
def test_a_correlation_follows_a_later_variance_only_if_its_kind_is_estimated(mod, estimated, covariance, notices):
    blocks = "shocks; var e = 1; var u = 1; corr e, u = 0.6; end; shocks; var e = 16; end;"
    model = mod(f"{PAIR} {blocks} estimated_params; {estimated} end; stoch_simul(order=1);")
    close(model.irf(1, ["x", "y"]).values[:, :, 0].T, np.linalg.cholesky([[16, covariance], [covariance, 1]]))
    assert [notice.partition(". So")[0] for notice in mod.notices] == notices


def test_a_correlation_with_a_shock_of_size_zero_moves_nothing(mod):
    model = mod(PAIR + "shocks; var u = 9; corr e, u = 0.6; end;")
    close(model.irf(1).values[:, :, 0].T, [[0, 0], [0, 3]])
    close(model.with_parameters({"stderr_e": 2}).irf(1).values[:, :, 0].T, [[2, 0], [1.8, 2.4]])
    with pytest.raises(ValueError, match=r"line 1: corr e, u is 1\.6"):
        mod(PAIR + "shocks; corr e, u = 1.6; end;")


def test_maximum_likelihood(mod):
    model = mod(AR + "estimated_params; mu, 1; stderr e, 1, 0, 10; end;").with_parameters({"rho": 0})
    posterior = dsgepy.estimate(model, quarterly(x=X), "mode", searches=1, workers=1)
    close(posterior.mode, [X.mean(), X.std()], 1e-4)
    close(posterior.log_posterior, ar_loglik(X, 0, X.mean(), X.std()), 1e-6)
    assert np.isnan(posterior.log_marginal_density)
    assert dsgepy.write_figures(posterior, "figures")
    with pytest.raises(ValueError, match="'smc' starts from the prior, and mu has none"):
        dsgepy.estimate(model, quarterly(x=X), "smc")


def test_a_local_linear_trend_matches_statsmodels(mod):
    model = mod("""var y level slope; varexo c a b; model; y = level + c; level = level(-1) + slope(-1) + a;
        slope = slope(-1) + b; end; shocks; var c = 1; var a = 0.5; var b = 0.1; end; varobs y;""")
    y = np.where(np.isin(np.arange(30), [1, 7]), np.nan, X.cumsum())
    reference = UnobservedComponents(y, "local linear trend", use_exact_diffuse=True).smooth([1, 0.5, 0.1])
    close(model.loglik(quarterly(y=y), presample=3), reference.llf_obs[3:].sum())
    results = dsgepy.forecast(model, quarterly(y=y), variables=["level", "slope"], horizon=4)
    close(frame(results, "history"), reference.smoothed_state.T)
    close(frame(results, "forecast")["level"], reference.forecast(4))
    assert "The model has 2 unit roots, for which the filter has a diffuse start." in results.notes


def test_an_unobserved_price_level_changes_nothing_and_is_named(mod):
    model = mod(AR + "var p; model; p = p(-1) + x - mu; end;")
    close(model.loglik(quarterly(x=X)), ar_loglik(X))
    results = dsgepy.forecast(model, quarterly(x=X), ["history"], variables=["x", "p"])
    close(np.diff(frame(results, "history")["p"]), X[1:] - 2)
    assert "The data do not fix the level of p: only changes in it have a meaning." in results.notes


@pytest.mark.long
def test_the_mode_search_leaves_a_start_at_a_unit_root(mod):
    model = mod(AR + "estimated_params; rho, 1, 0, 1; end;")
    data = quarterly(x=2 + 0.8 * np.random.default_rng(0).normal(size=60).cumsum())
    grid = np.linspace(0.9, 0.9999, 500)
    best = grid[np.argmax([ar_loglik(data["x"].to_numpy(), rho) for rho in grid])]
    close(dsgepy.estimate(model, data, "mode", searches=1, workers=1).mode, best, 2e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AR.replace("varobs x;", ""), "nk has no varobs statement"),
        (AR + "observation_trends; x (mu); end;", "line 3: observation_trends is not supported"),
    ],
)
def test_a_model_that_cannot_be_taken_to_data_still_has_impulse_responses(mod, text, message):
    close(mod(text).irf(1, ["x"]), 0.8)
    with pytest.raises(ValueError, match=message):
        mod(text).loglik(quarterly(x=X))


PYTHON_FILE = """import dsgepy
rate = dsgepy.Observable("rate", ["DFF__FRED"], lambda x: x.DFF / 4, lambda y: 4 * y)
base = dsgepy.load_model("nk.mod").with_observables([rate], {"rate": "x - 3"}, start="1990Q1")
model = base.with_lower_bound(dsgepy.LowerBound("rate", 0.25, "e")).with_shock_groups({"Policy": ["e"]})
"""


def test_a_python_file_takes_a_mod_file_to_fred(mod, tmp_path, monkeypatch, m1002, us_data):
    mod(AR)
    (tmp_path / "mine.py").write_text(PYTHON_FILE)
    monkeypatch.chdir(tmp_path.parent)
    model = dsgepy.load_model(tmp_path / "mine.py")
    data = dsgepy.load_data(model)
    close(data.frame.loc["1990Q1":"2020Q1", "rate"], us_data.frame.loc["1990Q1":"2020Q1", "obs_nominalrate"])
    results = dsgepy.forecast(model, data, ["forecast", "forecast_unbounded"])
    close([results[output].values[-1, 0] for output in results.outputs], [1, -4])
    assert results.metadata["model"]["shock_groups"] == {"e": "Policy"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (', {"rate": "x - 3"}', "", "line 3: rate is no variable, so it needs an entry in `measurement`"),
        ('["e"]}', '["ee"]}', "line 4: Unknown shock 'ee' in the group 'Policy'. Did you mean 'e'"),
        ("model = base", "model = bass", "line 4: NameError: name 'bass' is not defined"),
        ("import dsgepy", "import dsgepy)", "line 1: SyntaxError"),
        ("model = base", "other = base", "must leave a Model under the name `model`"),
    ],
)
def test_faults_in_a_python_file(mod, tmp_path, old, new, message):
    mod(AR)
    (tmp_path / "mine.py").write_text(PYTHON_FILE.replace(old, new))
    with pytest.raises(ValueError, match=message):
        dsgepy.load_model("mine.py")


AR_WITH_MACRO = (
    "@#define r = 0.5\n" + AR.replace("rho = 0.5", "rho = @{r}") + "estimated_params; mu, normal_pdf, 0, 9; end;"
)


@pytest.mark.long
def test_estimate_and_forecast_from_the_command_line(mod, tmp_path):
    mod(AR_WITH_MACRO)
    pd.DataFrame({"x": X}).to_csv(tmp_path / "my.csv", index=False)
    data = ["--data", "my.csv", "--first-quarter", "1990Q1", "-D", "r=0.25", "--no-plots"]
    assert cli("estimate", "nk.mod", "--method", "mode", "--workers", 1, "--out", "p.h5", *data).exit_code == 0
    assert cli("forecast", "nk.mod", "--posterior", "p.h5", "--out", "run", *data).exit_code == 0
    mu = dsgepy.load_posterior("p.h5").mode["mu"]
    first = pd.read_csv("run/tables/forecast.csv").iloc[0]
    assert first["date"] == "1997Q3"
    close(first["mean"], mu + 0.25 * (X[-1] - mu), 1e-5)


def test_check_from_the_command_line(mod):
    mod(AR_WITH_MACRO)
    stable = cli("check", "nk.mod", "-Dr=0.75")
    assert stable.exit_code == 0
    rows = [" ".join(line.split()) for line in stable.output.splitlines()]
    assert "x 2" in rows
    assert "equation 1 line 3 0" in rows
    assert "1 0.75 0.75 0 stable" in rows
    assert "unique stable solution" in stable.output

    explosive = cli("check", "nk.mod", "--parameter", "rho=1.5")
    assert explosive.exit_code == 1
    assert "The model is explosive" in explosive.output

    mod(AR + "steady_state_model; x = 3; end;")
    assert "0.5 not solved" in " ".join(cli("check", "nk.mod").output.split())
    assert "Did you mean nk.mod?" in cli("check", "nk").output


def test_the_command_line_lists_the_built_in_models():
    output = cli("models").output
    for name in ("m1002", "m990", "m1010", "smets_wouters", "an_schorfheide"):
        assert name in output
