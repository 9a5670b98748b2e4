"""Every part of a .mod file or a mode file is used, refused or named."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from scipy import stats

import dsgepy
from dsgepy.dynare import keywords
from dsgepy.model.model import compiled_model
from tests.dsgepy.dynare.test_data import X, ar_loglik
from tests.helpers import close, quarterly

pytestmark = pytest.mark.filterwarnings("ignore:x is far from the model")

AR = """var x; varexo e; parameters mu rho; mu = 2; rho = 0.5;
model(linear); x = mu + rho*(x(-1) - mu) + e; end; shocks; var e; stderr 0.8; end; varobs x;
"""
PRIOR = "estimated_params; mu, normal_pdf, 2, 1; end;"
DIFFERS = "So Dynare's numbers may differ."


def notes(model):
    return " ".join(compiled_model(model).info.notes)


def contents(model):
    """Return all that decides a model's results."""
    compiled = compiled_model(model)
    return compiled.spec, compiled.observation, compiled.metadata.starts


@pytest.mark.parametrize(
    ("between", "values"),
    [
        ("M_.params(2) = 0.7;", {"rho": 0.7}),
        ("i = 1;\nM_.params(i + 1) = 0.7;", {"rho": 0.7}),
        ("M_.params(strmatch('rho', M_.param_names, 'exact')) = 0.7;", {"rho": 0.7}),
        ("M_.params(strcmp(M_.param_names, 'rho')) = rho + 0.2;", {"rho": 0.7}),
        ("set_param_value('rho', 0.7)", {"rho": 0.7}),
        ("rho = 0.7;", {"rho": 0.7}),
        ("recalibrate;", {"rho": 0.7}),
        ("shocks; var e = 4; end;", {"sd": 2}),
        ("homotopy_setup; rho, 0.7; end; steady(homotopy_mode=1);", {"rho": 0.7}),
    ],
)
@pytest.mark.parametrize("command", ["estimation", "calib_smoother"])
def test_the_model_has_the_values_with_which_the_file_takes_it_to_data(mod, tmp_path, between, values, command):
    (tmp_path / "recalibrate.m").write_text("set_param_value('rho', 0.7);\n")
    model = mod(f"{AR} stoch_simul;\n{between}\n{PRIOR} {command};\nrho = 0.1;")
    close(model.loglik(quarterly(x=X)), ar_loglik(X, **values))
    assert "the first stoch_simul's values of " in mod.notices[0]
    assert f"the values set after the first {command} for rho" in mod.notices[0]


