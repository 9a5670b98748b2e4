"""Each key of a scenario file is used or refused, and a slip is named with its line."""

import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsgepy
from forecasts.spec import read_scenarios

HOLD = "[paths]\nobs_nominalrate = "


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return read_scenarios(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[scenario]]\npaths.a = [1]\n[paths]\nb = [2]", r"'paths' stands outside .* Write \[scenario.paths\]"),
        ("[[scenario]]\nshocks.e = [1]\n[shocks]\nu = [2]", r"'shocks' stands outside .* Write \[scenario.shocks\]"),
        ("rule = 'a'\n[[scenario]]\nrule = 'b'", "'rule' stands outside .* Move it below"),
        ("\nname = \u201cHold\u201d\n" + HOLD + "[1]", "line 2.*`name = \u201cHold\u201d`. The line has curly quotes"),
        (HOLD + "[\u22121.5]", "line 2.* Write a plain minus sign"),
        (HOLD + "[1.5,\u00a02]", r"line 2.* invisible no-break space \(U\+00A0\)"),
        (HOLD + "[1.5]\u200b", "line 2.* invisible zero width space"),
        (HOLD + "[3,05]", "line 2.* decimal point"),
        (HOLD + "[3,5; 3,25]", "line 2.* decimal point"),
        ("name = 'it\u2019s' oops", r"line 1, .*oops`\.$"),
        (HOLD + "[1.5,\n\n", r"end of document\), in `obs_nominalrate = \[1.5,`"),
        (HOLD + "[1]\n[using]\ne = true\nu = false", "`using` is no table"),
        (HOLD + "[1]\nshocks.e = [1]", r"`shocks` stands below \[paths\]"),
        (HOLD + "{'2027Q1:2027Q4' = 3, 2027Q2 = nan}", "a value for 2027Q2, and is also left free"),
        (HOLD + "{2027Q1 = 3, 2027Q5 = nan}", "'2027Q5' is not a quarter"),
        (HOLD + "{'2027Q1:2:2027Q4' = 3}", "is not a quarter"),
        (HOLD + f"[{'9' * 400}]", "obs_nominalrate must be a finite number"),
        (HOLD + f"[1]\n[sd]\nobs_nominalrate = {'9' * 400}", "must be a finite number"),
        (HOLD + f"{{2027Q1 = -{'9' * 400}}}", "in 2027Q1 must be a finite number"),
    ],
)
def test_a_slip_is_refused_and_named(read, text, message):
    with pytest.raises(ValueError, match=f"s.toml: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HOLD + "[3,5, 3,25]", "line 2: 3,5 is read as two numbers, 3 and 5. If it is one, write 3.5"),
        (HOLD + "[\n3.5,\n-0,25,\n]", "line 4: 0,25 is read as two numbers"),
        ("equation = 'taylor'\n" + HOLD + "[1]", "`equation` has no effect"),
        ("rule = ''\n" + HOLD + "[1]", "`rule` is empty"),
        ("announced = true\nrule = 'taylor1993'", "`announced` has no effect"),
    ],
)
def test_what_may_not_be_meant_gets_a_warning(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        HOLD + "[3.5,3.25,3,2.5]",
        HOLD + "[3, 5]  # not 3,5",
        HOLD + "[1e-1,2]",
        HOLD + "{2027Q1=3,2027Q2=4}",
        "name = 'Rates of 3,5'\n" + HOLD + "[3.5]",
    ],
)
def test_plain_numbers_get_no_warning(read, text):
    with warnings.catch_warnings(action="error"):
        assert len(read(text)) == 1


def test_a_name_in_another_code_page_gets_a_warning(tmp_path):
    (tmp_path / "s.toml").write_bytes(f"name = '\u0448\u043e\u043a'\n{HOLD}[1]".encode("cp1251"))
    with pytest.warns(UserWarning, match="may be garbled. Save it as UTF-8"):
        read_scenarios(tmp_path / "s.toml")


def test_a_path_has_an_order():
    with pytest.raises(ValueError, match="must be a list"):
        dsgepy.Scenario("Cuts", {"obs_nominalrate": {3.5, 3.25}})


LINES = ["[[scenario]]", "[paths]", "[shocks]", "[scenario.paths]", "[scenario.shocks]"]
LINES += ["NAME = [VALUE]", "paths.NAME = [VALUE]", "shocks.NAME = [VALUE]"]


@given(st.lists(st.sampled_from(LINES), max_size=6))
def test_every_path_in_a_file_that_is_accepted_is_in_a_scenario(tmp_path_factory, lines):
    lines = [line.replace("NAME", f"x{i}").replace("VALUE", str(i)) for i, line in enumerate(lines)]
    path = tmp_path_factory.mktemp("scenario") / "s.toml"
    path.write_text("\n".join(lines))
    try:
        scenarios = read_scenarios(path)
    except ValueError:
        return
    found = {name: values for scenario in scenarios for name, values in (scenario.paths | scenario.shocks).items()}
    assert found == {f"x{i}": (i,) for i, line in enumerate(lines) if "=" in line}


def test_a_run_has_a_limit_on_its_scenarios(an_schorfheide):
    scenarios = [dsgepy.Scenario(str(i), shocks={"rm_sh": [1]}) for i in range(1001)]
    with pytest.raises(ValueError, match="at most 1,000 scenarios, not 1,001"):
        dsgepy.forecast(an_schorfheide, scenarios=scenarios)
