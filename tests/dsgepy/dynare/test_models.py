"""Check each feature of a .mod file's model against a closed form."""

import numpy as np
import pytest
from scipy import special

import dsgepy
from dsgepy.model.model import compiled_model
from tests.helpers import close

H = np.arange(6)  # the horizons of the impulse responses
AR = "var x; varexo e; parameters rho; rho = 0.5; model; x = rho*x(-1) + e; end; shocks; var e = 1; end;\n"

# In Brock and Mirman's growth model, k = alpha beta y exactly. The placeholders set the timing of k.
GROWTH = """
var c $c_t$ (long_name='Consumption; real'), k, a;
varexo e ${\\varepsilon}$;
parameters alpha, beta, rho;
alpha = 0.3; beta = 1/(1 + 0.01); rho = 0.9;
%(declaration)s
model;
  # y = exp(a)*k(%(used)d)^alpha;
  [name='Euler', other='x;y'] 1/c = beta*alpha*exp(a(+1))*k(%(chosen)d)^(alpha - 1)/c(1);
  k(%(chosen)d) = y - c;
  a - rho*a(-1) - e;
end;
shocks; var e; stderr 0.01; end;
"""
END_OF_PERIOD = {"declaration": "", "used": -1, "chosen": 0}
BEGINNING_OF_PERIOD = {"declaration": "predetermined_variables k;", "used": 0, "chosen": 1}
K = (0.3 / 1.01) ** (1 / 0.7)  # the steady state of k
LOG_K = 0.01 * (0.9 ** (H + 1) - 0.3 ** (H + 1)) / 0.6  # the impulse response of log k
STEADY_STATE_MODEL = "steady_state_model; share = alpha*beta; k = share^(1/(1 - alpha)); c = k^alpha - k; end;"


def response(model, variable="x", shock="e"):
    """Return one impulse response over the horizons `H`."""
    return model.irf(len(H), [variable]).sel(shock=shock, variable=variable).values


@pytest.mark.parametrize("steady", [STEADY_STATE_MODEL, "initval; k = 0.2; c = k*2; end; steady;"])
@pytest.mark.parametrize("timing", [END_OF_PERIOD, BEGINNING_OF_PERIOD])
def test_a_growth_model(mod, steady, timing):
    model = mod(GROWTH % timing + steady)
    close(model.steady_state(), [K**0.3 - K, K, 0], 1e-12)
    close(response(model, "k"), K * LOG_K, 1e-12)
    assert list(model.equations) == ["Euler", "equation 2", "equation 3"]
    assert compiled_model(model).info.states[0].longname == "Consumption; real"
    assert not mod.notices


def test_loglinear_gives_log_deviations_and_needs_positive_levels(mod):
    text = "var x; varexo e; model; x = 2*x(-1)^0.5*exp(e); end; initval; x = 3; end; shocks; var e = 1; end;"
    model = mod(text + "stoch_simul(order=1, LogLinear);")
    close(model.steady_state(), 4)
    close(response(model), 0.5**H)
    with pytest.raises(dsgepy.SolutionError, match="positive steady states, but that of x is 0"):
        mod(AR + "stoch_simul(loglinear);").irf()


def test_the_steady_state_may_set_parameters(mod):
    model = mod("""var x y; varexo e; parameters target rho c unused; target = 3; rho = 0.5; c = 99;
        model; x = c + rho*x(-1) + e; y = x/STEADY_STATE(x); end;
        steady_state_model; x = target; c = x*(1 - rho); y = 1; end;
        steady; shocks; var e; stderr c; end;""")
    values = {name: parameter.value for name, parameter in model.parameters.items()}
    assert values == {"target": 3, "rho": 0.5, "stderr_e": 1.5, "c": 1.5}
    close(response(model, "y"), 1.5 * 0.5**H / 3)
    with pytest.warns(UserWarning, match="computed once and keep their values: stderr_e"):
        assert model.with_parameters({"target": 4}).parameters["c"].value == 2
    with pytest.raises(ValueError, match=r"c \(nk.mod, line 3\) is set by steady_state_model"):
        model.with_parameters({"c": 1})


