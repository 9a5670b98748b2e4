"""A posterior's file, diagnostics and figures, and its use in a forecast."""

import json
from dataclasses import replace
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pytest

import dsgepy
from dsgepy.estimation import metropolis
from dsgepy.estimation.diagnostics import convergence_warnings, effective_size, r_hat, tail_effective_size
from dsgepy.estimation.figures import draw_all
from tests.helpers import autoregression, autoregressive_data, close, read

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged", "ignore::FutureWarning")
MODEL = autoregression()
DATA = autoregressive_data()
SHORT = {"draws": 120, "burn_in": 50, "searches": 1, "workers": 1}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Return the path and the posterior of an estimation that is too short to converge."""
    path = tmp_path_factory.mktemp("posterior") / "short.h5"
    with pytest.warns(UserWarning, match="have not converged.*effective sample size is below 400 for"):
        posterior = dsgepy.estimate(MODEL, DATA, out=path, **SHORT)
    return SimpleNamespace(path=path, posterior=posterior)


@pytest.mark.long
def test_the_file_comes_back_whole_and_arviz_opens_it(stored):
    import arviz

    path, posterior = stored.path, stored.posterior
    loaded = dsgepy.load_posterior(path, MODEL)
    pd.testing.assert_frame_equal(loaded.summary(), posterior.summary())
    assert loaded.hessian.equals(posterior.hessian)
    assert (loaded.metadata, loaded.notes) == (posterior.metadata, posterior.notes)
    opened = arviz.from_netcdf(path)
    close(opened.posterior["rho"].transpose("chain", "draw").values.ravel(), posterior.draws["rho"], 0)
    last = MODEL.with_parameters(posterior.draws.iloc[-1])
    close(opened.sample_stats["lp"][-1, -1], last.loglik(DATA) + last.log_prior())
    close(arviz.summary(opened, round_to="none")[["mean", "r_hat"]], posterior.summary()[["mean", "r_hat"]])
    assert [file.name for file in path.parent.iterdir()] == ["short.h5"]


@pytest.mark.parametrize(("persistence", "apart"), [(0, 0), (0.9, 0), (0.5, 2), (-0.5, 0)])
def test_diagnostics_match_arviz(persistence, apart):
    import arviz
    from scipy.signal import lfilter

    x = lfilter([1], [1, -persistence], np.random.default_rng(1).standard_t(4, (4, 1001))).round(1)
    x[0] += apart
    close(r_hat(x), arviz.rhat(x), 1e-10)
    assert effective_size(x) == pytest.approx(arviz.ess(x), rel=0.02)
    assert tail_effective_size(x) == pytest.approx(arviz.ess(x, method="tail"), rel=0.05)
    has_failed = arviz.rhat(x) > 1.01 or min(arviz.ess(x), arviz.ess(x, method="tail")) < 400
    assert bool(convergence_warnings(["a"], x[..., None])) == has_failed


def test_chains_that_stick_in_a_tail_get_a_warning():
    x = np.random.default_rng(0).normal(size=(4, 4000))
    assert not convergence_warnings(["a"], x[..., None])
    for chain in x:
        for half in (chain[:2000], chain[2000:]):  # Gather the highest 5% of the draws in one spell.
            half[:] = half[np.argsort(half > 1.645, kind="stable")]
    assert effective_size(x) > 400
    (warning,) = convergence_warnings(["a"], x[..., None])
    assert "tail effective sample size is below 400 for a" in warning


@pytest.mark.parametrize("option", ["burn_in", "thin"])
def test_an_endless_chain_is_refused(option):
    with pytest.raises(ValueError, match=f"{option} must be a whole number from"):
        dsgepy.estimate(MODEL, DATA, **{option: 10**18})


def test_thinning_keeps_every_nth_step_of_the_same_chains(stored):
    thinned = dsgepy.estimate(MODEL, DATA, **SHORT | {"draws": 39, "thin": 3})
    close(thinned.draws, stored.posterior.draws.iloc[2::3], 0)


@pytest.mark.long
def test_the_proposal_is_not_tuned_after_the_burn_in(monkeypatch):
    take_steps = metropolis.take_steps
    scales = []

    def record_scale(target, proposal, *arguments):
        scales.append(proposal.L[0, 0] * proposal.step_sizes[0])
        return take_steps(target, proposal, *arguments)

    monkeypatch.setattr(metropolis, "take_steps", record_scale)
    dsgepy.estimate(MODEL, DATA, **SHORT | {"draws": 750, "chains": 1, "burn_in": 100})
    # Two rounds of burn-in are followed by three of draws, which share one proposal.
    assert [scales.index(scale) for scale in scales] == [0, 1, 2, 2, 2]


def test_a_file_is_replaced_only_on_request(stored, tmp_path):
    path = tmp_path / "copy.h5"
    stored.posterior.save(path)
    with pytest.raises(FileExistsError, match="already exists"):
        stored.posterior.save(path)
    with pytest.raises(FileExistsError, match="already exists"):
        dsgepy.estimate(MODEL, DATA, "mode", out=path)
    with pytest.raises(FileExistsError, match="already exists"):
        dsgepy.estimate(autoregression(initial_guess={"x": 1}), DATA, out=path, **SHORT)
    with pytest.raises(IsADirectoryError, match="Name a file"):
        dsgepy.estimate(MODEL, DATA, out=".")
    assert dsgepy.estimate(MODEL, DATA, out=path, **SHORT).metadata["run"] == stored.posterior.metadata["run"]
    dsgepy.estimate(MODEL, DATA, "mode", out=path, overwrite=True)
    assert dsgepy.load_posterior(path).draws.empty


def test_draws_of_another_model_are_refused_by_name(stored, an_schorfheide):
    with pytest.raises(ValueError, match="of the model small, not of an_schorfheide"):
        dsgepy.forecast(an_schorfheide, outputs=["irf"], posterior=stored.posterior)
    with pytest.raises(ValueError, match="another version of small"):
        dsgepy.load_posterior(stored.path, autoregression(measurement={"obs": "mu + 2*x"}))


def test_a_forecast_says_what_is_wrong_with_its_posterior(stored):
    notes = dsgepy.forecast(MODEL.with_parameters({"rho": 0.3}), DATA, posterior=stored.posterior, draws=2).notes
    assert notes[0].startswith("The posterior: The chains have not converged")
    assert notes[1] == "The posterior replaces the values that were set for rho."
    fixed = autoregression(estimated=[replace(p, prior=None) for p in MODEL.parameters.values()])
    notes = dsgepy.forecast(fixed, DATA, posterior=stored.posterior, draws=2).notes
    assert "sets rho, mu, sigma, which this model" in notes[1]


def test_other_files_are_refused(stored, tmp_path):
    path = tmp_path / "p.h5"
    with pytest.raises(FileNotFoundError, match="no posterior file"):
        dsgepy.load_posterior(path)
    with pytest.raises(ValueError, match="must be a name or a path"):
        dsgepy.load_posterior(MODEL)
    with pytest.raises(ValueError, match="No posterior is bundled for an_schorfheide"):
        dsgepy.load_posterior("an_schorfheide")
    path.write_bytes(stored.path.read_bytes()[:3000])
    with pytest.raises(ValueError, match="cannot be read as a posterior file"):
        dsgepy.load_posterior(path)
    stored.posterior.save(path, overwrite=True)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="Upgrade dsgepy"):
        dsgepy.load_posterior(path)


@pytest.mark.long
def test_dsgejl_files_load(nyfed, m1002, an_schorfheide):
    folder = nyfed / "interop"
    data = read(nyfed / "m1002" / "data.csv")
    expected = json.loads((folder / "expected.json").read_text())
    mode = dsgepy.load_posterior(folder / "optimize_1002.h5")
    close(m1002.with_parameters(mode.mode).loglik(data), expected["optimize_1002.h5"]["loglik"], 1e-6)
    assert "sigma_r_m7" in mode.notes[1]
    drawn = dsgepy.load_posterior(folder / "metropolis_hastings_1002.h5", m1002)
    logliks = [m1002.with_parameters(row).loglik(data) for _, row in drawn.draws.iterrows()]
    close(logliks, expected["metropolis_hastings_1002.h5"]["loglik_by_draw"], 1e-6)
    assert dsgepy.forecast(m1002, data, posterior=drawn, horizon=2)["forecast"].sizes["draw"] == 10
    close(dsgepy.forecast(m1002, data, posterior=mode)["forecast"], dsgepy.forecast(m1002, data)["forecast"])
    with pytest.raises(ValueError, match="not of an_schorfheide: it has 95 parameters, not 16"):
        dsgepy.load_posterior(folder / "optimize_1002.h5", an_schorfheide)


def test_the_bundled_posterior_has_converged_and_belongs_to_m1002(m1002):
    posterior = dsgepy.load_posterior("m1002", m1002)
    assert posterior.draws.shape == (2000, 63)
    assert posterior.summary()["r_hat"].max() <= 1.1
    assert posterior.log_posterior >= -810.55


def test_the_bundled_posterior_is_that_of_the_banks_data(m1002, nyfed):
    posterior = dsgepy.load_posterior("m1002")
    model = m1002.with_parameters(posterior.mode)
    close(model.loglik(read(nyfed / "m1002" / "data.csv")) + model.log_prior(), posterior.log_posterior, 1e-6)


@pytest.mark.long
def test_figures_show_the_prior_and_the_chains(stored, tmp_path):
    figures = dict(draw_all(stored.posterior, ["sigma"]))
    x, density = figures["prior-posterior"].axes[0].lines[0].get_data()
    close(np.log(density[100::100]), [MODEL.parameters["sigma"].prior.logpdf(value) for value in x[100::100]])
    close(figures["traces"].axes[0].lines[3].get_ydata(), stored.posterior.draws.loc[3, "sigma"], 0)
    paths = dsgepy.write_figures(dsgepy.estimate(MODEL, DATA, "mode"), tmp_path)
    assert [path.name for path in paths] == ["prior-posterior.png"]
