"""The expressions and conditions on the MATLAB lines of a .mod file."""

import math

import numpy as np
import pytest

from dsgepy.dynare.matlab import Matlab
from dsgepy.dynare.values import Known, Unknown, evaluate, scalar
from dsgepy.spec.source_text import SourceText


def source(text):
    return SourceText.of(text, ["nk.mod, line 1"] * (text.count("\n") + 1))


@pytest.fixture
def matlab(tmp_path):
    matlab = Matlab(tmp_path)
    matlab.values.update(
        on=scalar(1),
        off=scalar(0),
        rho=scalar(0.9, frozenset(["rho"])),
        missing=scalar(math.nan),
        unknown=Unknown("It was skipped."),
        m=Known(np.array([[1.0, 2.0], [3.0, 4.0]])),
    )
    return matlab


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rho > 0.5", True),
        ("(~on)", False),
        ("on || off && off", True),
        ("(on || off) && off", False),
        ("((off | on))", True),
        ("on | off && off", False),
        ("(on | off && off) && on", False),
        ("off && off | on", False),
        ("on || off & off", True),
        ("on &&\n~off", True),
        ("max(rho, 0) ~= 1 && (normcdf(0) == 0.5)", True),
        ("numel(m(m > 1 & m < 4)) == 2", True),
        ("on && 2^--1 == 2", True),
        ("on || unknown", None),
        ("on && ~missing", None),
        ("on && m", None),
        ("on &&", None),
        ("on) || (off", None),
        ("on && on disp(1)", None),
    ],
)
def test_conditions(matlab, text, expected):
    assert matlab.condition(source(text)) is expected


@pytest.mark.parametrize("text", ["log10(rho)", "log(rho) - log(1.3)", "log(-rho) - log(-2)", "norminv(rho)"])
def test_a_scalar_has_the_same_bits_as_in_a_dynare_statement(matlab, text):
    value = matlab.value(source(text))
    assert value.number == evaluate(source(text), matlab.values).number
    assert value.inputs == {"rho"}


def test_a_matrix_remembers_its_parameters(matlab):
    value = matlab.value(source("[m(:, end)' rho]"))
    assert value.numbers.tolist() == [[2, 4, 0.9]]
    assert value.inputs == {"rho"}


@pytest.mark.parametrize(("text", "expected"), [("m(2)", 3), ("m(1, 2)", 2), ("on(1, 1)", 1)])
def test_a_dynare_statement_picks_entries_as_matlab_does(matlab, text, expected):
    assert evaluate(source(text), matlab.values).number == expected


@pytest.mark.parametrize("text", ["m", "m(0)", "m(1.5)", "m(3, 1)", "m(1, 1, 1)", "m(missing)"])
def test_a_dynare_statement_must_pick_one_entry(matlab, text):
    message = str(evaluate(source(text), matlab.values))
    assert message == "nk.mod, line 1: m is 2 by 2, and this does not pick one number of it."


@pytest.mark.parametrize(
    ("matrix", "second"),
    [("[0.1 0.2 ...\n 0.3 0.4]", 0.2), ("[0.1 0.2 ... note\n 0.3]", 0.2), ("[0.1 ...\n 0.2\n 0.3 0.4]", 0.3)],
)
def test_a_continuation_does_not_end_a_row(mod, matrix, second):
    model = mod(f"var x; varexo e; parameters rho;\nv = {matrix};\nrho = v(2);\nmodel; x = rho*x(-1) + e; end;")
    assert model.parameters["rho"].value == second
