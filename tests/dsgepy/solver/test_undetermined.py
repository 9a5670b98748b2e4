"""Steady states that the equations leave open, or that do not solve them. The values are by hand."""

import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dsgepy
from dsgepy.model.model import compiled_model
from tests.helpers import close, quarterly, small_model

OUTPUT = "y = z*k(-1)^0.5"
CAPITAL = "k = 0.9*k(-1) + 0.2*y"  # So k = 4 z^2 and y = 2 z^2.
LAWS = [
    "z - steady_state(z) = rho*(z(-1) - steady_state(z)) + e",
    "log(z) = (1 - rho)*log(steady_state(z)) + rho*log(z(-1)) + e",
    "z/steady_state(z) = (z(-1)/steady_state(z))^rho*exp(e)",
    "z = steady_state(z)*exp(e)",
    "z - steady_state(z) = rho*(z(+1) - steady_state(z)) + e",
    "z = (1 - rho)*steady_state(z) + rho*z(-1) - 0.01*(k(-1) - steady_state(k)) + e",
    "log(z/steady_state(z)) = -0.1*log(y/steady_state(y)) + e",
    "z = z(-1)*exp(e)",
    "z = rho*z(-1) + (1 - rho)*z(-2) + e",
    "0 = rho*z(-1) + (1 - rho)*steady_state(z) + e - z",
]


def notes(model):
    return list(compiled_model(model).notes)