def test_a_wrong_steady_state_is_reported_by_equation(mod):
    text = GROWTH % END_OF_PERIOD + STEADY_STATE_MODEL.replace("k^alpha - k", "k^alpha")
    with pytest.raises(dsgepy.SolutionError, match=rf"equations:\n  equation 2 \(nk.mod, line 10\): off by {K:.3g}$"):
        mod(text).steady_state()
    with pytest.warns(UserWarning, match="equation 2 .* is off by 0.177"):
        close(mod(text + "steady(nocheck);").steady_state()["c"], K**0.3)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("x = e(-2) + 0.5*e(+1)", H == 2),
        ("x = 0.5*x(-4) + e", (H == 0) + 0.5 * (H == 4)),
        ("x = z(19)", 0.5 ** (H + 19)),
        ("x = rho(+1)*z", 0.5 ** (H + 1)),
        ("x = EXPECTATION(-2)(z(+1))", 0.5 ** (H + 1) * (H >= 2)),
        ("x = diff(z)", np.diff(0.5**H, prepend=0)),
        ("diff(x) = z", 2 - 0.5**H),
        ("x = -rho^2*z + 1d-1*z + 2^-1*z", 0.35 * 0.5**H),
        ("x = (rho > 0)*z + 2*(rho <= 0)*z + 4*(rho == 0.5)*z + 8*(rho != 0.5)*z + 16*(rho >= .5)*z", 21 * 0.5**H),
        ("x = MAX(z, -1) + min(z, -1) + 1", 0.5**H),
        ("x = log(z - 2) - log(-2)", -0.5 * 0.5**H),
    ],
)
def test_timing_and_operators(mod, equation, expected):
    model = mod(f"""var x z; varexo e; parameters rho; rho = .5;
        model(linear); z = rho*z(-1) + e; {equation}; end; shocks; var e = 1; end;""")
    close(response(model), expected)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("log10(z)", np.log10),
        ("cbrt(z)", np.cbrt),
        ("asin(z)", np.arcsin),
        ("acos(z)", np.arccos),
        ("sinh(z)", np.sinh),
        ("cosh(z)", np.cosh),
        ("tanh(z)", np.tanh),
        ("asinh(z)", np.arcsinh),
        ("atanh(z)", np.arctanh),
        ("acosh(1 + z)", lambda z: np.arccosh(1 + z)),
        ("erfc(z)", special.erfc),
        ("normcdf(z, 1, 2)", lambda z: special.ndtr((z - 1) / 2)),
        ("normpdf(z, 1, 2)", lambda z: np.exp(-((z - 1) ** 2) / 8) / np.sqrt(8 * np.pi)),
    ],
)
def test_functions(mod, text, function):
    model = mod(f"var x z; varexo e; model; z = 0.3 + e; x = {text}; end; initval; z = .3; end; shocks; var e=1; end;")
    close(model.steady_state()["x"], function(0.3), 1e-12)
    close(response(model)[0], (function(0.3 + 1e-6) - function(0.3 - 1e-6)) / 2e-6)


def test_a_shock_may_have_a_mean(mod):
    model = mod("var x; varexo e; model; x = e^2; end; initval; e = 3; end; shocks; var e = 1; end;")
    close(model.steady_state()["x"], 9)
    close(response(model)[0], 6)


def test_a_static_equation_picks_the_steady_state_of_a_unit_root(mod):
    model = mod("var x; varexo e; model; [static] x = 7; [dynamic] x = x(-1) + e; end; shocks; var e = 4; end;")
    close(model.steady_state(), 7)
    close(response(model), 2)


@pytest.mark.parametrize(
    "trend",
    [
        "trend_var(growth_factor=g) A; var(deflator=A) x; model; x = 0.5*x(-2) + A(+1)*(1 + e); end;",
        "log_trend_var(log_growth_factor=log(g)) A; var(deflator=exp(A)) x; model; x = .5*x(-2)+exp(A(1))*(1+e); end;",
    ],
)
def test_trends_are_divided_out(mod, trend):
    model = mod(f"varexo e; parameters g; g = 1.1; {trend} shocks; var e = 1; end;")
    close(model.steady_state(), 1.1 / (1 - 0.5 / 1.21))
    close(response(model)[:3], [1.1, 0, 1.1 * 0.5 / 1.21])