def test_a_parameter_set_after_the_first_solution_gives_dynares_posterior(mod):
    """Dynare 5.3 gave the value, for these data."""
    model = mod("""var x p i dem; varexo e_d e_p e_i; parameters kap phip; kap = 0.1; phip = 1.6;
        model(linear); x = x(+1) - (i - p(+1)) + dem; p = 0.99*p(+1) + kap*x + e_p; i = phip*p + e_i;
        dem = 0.8*dem(-1) + e_d; end; shocks; var e_d = 1; var e_p = 1; var e_i = 1; end; varobs x p i;
        stoch_simul(order=1, irf=0);
        M_.params(2) = 2.5;
        estimated_params; kap, 0.1, gamma_pdf, 0.1, 0.05; end; estimation(datafile=d, mode_compute=0);""")
    data = quarterly(x=[1, -0.5, 0.3, 2], p=[0.2, 0.1, -0.4, 0.6], i=[0.5, 0.1, -1, 1.2])
    close(model.loglik(data) + model.log_prior(), -13.7146, 1e-4)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("stoch_simul;\nM_.params(2) = f(1);\nestimation;", "after the first stoch_simul for rho (they cannot be"),
        ("stoch_simul;\nM_.params(:) = [2 0.7];\nestimation;", "what MATLAB sets through M_.params"),
        ("stoch_simul;\nM_.Sigma_e(1, 1) = 4;\nestimation;", "M_.Sigma_e"),
        ("stoch_simul;\nset_shock_stderr_value('e', 2)\nestimation;", "set_shock_stderr_value"),
        ("stoch_simul;\noptions_.loglinear = 1;\nestimation;", "options_.loglinear"),
        ("stoch_simul; load_params_and_steady_state('f.txt'); estimation;", "load_params_and_steady_state"),
        ("for r = [0.5 0.6]\nset_param_value('rho', r)\nstoch_simul;\nend\nestimation;", "for rho (they cannot be"),
        ("if exist('go')\nstoch_simul;\nend", "around stoch_simul in nk.mod, line 4"),
        ("while go\nestimation;\nend", "around estimation in nk.mod, line 4"),
        (f"if go\n{PRIOR}\nend", "around estimated_params"),
        ("if go\noptions_.nobs = 4;\nend\nestimation;", "options_.nobs"),
        ("options_.hp_filter = 1600;\nstoch_simul;", "hp_filter=1600"),
        ("options_.bandpass.indicator = 1;\nstoch_simul;", "bandpass"),
        ("options_.noconstant = 1;\nestimation;", "noconstant=1"),
        ("options_.lik_init = 2;\nestimation;", "lik_init=2"),
        ("options_.('presample') = 4;\nestimation;", "options_"),
        ("oo_.dr.ghx(1) = 0;\nstoch_simul;", "oo_.dr.ghx"),
        ("estim_params_.param_vals(1, 2) = 3;\nestimation;", "estim_params_.param_vals"),
        ("[a, M_] = f(M_);\nstoch_simul;", "M_"),
        ("load('old.mat', 'M_')\nstoch_simul;", "M_"),
        ("a_script_elsewhere;\nstoch_simul;", "'a_script_elsewhere' in nk.mod, line 3"),
        ("return\nstoch_simul;", "'return' in nk.mod, line 3"),
        ("estimation(presampel=4);", "the option presampel"),
        ("estimation(nobs=4, nobs=5);", "nobs=4"),
        ("estimation(nobs=4, last_obs=9);", "last_obs"),
        ("stoch_simul(order=2); estimation(order=1);", "order=2"),
        ("calib_smoother(parameter_set=prior_mean);", "parameter_set=prior_mean"),
        ("irf_calibration; x, e, +; end; estimation;", "irf_calibration"),
        ("observation_trends; x (mu); end;", "observation_trends"),
        ("filter_initial_state; x(0) = 1; end;", "filter_initial_state"),
        ("set_time(2000M1);", "set_time"),
        ("endval; x = 3; end; steady;", "endval"),
        ("rho.prior(shape=beta, mean=0.5, stdev=0.1);", "rho.prior"),
    ],
)
def test_what_would_change_dynares_numbers_gets_a_warning_that_says_so(mod, text, named):
    model = mod(AR + text)
    differences, says_so, _ = mod.notices[0].partition(DIFFERS)
    assert says_so
    assert named in differences
    assert model.parameters["rho"].value == 0.5
    assert mod.notices[0] in notes(model)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("estimated_params; rho, uniform_pdf, 0.5, 0.1, 0; end;", "the one end that is given for the uniform prior"),
        ("estimated_params; rho, gamma_pdf, 0.5, 0.1, 0, 1; end;", "the fourth number of the prior of rho"),
        (f"{PRIOR} estimation; estimated_params_bounds; mu, 0, 3; end;", "estimated_params_bounds after the first"),
        ("estimation(mode_file=m);", "mode_file (nothing is estimated)"),
        ("estimation(nobs=[10:20]);", "all but the last of the samples that nobs lists"),
        ("stoch_simul x y;", "what follows stoch_simul and is no variable: y"),
        ("steady\ncheck;", "'check' in nk.mod, line 4 (is a ';' missing?)"),
        ("stoch_simul;\nx = 3;", "the value of x"),
        ("homotopy_setup; rho, 0.7; end; steady;", "homotopy_setup"),
        ("shock_groups; a = e; end; shock_groups; b = e; end;", "a second shock_groups"),
        ("shock_groups; a = e; b = e; end;", "the group 'a' of e"),
        ("load_params_and_steady_state('values.txt');", "the undeclared roh in values.txt"),
        ("for i = 1:2\nstoch_simul;\nend", "a second stoch_simul"),
    ],
)
def test_what_dynare_would_not_use_either_gets_a_warning(mod, tmp_path, text, named):
    (tmp_path / "values.txt").write_text("roh 0.7\n")
    mod(AR + text)
    assert named in mod.notices[0]
    assert DIFFERS not in mod.notices[0]


