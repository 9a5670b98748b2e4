"""Several starts: that they find the higher mode, and that their doubts reach the user."""

import h5py
import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import dsgepy
from dsgepy import Normal, Parameter, Uniform
from dsgepy.cli import app
from dsgepy.estimation import storage
from dsgepy.estimation.log_posterior import LogPosterior
from dsgepy.estimation.mode import parameters_on_bound
from dsgepy.evaluation.estimates import search_at_origin
from dsgepy.model.model import compiled_model
from forecasts.engine import Likelihood
from tests.helpers import assert_same_file, autoregression, autoregressive_data, close, quarterly, read, small_model

pytestmark = pytest.mark.filterwarnings("ignore::forecasts.validation.ResultWarning", "ignore:.* is far from")
NOISE = np.random.default_rng(0).normal(size=48)
DATA = quarterly(obs=NOISE[:24] + 1.5)


def two_peaks(value=-0.5):
    """Make a model whose mean peaks at 1 for a = -1, and rises without limit beyond a = 1."""
    estimated = [Parameter("a", value, prior=Normal(-0.3, 2))]
    return small_model("x = e", measurement={"obs": "(a^3 - 3*a)/2 + x"}, estimated=estimated)


def mode_on_grid(data):
    a = np.linspace(-4, 4, 16001)
    loglik = stats.norm.logpdf(data["obs"].to_numpy()[:, None], (a**3 - 3 * a) / 2).sum(axis=0)
    return a[np.argmax(loglik + stats.norm.logpdf(a, -0.3, 2))]


def target_of(model, data, **sample):
    compiled = compiled_model(model)
    return LogPosterior(compiled, Likelihood(compiled.info, data, **sample))


def test_a_mode_that_the_usual_starts_miss_is_found_and_the_doubt_is_passed_on(tmp_path):
    alone = dsgepy.estimate(two_peaks(), DATA, "mode", searches=1)
    close(alone.mode["a"], -1, 0.02)
    assert "With one search" in alone.notes[-1]
    with pytest.warns(UserWarning, match="different log posteriors.*only one of them reached"):
        dsgepy.estimate(two_peaks(), DATA, "mode", workers=1, out=tmp_path / "p.h5")
    posterior = dsgepy.load_posterior(tmp_path / "p.h5")
    close(posterior.mode["a"], mode_on_grid(DATA), 1e-3)
    assert len(posterior.notes) == 1
    with pytest.warns(UserWarning, match="The posterior: The searches ended at different"):
        results = dsgepy.forecast(two_peaks(), DATA, posterior=posterior, horizon=1, out=tmp_path / "run")
    assert results.notes == (f"The posterior: {posterior.notes[0]}",)
    assert "several modes" in (tmp_path / "run" / "report.html").read_text().partition("</header>")[0]


def test_modes_of_equal_height_are_reported():
    estimated = [Parameter("a", -1, prior=Uniform(-2, 3))]
    model = small_model("x = e", measurement={"obs": "a^2 + x"}, estimated=estimated)
    (warning,) = dsgepy.estimate(model, DATA, "mode", workers=1).metadata["warnings"]
    assert "equally high, but at different values of a" in warning


def test_starts_that_agree_leave_the_first_searches_result_and_no_warning():
    model, data = autoregression(), autoregressive_data()
    posterior = dsgepy.estimate(model, data, "mode", workers=1)
    from_each = [
        model,
        model.with_parameters(dict(zip(posterior.mode.index, target_of(model, data).transform.medians, strict=True))),
    ]
    modes = [dsgepy.estimate(start, data, "mode", searches=1).mode for start in from_each]
    assert any(posterior.mode.equals(mode) for mode in modes)
    assert not posterior.notes


def test_an_estimation_resumes_among_its_last_searches(tmp_path):
    rounds = []
    options = {"method": "mode", "workers": 1}
    dsgepy.estimate(two_peaks(), DATA, out=tmp_path / "whole.h5", progress=lambda *at: rounds.append(at), **options)
    last = [at for at in rounds if at[0] == "Searching for the mode"][-1]

    def stop(*at):
        if at == last:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dsgepy.estimate(two_peaks(), DATA, out=tmp_path / "p.h5", progress=stop, **options)
    resumed = []
    dsgepy.estimate(two_peaks(), DATA, out=tmp_path / "p.h5", progress=lambda *at: resumed.append(at), **options)
    assert resumed[0] == last
    assert_same_file(tmp_path / "p.h5", tmp_path / "whole.h5")


