"""Test the order in which statements run, the MATLAB among them, and what is skipped or refused."""

import re

import numpy as np
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dsgepy
from dsgepy.model.model import compiled_model
from tests.helpers import close

HEAD = "var x; varexo e; parameters rho;\nmodel; x = rho*x(-1) + e; end;\n"
QZ_CRITERIUM = "qz_criterium=1.01 (a root is explosive above 1 + 1e-6)"


def differs(skipped):
    return f"nk.mod: skipped {skipped}. So Dynare's numbers may differ."


@pytest.mark.parametrize(
    "text",
    [
        "rho = 0.1; rho = rho*5;",
        "half = 1/2;\nrho = half;\nhalf = 3;",
        "a = 2, b = a.^2 ... more\n + 4; % why\nrho = 4/b;",
        "v = [0.1, 0.5\n 0.7 -0.9];\nrho = v(1, 2);",
        "v = [0.1 0.9]'; m = mean(v);\nrho = m;",
        "rho = sin(pi/6)*floor(1.5);",
        "rho = 0.5; stoch_simul(order=1); rho = 0.9;\nset_param_value('rho', 0.8); M_.params(1) = 0;",
        "rho = 0.9;\nset_param_value('rho', rho - 0.4)",
        "n = 2;\nif n == 1\nrho = 0.1;\nelseif (n ~= 2 || n > 1 && n < 3)\nrho = 0.5;\nelse\nrho = 0.9;\nend",
        "rho = 0.5;\nif 0\nif 1\nrho = 0.2;\nend\nerror('never')\nend",
        "rho = 0.1;\ngrid = [0.5 0.6];\nfor i = 1:length(grid)\nset_param_value('rho', grid(i));\nstoch_simul;\nend",
        "verbatim;\nr = [1 2\n3 4];\nif 1\nq = r(3)/4;\nend\nend;\nrho = q;",
        "unused = fsolve(@(x) x', 1); title('100% // done; rho')\nrho = 0.5;",
        "rho = 0.1;\nM_.params(1) = 0.5;",
        "rho = 0.25;\nM_.params(1) = 0.1;\nz = 2*rho;\nrho = z;",
        "load saved\nset_param_value('rho', rho);",
        "load('table.txt');\nrho = table(2, 1);",
        "calibrate;\nrho = from_script;",
        "load_params_and_steady_state('values.txt');",
        "rho = 0.1; homotopy_setup; rho, 0.1, 0.5; end; steady(homotopy_mode=1);",
        "rho = 0.5; homotopy_setup; rho, 0.1, 0.9; end; steady;",
        "rho = 0.1;\nset_param_value('rho', 0.25)\nz = 2*rho;\nrho = z;",
        "run('calibrate.m')\nrho = from_script;",
    ],
)
def test_a_parameter_has_its_value_at_the_first_solving_command(mod, tmp_path, text):
    scipy.io.savemat(tmp_path / "saved.mat", {"rho": 0.5})
    (tmp_path / "table.txt").write_text("0.1 0.2\n0.5 0.3\n")
    (tmp_path / "calibrate.m").write_text("% a script\nfrom_script = 0.25*2;\n%{\nfrom_script = 0;\n%}\nreturn\n")
    (tmp_path / "values.txt").write_text("rho 0.5\nx 0\n")
    close(mod(HEAD + text).parameters["rho"].value, 0.5, 1e-15)