def test_what_changes_no_result_gets_a_note_and_no_warning(mod):
    model = mod(AR + """roh = 0.7;
        options_.nograph = 1;
        var y $y$ (sector='firms'); parameters spare; model(use_dll); # m = 1; [source='p. 4'] y = x; end;
        estimated_params; mu, normal_pdf, 2, 1, , , 0.3; end; estimation(mh_replic=0) x y;""")  # fmt: skip
    assert not mod.notices
    assert notes(model).endswith(
        "nk.mod: these are not used here: the labels sector, in LaTeX; the options use_dll, nograph, mh_replic; "
        "the tags source; the scale of the proposal for mu; the MATLAB variables roh; "
        "the parameters with no value spare; the local variables m; estimation's request to report y."
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("steady\nrho = 0.7;", "line 4: a ';' is missing before 'rho'"),
        ("stoch_simul(irf=4)\nshocks; var e = 1; end;", "line 4: a ';' is missing before 'shocks'"),
        ("shocks\nvar e = 4; end;", "line 4: a ';' is missing after shocks"),
        ("initval\nx = 4; end;", "line 4: a ';' is missing after initval"),
        ("shocks(overwite); var e = 4; end;", "'overwite' is no option of shocks. Did you mean 'overwrite'"),
        ("var(deflator=2) z; change_type(parameters) z;", "line 3: 'z' has a deflator, so it must stay a variable"),
        ("change_type(varexo) x;", "'x' is in varobs"),
        ("change_type(trend_var) mu;", r"write change_type\(var\)"),
        ("parameters(deflator=2) z;", "only an endogenous variable may have a deflator"),
        ("estimated_params; rho, uniform_pdf, , , 0; end;", "give a uniform prior its mean and sd, or"),
        (f"{PRIOR} estimation(prior_trunc=0.5);", "prior_trunc must be at least 0, and below 0.5"),
        ("M_.params(3) = 0.7;", "MATLAB sets the model through M_.params"),
        ("var c b a; model; a = x; b = x; c = x; end; shocks; var a = 1; var b = 1; var c = 1; end;", ": c has a"),
    ],
)
def test_what_cannot_be_meant_is_refused(mod, text, message):
    with pytest.raises(ValueError, match=message):
        mod(AR + text)


@pytest.mark.parametrize("setting", ["estimation(prior_trunc=0.05);", "options_.prior_trunc = 0.1/2;\nestimation;"])
def test_prior_trunc_cuts_the_tails_off_each_prior(mod, setting):
    model = mod(f"""{AR} estimated_params; mu, 2, 1, 9, normal_pdf, 2, 1; rho, beta_pdf, 0.5, 0.2; end;\n{setting}""")
    close(model.parameters["mu"].bounds, [1, stats.norm(2, 1).ppf(0.95)])
    close(model.parameters["rho"].bounds, stats.beta(2.625, 2.625).ppf([0.05, 0.95]))
    close(model.log_prior(), stats.norm(2, 1).logpdf(2) + stats.beta(2.625, 2.625).logpdf(0.5))
    assert not mod.notices


def test_an_option_has_the_value_of_its_variable_at_that_point(mod):
    model = mod(AR + "n = 3;\noptions_.first_obs = n;\nn = 20;\nestimation(nobs=n);\nn = 5;")
    options = compiled_model(model).observation.datafile_options
    assert (options.first, options.count) == (3, 20)


def test_data_that_are_averaged_to_quarters_get_a_warning(mod, tmp_path):
    months = pd.date_range("2020-01-01", periods=24, freq="MS", name="date")
    pd.DataFrame({"x": X[:24]}, months).to_csv(tmp_path / "months.csv")
    with pytest.warns(UserWarning, match="Dynare takes each row for one period, so its numbers differ"):
        dsgepy.load_data(mod(AR + "estimation(datafile='months.csv');"))


