"""Characters that come from pasting are read as they look, or are named."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dsgepy
from dsgepy.model.model import compiled_model
from tests.helpers import close, small_model

FILE = """@#define rule = "taylor"
var x (long_name='Output'); varexo e; parameters rho;
@#if rule == "taylor"
rho = -0.25;
@#endif
v = [1 -2];
set_param_value('rho', rho*v(2))
@#include "part.mod"
shocks; var e; stderr 1e-1; end; varobs x;
estimation(datafile='us.csv', first_obs=2);
"""
PART = "model(linear);\n[name='motion'] x = rho*x(-1) - e;\nend;\n"
INVISIBLE = "\u200b\u200c\u200d\u2060\ufeff\u00ad\u200e\u202a\u202c\ufe0f"
LOOK_ALIKES = {" ": "\u00a0\u202f\u2009\u3000", "-": "\u2212\u2013\u2011", "'": "\u2018\u2019", '"': "\u201c\u201d"}


def pasted(text):
    """Draw the text with invisible characters put in, and some kinds of character replaced throughout."""

    def paste(insertions, replacements):
        characters = [replacements.get(character, character) for character in text]
        for position, character in insertions:
            characters[position] = character + characters[position]
        return "".join(characters)

    insertions = st.lists(st.tuples(st.integers(0, len(text) - 1), st.sampled_from(INVISIBLE)), max_size=6)
    optional = {character: st.sampled_from(others) for character, others in LOOK_ALIKES.items()}
    return st.builds(paste, insertions, st.fixed_dictionaries({}, optional=optional))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(text=pasted(FILE), part=pasted(PART))
def test_a_pasted_file_is_read_as_it_looks(mod, tmp_path, text, part):
    (tmp_path / "part.mod").write_text(part, encoding="utf-8")
    model = mod(text)
    close(model.system().T, 0.5)
    close(model.system().R * model.system().Q ** 0.5, -0.1)
    options = compiled_model(model).observation.datafile_options
    assert (options.path.name, options.first) == ("us.csv", 2)
    assert not mod.notices


@settings(max_examples=20)
@given(equation=pasted("x = -0.5*x(-1) + 1e-1*e"))
def test_a_pasted_equation_in_python_is_read_as_it_looks(equation):
    close(small_model(equation).decision_rules()["x"], [0, -0.5, 0.1])


def test_labels_and_file_names_keep_their_characters(mod):
    model = mod("""var x (long_name='Debt\u2013GDP') y (long_name=\u2018Tobin\u2019s q\u2019); varexo e;
        model; [name='Euler\u2019s\u200c rule'] x = e; // it\u2019s 100\u2030
        y = x; end; varobs x; estimation(datafile='1990\u20132020.csv');""")
    compiled = compiled_model(model)
    assert compiled.metadata.longnames == {"x": "Debt\u2013GDP", "y": "Tobin\u2019s q"}
    assert "Euler\u2019s\u200c rule" in model.equations
    assert compiled.observation.datafile_options.path.name == "1990\u20132020.csv"


def test_a_line_separator_ends_a_comment(mod):
    model = mod("var x; varexo e; parameters rho; rho = 0; // then\u2028rho = 0.5;\nmodel; x = rho*x(-1) + e; end;")
    assert model.parameters["rho"].value == 0.5


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("rho = 2 \u00d7 0.3;", "U+00D7, multiplication sign"),
        ("rho = 0.5\uff1b", "U+FF1B, fullwidth semicolon"),
        ("rh\u043e = 0.5;", "U+043E, cyrillic small letter o"),
        ("\u2022 rho = 0.5;", "U+2022, bullet"),
        ("\u2022 shocks; var e; stderr 1; end;", "U+2022, bullet"),
        ("\x1b[32mshocks; var e; stderr 1; end;", "U+001B"),
        ("rho = 2*\u03b2;", "U+03B2, greek small letter beta"),
        ("parameters \u03b2;", "U+03B2"),
        ("shocks; var e = 1;\x07 end;", "U+0007"),
    ],
)
def test_any_other_character_is_named(mod, line, named):
    with pytest.raises(ValueError, match=r"nk\.mod, line 2: did not expect") as error:
        mod(f"var x; varexo e; parameters rho; rho = 0; model; x = rho*x(-1) + e; end;\n{line}")
    assert named in str(error.value)


def test_it_is_named_in_python_too():
    with pytest.raises(ValueError, match=r"Equation 'eq1': .* U\+00B7, middle dot"):
        small_model("x = 0.5\u00b7x(-1) + e")
    with pytest.raises(ValueError, match=r"'x\\u200b' needs a name of ASCII"):
        dsgepy.Model("m", parameters=[], variables=["x\u200b"], shocks=[], equations={})