@pytest.mark.long
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: no value is given to rho"),
        ("a = 1; rho = 0.5;", "A line that begins with MATLAB sets no parameter"),
        ("half = 0.5;\nrho = hlaf;", "line 4: 'hlaf' has no value here. Did you mean 'half'"),
        ("rho = calibrate(1);", r"line 3: calibrate\(\) is a MATLAB function"),
        ("rho = sqrt(-1);", "line 3: rho is nan"),
        ("r = 0.1;\n[q, r] = f(2);\nrho = r;", r"line 4: the model needs a value from '\[q, r\] = f\(2\)'"),
        ("r = 0.1;\nr(1) = 0.2;\nrho = r;", "line 4: the model needs a value"),
        ("r = 0.1;\nr += 1;\nrho = r;", "line 4: the model needs a value"),
        ("r = 0.1;\na_script_elsewhere\nrho = r;", "line 4: the model needs a value"),
        ("r = 0.1;\nif unknown == 2 r = 3; end\nrho = r;", "line 4: the model (needs a value|rests on)"),
        ("rho = 0.1;\nM_.params(names == 1) = 0.2;", "line 4: MATLAB sets the model through M_.params"),
        ("r = 0.1;\nload missing\nrho = r;", "line 4: the model needs a value"),
        ("r = 0.1;\neval('r = 0.2');\nrho = r;", "line 4: the model needs a value"),
        ("r = 0.1;\nfor i = 1:3\nr = r*2;\nend\nrho = r;", "line 4: the model rests on what this 'for' does"),
        ("rho = 0.1;\nif exist('x')\nrho = 0.2;\nend", "line 4: the model rests on what this 'if' does"),
        ("rho = 0.1;\nM_.params = 0.2;", "line 4: MATLAB sets the model through M_.params"),
        ("rho = 0.1;\neval(['M_.params(1) = ' s]);", "line 4: MATLAB sets the model through M_.params"),
        ("rho = 0.1;\nerror('Choose a case');", "line 4: the file stops itself"),
        ("rho = 0.1\nsteady;", "line 4: did not expect 'steady' after '0.1'. Is a ';' missing"),
        ("x = 1;", "line 3: 'x' is a variable, and here must be a parameter"),
        ("var y\nparameters b;", "line 4: a ';' is missing before 'parameters'"),
        ("parameters x;", r"line 3: 'x' is already declared, as a variable \(nk.mod, line 1\)"),
        ("rho = 0; var y;", "line 2: there are 1 equations for 2 variables. No equation holds y"),
        ("rho = 0; var y; model; y =\n\n 2*rh*x; end;", "line 5: 'rh' is not declared. Did you mean 'rho'"),
        ("rho = 0; var y; model; y = f(x); end;", "line 3: 'f' is not declared. External MATLAB functions"),
        ("rho = 0; var y; model; y = x\nend;", "line 4: a ';' is missing before 'end'"),
        ("shocks;\nvar e = 1;", "line 3: this shocks block has no 'end;'"),
        ("\n/* rho = 1;", r"line 4: this comment has no '\*/'"),
        ("shocks; var ee = 1; end;", "line 3: 'ee' is not declared. Did you mean 'e'"),
        ("shocks; var e = -1; end;", "line 3: a variance below 0"),
        ("rho = 0; shocks; var x = 1; end;", "line 3: x has a measurement error, but is not in varobs"),
        ("ramsey_model(planner_discount=1);", r"line 3: ramsey_model \(optimal policy\) is not supported"),
        ("discretionary_policy;", r"discretionary_policy \(optimal policy\)"),
        ("osr;", r"osr \(optimal policy\)"),
        ("occbin_constraints; name 'z'; bind x < 0; end;", r"occbin_constraints \(OccBin\)"),
        ("stoch_simul(partial_information);", "partial_information is not supported"),
        ("steady_state_model; [x] = f(1); end;", "calls an external MATLAB function"),
        ("rho = 0; var y; model; y = x(401); end;", "line 3: a lead or lag may be at most 400"),
        ("rho = " + "(" * 201 + "1" + ")" * 201 + ";", "line 3: brackets may be nested at most 200 deep"),
        ("rho = " + "1+" * 100_001 + "1;", "line 3: a statement may have at most 200,000 characters"),
        ("steady;" * 30_000, "line 3: a file may have at most 30,000 statements"),
        ("var " + " ".join(f"v{i}" for i in range(6000)) + ";", "line 3: a model may have at most 6,000 variables"),
        ("rho = 0;\n@#for i in 1:20\nvar y@{i}; model; y@{i} = y@{i}(-400); end;\n@#endfor", "The most is 6,000"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_the_cause_and_the_line(mod, text, message):
    with pytest.raises(ValueError, match=rf"^nk\.mod, (.*)?{message}"):
        mod(HEAD + text)


def test_a_file_of_prior_restrictions_is_named(mod, tmp_path):
    (tmp_path / "nk_prior_restrictions.m").write_text("function p = nk_prior_restrictions(varargin)\np = -1;\n")
    mod(HEAD + "rho = 0.5;")
    assert not mod.notices
    mod(HEAD + "rho = 0.5; estimated_params; rho, normal_pdf, 0.5, 0.1; end;")
    assert mod.notices == [differs("nk_prior_restrictions.m (the prior is that of estimated_params alone)")]


def test_an_external_steady_state_file_is_refused(mod, tmp_path):
    (tmp_path / "nk_steadystate.m").write_text("function y = nk_steadystate()\n")
    with pytest.raises(ValueError, match=r"external steady-state file, nk_steadystate\.m"):
        mod(HEAD + "rho = 0;")


def test_a_function_that_may_set_parameters_is_refused(mod, tmp_path):
    (tmp_path / "setup.m").write_text("function setup(x)\nset_param_value('rho', x)\n")
    with pytest.raises(ValueError, match=r"line 4: setup\.m is a MATLAB function that may set the model"):
        mod(HEAD + "rho = 0;\nsetup(0.7);")


def test_what_is_skipped_gets_one_notice_and_never_runs(mod, tmp_path):
    mod(HEAD + """rho = 0.5; steady; check; stoch_simul(order=2);
        system('touch ran')
        !touch ran
        __import__('os').system('touch ran');
        rho = 0.6; forecast(periods=4); varobs x; estimation(datafile=d, lik_init=2);""")  # fmt: skip
    assert mod.notices == [
        "nk.mod: skipped order=2 (the solution is of first order); lik_init=2 (the filter has a stationary start, or a "
        "diffuse one for unit roots); the first stoch_simul's values of rho (the model has the later ones, as "
        "estimation does). So Dynare's numbers may differ. Also skipped: forecast; 3 lines of MATLAB."
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["nk.mod"]


@pytest.mark.parametrize(
    ("kind", "options", "skipped"),
    [
        ("model", "", "stoch_simul's default of order=2 (the solution is of first order)"),
        ("model(linear)", "(hp_filter=1600)", "hp_filter=1600 (moments are theoretical and unfiltered)"),
        ("model", "(order=1, periods=200)", "periods=200 (moments are theoretical and unfiltered)"),
        ("model(linear)", "(periods=0)", None),
        ("model(linear)", "(qz_criterium=1.01)", QZ_CRITERIUM),
        ("model(linear)", "; estimation(qz_criterium=1.01)", QZ_CRITERIUM),
        ("model(linear)", "; check(qz_criterium=1.01)", QZ_CRITERIUM),
        ("model(linear)", "(qz_criterium=1.01); check(qz_criterium=1.01)", QZ_CRITERIUM),
    ],
)
def test_options_that_change_what_dynare_prints_are_named(mod, kind, options, skipped):
    mod(f"var x; varexo e; {kind}; x = 0.5*x(-1) + e; end; stoch_simul{options};")
    expected = [differs(skipped)] if skipped else []
    assert mod.notices == expected


@pytest.mark.parametrize(
    ("before", "after", "named"),
    [
        ("", "shocks; corr u, e = 0.6; end;", "corr(e, u)"),
        ("var e, u = 0.1;", "shocks; var e, u = 0.2; end;", "cov(e, u)"),
        ("", "shocks; corr x, y = 0.6; end;", "corr(x, y)"),
        ("var e, u = 0.1;", "shocks(overwrite); var e = 1; var u = 1; end;", "cov(e, u)"),
        ("corr e, u = 0.6;", "shocks; corr e, u = 0.6; end;", None),
    ],
)
def test_a_covariance_set_between_the_solution_and_the_estimation_is_named(mod, before, after, named):
    mod(f"""var x y; varexo e u; model(linear); x = e; y = u; end; varobs x y;
        shocks; var e = 1; var u = 1; {before} end; stoch_simul; {after} estimation(datafile=d);""")
    skipped = f"the first stoch_simul's values of {named} (the model has the later ones, as estimation does)"
    expected = [differs(skipped)] if named else []
    assert mod.notices == expected


# The last test mangles this file, which uses most of the features.
FULL_FILE = """@#define n = 2
var y $y$ (long_name='Output'), k, p; varexo e u; parameters a b c;
predetermined_variables k;
a = 0.3; half = [0.5 1];
if a > 0
b = half(1);
end
model;
# m = a*k^b; /* a local */
[name='one'] y = m*exp(e) + EXPECTATION(-1)(p - p(-1));
k(+1) = c + b*k + 0.1*(y - steady_state(y));
@#for i in n:n
p = p(-@{i}) + u(-1);
@#endfor
end;
initval; k = 1; end;
steady_state_model; k = 2; c = k*(1 - b); y = a*k^b; end;
steady;
shocks; var e; stderr 0.1; var u = 1; corr e, u = 0.2; var y = 0.01; end;
varobs y p;
estimated_params; a, 0.3, 0, 1, beta_pdf, 0.3, 0.1; stderr e, inv_gamma_pdf, 0.1, inf; corr e, u, 0; end;
estimated_params_init; a, 0.2; end;
estimation(datafile='d.csv', first_obs=2, nobs=10, presample=1, mode_file=m) y;
"""
TOKENS = re.findall(r"\w+|\s+|.", FULL_FILE)
EXTRA_TOKENS = [
    "1e999",
    "nan",
    "0",
    "-",
    "...",
    "end;",
    "\x00",
    "é",
    '"',
    "%",
    "[",
    "else",
    "for i = 1:2\n",
    "model;",
    "|e",
]
EDITS = st.tuples(
    st.integers(0, len(TOKENS) - 1),  # where the edit begins
    st.integers(0, 3),  # how many tokens it removes
    st.sampled_from(["", *EXTRA_TOKENS, *sorted(set(TOKENS))]),  # what it inserts
)


def test_the_file_is_a_model_before_it_is_mangled(mod):
    assert np.isfinite(mod(FULL_FILE).irf(3)).all()


@pytest.mark.long
@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=st.lists(EDITS, min_size=1, max_size=4))
def test_a_mangled_file_gives_a_model_or_an_error_with_its_line(mod, edits):
    tokens = list(TOKENS)
    for start, removed, inserted in edits:
        tokens[start : start + removed] = [inserted]
    try:
        model = mod("".join(tokens))
        assert np.isfinite(compiled_model(model).solve().T).all()
    except dsgepy.SolutionError:
        assert isinstance(model, dsgepy.Model)
    except ValueError as error:
        assert re.match(r"nk\.mod, line \d+: \S", str(error))  # noqa: PT017