# Each gap in this file takes some of the parts below. A part is its text, and a word that would name it.
TEMPLATE = """var{var} x y; varexo e; parameters mu rho; mu = 2; rho = 0.5;
model{model}; {tag} x = mu + rho*(x(-1) - mu) + e; end; model(linear); y = x; end;
shocks; var e; stderr 0.8; end; varobs x;
{before}
steady{steady}; check{check}; stoch_simul{stoch_simul};
{between}
estimated_params{estimated_params}; mu, normal_pdf, 2, 1; end; calib_smoother{calib_smoother}; estimation{estimation};
{after}
"""
STATEMENT_GAPS = ["before", "between", "after"]
OPTION_GAPS = ["var", "model", "steady", "check", "stoch_simul", "estimated_params", "calib_smoother", "estimation"]
WORDS = st.from_regex(r"q[a-z]{3,8}_x", fullmatch=True)
OPTIONS = WORDS | st.sampled_from(
    """datafile first_obs last_obs nobs presample prefilter xls_sheet xls_range mode_file prior_trunc logdata order
    lik_init hp_filter periods qz_criterium noconstant relative_irf endogenous_prior dsge_var kalman_algo kalman_tol
    parameter_set irf nograph forecast smoother mh_replic mode_compute solve_algo tolf block pruning""".split()
)
NOT_SKIPPED = {"data", "verbatim", "estimation", *keywords.DECLARATIONS, *keywords.STEADY}
COMMANDS = sorted(keywords.COMMANDS - NOT_SKIPPED - {"stoch_simul", "calib_smoother"})
BLOCKS = sorted(keywords.BLOCKS - NOT_SKIPPED)
FIELDS = WORDS | st.sampled_from(["params(2)", "Sigma_e(1, 1)", "H", "steady_state(1)", "dr.ys", "endo_names{1}"])
STATEMENTS = st.one_of(
    st.sampled_from(COMMANDS).map(lambda word: (f"{word};", word)),
    st.sampled_from(BLOCKS).map(lambda word: (f"{word}; x = 3; end;", word if word != "initval" else "for x")),
    OPTIONS.map(lambda name: (f"options_.{name} = 2;", name)),
    st.builds(
        lambda structure, field: (f"{structure}.{field} = 0.7;", "rho" if field == "params(2)" else structure),
        st.sampled_from(["M_", "oo_", "estim_params_"]),
        FIELDS,
    ).filter(lambda part: part[1] != "rho" or part[0].startswith("M_")),
    WORDS.map(lambda name: (f"{name}(1, 2)", "MATLAB")),
    st.sampled_from([("rho = 0.7;", "rho"), ("shocks; var e = 4; end;", "for e")]),
)
PARTS = st.one_of(
    st.tuples(st.sampled_from(STATEMENT_GAPS), STATEMENTS),
    st.tuples(st.sampled_from(OPTION_GAPS), OPTIONS.map(lambda name: (f"({name}=2)", name))),
    st.tuples(st.just("tag"), (WORDS | st.just("mcp")).map(lambda name: (f"[{name}='x > 0']", name))),
)
EMPTY = dict.fromkeys([*STATEMENT_GAPS, *OPTION_GAPS, "tag"], "")


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(part=PARTS)
@example(part=("between", ("M_.params(2) = 0.7;", "rho")))
def test_each_part_of_a_file_is_used_refused_or_named(mod, part):
    gap, (text, word) = part
    if not hasattr(mod, "plain"):
        mod.plain = mod(TEMPLATE.format_map(EMPTY))
    try:
        model = mod(TEMPLATE.format_map(EMPTY | {gap: text}))
    except ValueError as error:
        assert str(error).startswith("nk.mod, line ")  # noqa: PT017
        return
    is_used = contents(model) != contents(mod.plain)
    assert is_used or notes(model).count(word) > notes(mod.plain).count(word)


ESTIMATED = AR + "estimated_params; mu, normal_pdf, 2, 1; rho, beta_pdf, 0.5, 0.2; end;"


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    names=st.none() | st.lists(st.sampled_from(["mu", "rho", "other"]), min_size=1, max_size=3),
    hessian=st.sampled_from([None, np.diag([4.0, 16]), np.eye(3), -np.eye(2)]),
    extra=st.none() | WORDS,
)
@example(names=["rho", "mu"], hessian=np.diag([4.0, 16]), extra="fval")
def test_each_part_of_a_mode_file_is_used_refused_or_named(mod, names, hessian, extra):
    model = mod(ESTIMATED)
    labels = None if names is None else np.array(names, dtype=object)
    saved = {"xparam1": [0.25, 0.75], "parameter_names": labels, "hh": hessian, extra: 1.0}
    scipy.io.savemat("top.mat", {key: value for key, value in saved.items() if key and value is not None})
    if names is not None and sorted(names) != ["mu", "rho"]:
        with pytest.raises(ValueError, match=r"top\.mat (has|is the mode of another model)"):
            dsgepy.load_posterior("top.mat", model)
        return
    posterior = dsgepy.load_posterior("top.mat", model)
    said = " ".join(posterior.notes)
    order = names or ["mu", "rho"]
    close(posterior.mode[order], [0.25, 0.75])
    assert ("has no parameter_names" in said) == (names is None)
    assert extra is None or extra in said
    if " hh" not in said:
        close(posterior.summary()["sd"][order], [0.5, 0.25])