def test_an_evaluation_follows_the_highest_mode_when_it_moves():
    """The first sample's mean lies below the local peak, and the later one's above it."""
    data = quarterly(obs=NOISE + np.repeat([0.5, 3.5], 24))
    first = search_at_origin(target_of(two_peaks(), data, end="2005Q4"), None, seed=0)
    assert first.found.mode[0] < 1
    later = search_at_origin(target_of(two_peaks(), data), first.found, seed=0)
    close(later.found.mode[0], mode_on_grid(data), 1e-3)

    options = {
        "first_origin": "2011Q1",
        "last_origin": "2011Q1",
        "horizon": 1,
        "draws": 20,
        "benchmarks": [],
        "workers": 1,
    }
    with pytest.warns(UserWarning, match="For small, the searches ended at different modes in 2011Q1"):
        evaluations = [dsgepy.evaluate(two_peaks(value), data, **options) for value in (-1, 2)]
    one, other = (evaluation.table("estimates") for evaluation in evaluations)
    assert one.equals(other)  # The model's own values are no start.
    close(one.set_index("parameter").loc["a", "mode"], mode_on_grid(data.loc[:"2010Q4"]), 1e-3)


def test_a_parameter_near_the_bound_of_a_wide_prior_is_not_on_it():
    model = small_model("x = e", measurement={"obs": "a + x"}, estimated=[Parameter("a", 1, prior=Uniform(0, 1000))])
    assert not parameters_on_bound(target_of(model, DATA), DATA.mean().to_numpy())
    assert parameters_on_bound(target_of(model, -DATA), np.array([1e-7])) == ["a"]


def test_the_commands_end_with_each_warning_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.rename_axis("date").to_csv("d.csv")
    (tmp_path / "m.mod").write_text(
        "var obs; varexo e; parameters a; a = 2.5; model; obs = a + e; end; shocks; var e = 1; end;"
        "estimated_params; a, uniform_pdf, , , 2, 3; end; varobs obs;"
    )
    for command in ("estimate m.mod --method mode --out p.h5", "forecast m.mod --posterior p.h5 --horizon 1 --out o"):
        result = CliRunner().invoke(app, f"{command} --data d.csv --workers 1 --no-plots")
        assert result.exit_code == 0, result.output
        assert result.output.count("The mode sits on a bound of a.") == 1
        assert result.stderr.startswith("Warning: ")
        assert result.stderr.endswith("The mode sits on a bound of a.\n")


def test_a_forecast_repeats_a_doubt_that_an_old_file_holds_as_a_note(tmp_path):
    dsgepy.estimate(two_peaks(), DATA, "mode", workers=1, out=tmp_path / "p.h5")
    contents = storage.read(tmp_path / "p.h5")
    old = dsgepy.Posterior(contents._replace(metadata=contents.metadata | {"warnings": []}))
    (warning,) = dsgepy.forecast(two_peaks(), DATA, posterior=old, horizon=1).metadata["warnings"]
    assert "several modes" in warning


def test_a_forecast_tests_draws_that_were_not_held_to_todays_thresholds(m1002, tmp_path):
    results = dsgepy.forecast(m1002, outputs=["irf"], posterior="bundled", draws=1, horizon=1)
    assert "misses the thresholds for convergence: R-hat is above 1.01 (at worst 1.035)" in " ".join(results.notes)
    assert not results.metadata["warnings"]

    independent = np.random.default_rng(0).normal(size=(1, 2000))
    for draws, is_sound in ((independent, True), (np.sort(independent), False)):
        with h5py.File(tmp_path / "julia.h5", "w") as file:
            file["mhparams"] = draws
        results = dsgepy.forecast(two_peaks(), DATA, posterior=tmp_path / "julia.h5", draws=1, horizon=1)
        assert ("have not converged" not in "".join(results.metadata["warnings"])) == is_sound


@pytest.mark.slow
def test_m1002_reaches_the_banks_mode_from_its_priors(m1002, nyfed):
    """A search from the priors' means ends at -97.99, and one from the Bank's mode at -11.47."""
    estimate = search_at_origin(target_of(m1002, read(nyfed / "m1002" / "data.csv"), start="1983Q3"), None, seed=0)
    assert estimate.log_posterior > -11.48
    assert estimate.disagreement > 80


def test_chains_that_find_a_mode_which_the_search_missed_say_so():
    model = small_model("x = e", measurement={"obs": "a^2 + x"}, estimated=[Parameter("a", -1, prior=Normal(1, 1))])
    posterior = dsgepy.estimate(model, DATA.iloc[:3], draws=200, chains=1, burn_in=50, searches=1, workers=1)
    assert posterior.mode["a"] > 0
    assert posterior.metadata["warnings"][-1].startswith("The chains found a mode at")
    assert posterior.metadata["results"]["converged"] is False