def load(tmp_path, text):
    (tmp_path / "m.mod").write_text(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dsgepy.load_model(tmp_path / "m.mod")


def test_a_variable_that_returns_to_its_own_steady_state_keeps_its_initval(tmp_path):
    model = load(tmp_path, f"""var k y z; varexo e; parameters rho; rho = 0.5;
        model; {OUTPUT}; {CAPITAL}; {LAWS[0]}; end; initval; z = 1; k = 3; y = 2; end;
        steady; shocks; var e; stderr 0.01; end; stoch_simul(order=1);""")  # fmt: skip
    close(model.steady_state(), [4, 2, 1])
    results = dsgepy.forecast(model, outputs=["irf"], variables=["y"], horizon=1)
    close(results["irf"], 0.02)
    assert "The equations leave the steady state of z open. It is taken from initval: z = 1." in results.notes


@pytest.mark.parametrize("law", LAWS)
@settings(max_examples=8, phases=[Phase.generate])
@given(order=st.permutations("kyz"), z=st.floats(0.6, 2), k=st.floats(2, 20), rho=st.floats(0.05, 0.95))
def test_the_choice_depends_on_no_number_and_no_order(law, order, z, k, rho):
    guess = {"z": z, "k": k, "y": 1.5}
    model = small_model(OUTPUT, CAPITAL, law, variables=order, parameters={"rho": rho}, initial_guess=guess)
    close(model.steady_state()[["k", "y", "z"]], [4 * z**2, 2 * z**2, z])
    assert notes(model) == [
        f"The equations leave the steady state of z open. It is taken from initial_guess: z = {z:.6g}."
    ]


def test_several_open_directions_and_one_with_no_guess():
    model = small_model(
        "y = z*exp(a)*k(-1)^0.5", "k = 0.9*k(-1) + 0.2*y - g", LAWS[1], "a = a(-1) + e", "g = steady_state(g)",
        variables=["k", "y", "z", "a", "g"], parameters={"rho": 0.9},
        initial_guess={"k": 3, "y": 1, "z": 1, "g": 0.075},
    )  # fmt: skip
    close(model.steady_state(), [2.25, 1.5, 1, 0, 0.075])
    assert notes(model)[0].endswith("or is 0 where that gives none: z = 1, a = 0, g = 0.075.")


@pytest.mark.parametrize(
    ("equations", "guess", "expected"),
    [
        (["y = z + 5", "z = z(-1) + e"], {"z": 1}, {"y": 6, "z": 1}),
        (["k = 0.5*k(-1) + p", "p = p(-1) + i", "i = 0.5*i(+1) + e"], {"k": 1, "p": 7, "i": 1},
         {"k": 14, "p": 7, "i": 0}),
        ([CAPITAL, OUTPUT, "z = 0.5*z(-1) + 0.5*m + e", "m = steady_state(z)"], {"k": 3, "y": 2, "z": 1, "m": 2},
         {"k": 4, "y": 2, "z": 1, "m": 1}),
        (["r = i + 1", "r - steady_state(r) = 1.5*(i - steady_state(i)) + e"], {"i": 2}, {"r": 3, "i": 2}),
        # An Euler equation with habit holds at any level of consumption, and the debt is given.
        (["1/(c - 0.3*c(-1)) = 1/1.04*(1 + 0.04)/(c(+1) - 0.3*c)", "d = 1.04*d(-1) + c - 1 + e"], {"c": 0.5, "d": 5},
         {"c": 0.8, "d": 5}),
        # With no guess, z would be 0, where its equation cannot be evaluated.
        ([CAPITAL, OUTPUT, "log(z) = log(z(-1)) + e"], {"k": 9, "y": 2}, {"k": 9, "y": 4.5, "z": 1.5}),
    ],
)  # fmt: skip
def test_other_kinds_of_open_steady_state(equations, guess, expected):
    model = small_model(*equations, variables=list(expected), initial_guess=guess)
    close(model.steady_state(), list(expected.values()))
    assert "It is taken from initial_guess" in notes(model)[0]


def test_a_closed_form_for_another_variable_does_not_change_the_choice():
    model = small_model(OUTPUT, CAPITAL, LAWS[1], variables=["k", "y", "z"], parameters={"rho": 0.3},
                        steady_state={"y": "z*k^0.5"}, initial_guess={"k": 3, "z": 1.5})  # fmt: skip
    close(model.steady_state(), [9, 4.5, 1.5])


def test_a_tie_goes_to_the_variable_that_moves_most_and_stays_so_at_other_parameters():
    equations = "q = a*p", "0 = p - steady_state(p) + q - steady_state(q) + e"
    model = small_model(*equations, variables=["p", "q"], parameters={"a": 10}, initial_guess={"p": 0.5, "q": 0.2})
    close(model.steady_state(), [0.02, 0.2])
    close(model.with_parameters({"a": 0.5}).steady_state(), [0.4, 0.2])


def test_the_note_follows_the_parameters():
    model = small_model("x = rho*x(-1) + (1 - rho)*2 + e", parameters={"rho": 1 - 1e-7}, initial_guess={"x": 5})
    close(model.steady_state(), 2, 1e-6)
    assert not notes(model)
    at_unit_root = model.with_parameters({"rho": 1})
    close(at_unit_root.steady_state(), 5)
    assert "x = 5" in notes(at_unit_root)[0]


def test_a_guess_that_cannot_be_kept_is_named():
    model = small_model("y^2 = 1 - x^2", "x = x(-1) + e", variables=["y", "x"], initial_guess={"x": 3, "y": 2})
    close(np.hypot(*model.steady_state()), 1)
    assert "None was found that keeps to initial_guess, so this one is arbitrary" in notes(model)[0]


DRIFT = """var y; varexo e; parameters g; g = {g}; shocks; var e = 1; end; varobs y;
model; {tags} y = y(-1) + g + e; end; {rest}"""
CLOSED_FORM = "steady_state_model; y = 0; end;"
ESTIMATED = "estimated_params; g, normal_pdf, 0, 1; end;"


@pytest.mark.parametrize(
    ("g", "tags", "rest", "message"),
    [
        (0.5, "", CLOSED_FORM + "steady(nocheck);", r"used: equation 1 \(.*line 2\) is off by -0.5"),
        (0.5, "", CLOSED_FORM + "calib_smoother(diffuse_filter);", "is off by -0.5"),
        (0.5, "[static] y = 3; [dynamic]", "", "is off by -0.5"),
        (0, "", CLOSED_FORM + ESTIMATED + "steady(nocheck);", "once the estimated parameters move"),
    ],
)
def test_every_run_warns_of_an_equation_that_does_not_hold(tmp_path, g, tags, rest, message):
    model = load(tmp_path, DRIFT.format(g=g, tags=tags, rest=rest))
    data = quarterly(y=[0.1, 0.5, 0.2, 0.9])
    for run in (model.steady_state, model.irf, model.system, model.decision_rules, lambda: model.loglik(data)):
        with pytest.warns(UserWarning, match=message):
            run()
    with pytest.warns(UserWarning, match=message) as caught:
        results = dsgepy.forecast(model, data, horizon=1)
    assert str(caught[0].message) in results.notes


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_estimations_and_evaluations_warn_of_it_too(tmp_path):
    model = load(tmp_path, DRIFT.format(g=0.5, tags="", rest=CLOSED_FORM + ESTIMATED + "steady(nocheck);"))
    data = quarterly(y=np.sin(np.arange(40.0)).cumsum())
    with pytest.warns(UserWarning, match="is off by -0.5"):
        posterior = dsgepy.estimate(model, data, "mode", searches=1, workers=1)
    with pytest.warns(UserWarning, match="is off by -0.5"):
        evaluation = dsgepy.evaluate(model, data, first_origin="2009Q2", horizon=1, benchmarks=[], draws=20, workers=1)
    for result in (posterior, evaluation):
        assert sum("is off by -0.5" in note for note in result.notes) == 1


def test_an_unchecked_steady_state_that_holds_gets_no_warning(tmp_path):
    model = load(tmp_path, DRIFT.format(g=0, tags="", rest=CLOSED_FORM + "steady(nocheck);"))
    assert not notes(model)
