"""Every argument of a model that is written in Python is used, refused or named."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsgepy
from dsgepy import Implicit, LowerBound, Parameter, Shock
from dsgepy.model.model import compiled_model
from dsgepy.spec import priors
from tests.helpers import small_model

LAW = "x = 0.5*x(-1) + e"
OBSERVED = {"measurement": {"obs": "x"}}
PRIORS = [priors.Normal, priors.Beta, priors.Gamma, priors.Uniform, priors.RootInverseGamma, priors.InverseGamma,
          priors.InverseGamma2, priors.Weibull]  # fmt: skip
TAKES_A_NUMBER = [
    lambda x: Parameter("a", x),
    lambda x: small_model(LAW, initial_guess={"x": x}),
    lambda x: small_model(LAW, steady_state={"x": x}),
    lambda x: small_model(LAW, definitions={"d": x}),
    lambda x: small_model(LAW, definitions={"d": Implicit("d = 1", x)}),
    lambda x: small_model(LAW, shocks=[Shock("e", x)]),
    lambda x: small_model(LAW, shocks=[Shock("e", changes={"2000Q1": x})]),
    lambda x: small_model(LAW, shocks=["e", "u"], correlations={("e", "u"): x}),
    lambda x: small_model(LAW, measurement_errors={"obs": x}, **OBSERVED),
    lambda x: small_model(LAW, lower_bound=LowerBound("obs", x, "e"), **OBSERVED),
    lambda x: small_model(LAW, parameters={"a": 1}).with_parameters({"a": x}),
    *(lambda x, kind=kind: kind(x, 0.1) for kind in PRIORS),
]


@pytest.mark.parametrize("value", [10**400, -(10**400), math.nan, math.inf, None, [1], 1j], ids=lambda x: repr(x)[:5])
def test_what_is_no_finite_number_is_refused_in_a_short_message(value):
    for build in TAKES_A_NUMBER:
        with pytest.raises(ValueError, match="number") as error:
            build(value)
        assert len(str(error.value)) < 250


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Parameter("a", 1, bounds=(0, 10**400)), "bounds of a must be"),
        (lambda: Parameter("a", 1, bounds=(0, None)), "bounds of a must be"),
        (lambda: Parameter("a", 1, bounds=2), "bounds of a must be"),
        (lambda: priors.InverseGamma2(1, 1e-7), r"sd >= mean / 1,000,000"),
        (lambda: priors.InverseGamma(1, 10**400), "cannot be a prior"),
        (lambda: priors.Beta(0.5, 1e200), "cannot be a prior"),
        (lambda: small_model(LAW, estimated=[Parameter("a", 1, scaling=100)]), "100 does not use x"),
        (lambda: small_model(LAW, estimated=[Parameter("a", 1, scaling="1/400")]), "does not use x"),
        (lambda: small_model(LAW, shocks=[Shock("e", changes={"2000Q1": 1, "2000q1": 2})]), "2000Q1 is given twice"),
        (lambda: small_model(LAW, shocks=[Shock("e", changes=["2000Q1"])]), "changes of e must be a dict"),
        (lambda: small_model(LAW, initial_guess=pd.Series([1, 2], ["x", "x"])), "'x' is there twice"),
        (lambda: small_model(LAW, conditioning="obs", **OBSERVED), "must be Conditioning"),
        (lambda: small_model(LAW, rules={"peg": 0}), "rule 'peg' must be text"),
    ],
)
def test_an_argument_that_would_be_lost_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_guess_that_a_closed_form_overrides_is_named():
    model = small_model(LAW, steady_state={"x": 0}, initial_guess={"x": 3})
    notes = dsgepy.forecast(model, outputs=["irf"], horizon=1).notes
    assert "The initial_guess of x is not used, as steady_state has a closed form." in notes


NAMES = st.sampled_from(["x", "y", "e", "u", "obs", "a", "typo"])
BY_NAME = ["definitions", "steady_state", "initial_guess", "measurement_errors"]
ARGUMENTS = st.one_of(
    st.tuples(st.sampled_from(BY_NAME), NAMES.map(lambda name: {name: 0.5})),
    st.tuples(st.just("correlations"), st.tuples(NAMES, NAMES).map(lambda pair: {pair: 0.5})),
    st.tuples(st.just("outliers"), NAMES.map(lambda name: {name: ["2000Q1"]})),
    st.tuples(st.just("observables"), NAMES.map(lambda name: [dsgepy.Observable(name, units="%")])),
    st.tuples(st.just("pseudo_observables"), NAMES.map(lambda name: [dsgepy.PseudoObservable(name, "x")])),
    st.tuples(st.just("conditioning"), st.builds(dsgepy.Conditioning, NAMES, NAMES)),
    st.tuples(st.just("lower_bound"), st.builds(LowerBound, NAMES, st.just(0), NAMES)),
    st.tuples(st.just("headline"), NAMES.map(lambda name: [name])),
    st.tuples(st.sampled_from(["start", "presample"]), st.sampled_from(["2000Q1", 4, 1.5, -1])),
)


def effects(**arguments):
    """Return what the solver and a run are given, and not what the model merely keeps."""
    defaults = {"measurement": {"obs": "x", "level": "y"}, "steady_state": {"y": 1}, "parameters": {"a": 1}}
    arguments = defaults | arguments
    model = compiled_model(small_model(LAW, "y = 1 + u", variables=["x", "y"], shocks=["e", "u"], **arguments))
    symbolic = model.symbolic
    errors = [symbolic.graph.numbers[node] for node in symbolic.error_sd.values()]
    steady = symbolic.steady_state_guesses, model.steady_state().variables.tolist()
    names = list(symbolic.constants), list(symbolic.correlations), list(symbolic.series)
    return errors, steady, names, model.observation, model.notes


@settings(max_examples=60)
@given(argument=ARGUMENTS)
def test_each_argument_is_used_refused_or_named(argument):
    name, value = argument
    plain = effects()
    try:
        changed = effects(**{name: value})
    except ValueError:
        return
    assert changed != plain