@pytest.mark.parametrize(
    "blocks",
    [
        "shocks; corr u, e = 0.5; var e = 4; var u; stderr 3; end;",
        "shocks; var e = 4; end; shocks; var u = 9; var e, u = 3; end;",
        "shocks; var e = 7; var e, u = 1; end; shocks(overwrite); var u = 9; var e = 4; var u, e = 3; end;",
    ],
)
def test_an_impulse_is_a_column_of_the_cholesky_factor(mod, blocks):
    model = mod(f"var x y; varexo e u idle; model; x = e; y = u; end; {blocks} stoch_simul; shocks; var e = 1; end;")
    close(model.irf(1).values[:2, :, 0].T, np.linalg.cholesky([[4, 3], [3, 9]]))
    close(model.irf(1).sel(shock="idle"), 0)


def test_a_predetermined_stock_takes_its_trend_with_it(mod):
    model = mod("""var g ratio; trend_var(growth_factor=g) A; var(deflator=A) k; predetermined_variables k; varexo e;
        model; g = 1.1 + e; k(+1) = 0.5*k + A; ratio = k/A; end; initval; g = 1; end; shocks; var e = 1; end;""")
    close(model.steady_state()["k"], 1 / (1 - 0.5 / 1.1))
    close(response(model, "ratio")[0], -1 / (1 - 0.5 / 1.1) / 1.1**2)


def test_a_random_walk_keeps_the_level_that_initval_gives(mod):
    model = mod("var p y; varexo e; model; y = y(-1) + e; p = y^2; end; initval; y = 2; end; shocks; var e = 1; end;")
    close(model.steady_state(), [4, 2])
    close(response(model, "p"), 4)


def test_impossible_correlations_are_refused(mod):
    text = "var x; varexo a b c; model; x = a + b + c; end; shocks; var a = 1; var b = 1; var c = 1; %s end;"
    close(mod(text % "corr a, b = 1;").irf(1).values.ravel(), [2, 0, 1])
    with pytest.raises(dsgepy.SolutionError, match="not positive definite"):
        mod(text % "corr a, b = 0.9; corr a, c = 0.9; corr b, c = -0.9;").irf()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_encodings_comments_and_names(mod, encoding):
    text = """// Galí's; model;\r\n% it's ; too\r\n/* var é; \r\n */ VAR lambda Lambda /* ; */ if; VAREXO class;
        Parameters pi, e1; pi = .5; e1 = 1e1; % ü\r\nModel(Linear); // 'x
        lambda = pi*lambda(-1) % ; \r\n + class; Lambda = e1*lambda; if = 1e1*Lambda; End;
        SHOCKS; VAR class; STDERR 1; END;"""
    close(response(mod(text.encode(encoding)), "if", "class"), 100 * 0.5**H)


def test_names_may_be_declared_on_the_fly_or_change_their_kind(mod):
    model = mod("""parameters z; change_type(var) z;
        model; [endogenous='x'] x = rho|p*x(-1) + e|x; z = 2*x; end; rho = 0.5; shocks; var e = 1; end;""")
    close(response(model, "z"), 2 * 0.5**H)


def test_macros_and_their_values(mod, tmp_path):
    (tmp_path / "rule.inc").write_text("x = @{persistence}*x(-1) + e;\n")
    text = '@#define persistence = 0.5\nvar x; varexo e; model;\n@#include "rule.inc"\nend; shocks; var e = 1; end;'
    close(response(mod(text)), 0.5**H)
    close(response(mod(text, persistence=0.25)), 0.25**H)
    (tmp_path / "rule.inc").write_text("\nx = rho*x(-1) + e;\n")
    with pytest.raises(ValueError, match=r"rule.inc, line 2: 'rho' is not declared"):
        mod(text)


def test_shock_groups_and_a_parameter_named_like_a_standard_deviation(mod):
    model = mod("""var x; varexo e u; parameters stderr_e stderr_u; stderr_e = 2; stderr_u = 3;
        model; x = e + stderr_u*u; end; shocks; var e; stderr stderr_e; var u = 1; end;
        shock_groups; 'Both of them' = e, u; end;""")
    assert list(model.parameters) == ["stderr_u", "stderr_e", "stderr_u_"]
    close(model.with_parameters({"stderr_e": 5}).irf(1).values.ravel(), [5, 3])
    assert set(compiled_model(model).info.shocks.values()) == {"Both of them"}


def test_only_the_equations_decide_the_fingerprint(mod):
    def fingerprint(text):
        return compiled_model(mod(text)).info.fingerprint

    assert fingerprint(AR) == fingerprint("// new\n" + AR.replace("0.5", "0.6").replace("+ e", "/* x */\n\t+e"))
    assert len({fingerprint(AR + more) for more in ("", "predetermined_variables x;", "varobs x;")}) == 3
