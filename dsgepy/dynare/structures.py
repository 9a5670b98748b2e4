"""Recognise MATLAB that writes to Dynare's own structures, such as `M_`, `oo_` and `options_`."""

import re
from typing import NamedTuple

from dsgepy.dynare.matlab import without_strings
from dsgepy.spec.source_text import NAME, SourceText

_STRUCTURE = r"\b(?:M_|oo_|options_|estim_params_|bayestopt_|dataset_)(?!\w)"
_ASSIGNS = r"\s*[-+*/]?=(?!=)"
_SETS_THE_MODEL = re.compile(
    r"\b(?P<field>M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)"
    r"|oo_\.(?:exo_)?steady_state|options_\.(?:loglinear|logdata))"
    rf"\s*(?:\(.{{0,300}}\))?{_ASSIGNS}"
    r"|\b(?P<function>set_param_value|set_all_parameters|set_shock_stderr_value)\b"
)
_SETS_A_STRUCTURE = re.compile(
    rf"(?P<field>{_STRUCTURE}(?:\.{NAME}){{0,9}})(?:\s*\.?[({{].{{0,300}}[)}}][.\w]*)?{_ASSIGNS}"
    rf"|^\[[^]=]*?(?P<result>{_STRUCTURE})[^]=]*\]{_ASSIGNS}"
    rf"|^load\b.{{0,300}}?(?P<loaded>{_STRUCTURE})"
)
_OPTION = re.compile(rf"options_\.(?P<name>{NAME})(?P<subfield>[.\w]*)\s*=(?!=)")
_SET_PARAM_VALUE = re.compile(
    rf"set_param_value\s*\(\s*['\"](?P<name>{NAME})['\"]\s*,(?P<value>.*)\)", re.DOTALL
)
_SET_PARAMS = re.compile(r"M_\.params\s*\((?P<index>[^=]*)\)\s*=(?!=)(?P<value>.*)", re.DOTALL)
# The usual ways to look a parameter up. Without 'exact', strmatch would match any longer name too.
_LOOK_UP = re.compile(
    rf"strmatch\('({NAME})',M_\.param_names,'exact'\)"
    rf"|strcmp\('({NAME})',M_\.param_names\)"
    rf"|strcmp\(M_\.param_names,'({NAME})'\)"
)


class OptionAssignment(NamedTuple):
    """`options_.name = value`, with the name in lower case and any subfields after a dot."""

    name: str
    value: SourceText


class ParameterAssignment(NamedTuple):
    """An assignment to one parameter, which has either its name or its `position` in `M_.params`.

    Attributes:
        name: The parameter's name, or "".
        position: The expression for its index, or None.
        value: The expression for its value.
        sets_variable: Whether the MATLAB variable of the same name is set too.
    """

    name: str
    position: SourceText | None
    value: SourceText
    sets_variable: bool


def option_assignment(text: SourceText) -> OptionAssignment | None:
    """Split a plain assignment to a field of `options_`. Return None for any other statement."""
    match = _OPTION.match(text)
    if not match:
        return None
    value = text.part(match.end())
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value.part(1, -1)
    return OptionAssignment((match["name"] + match["subfield"]).lower(), value)


def parameter_assignment(text: SourceText) -> ParameterAssignment | None:
    """Split `set_param_value('rho', x)` or `M_.params(i) = x`. Return None for anything else."""
    call = _SET_PARAM_VALUE.fullmatch(text)
    if call:
        value = text.part(*call.span("value"))
        return ParameterAssignment(call["name"], None, value, sets_variable=True)
    match = _SET_PARAMS.fullmatch(text)
    if not match:
        return None
    value = text.part(*match.span("value"))
    index = text.part(*match.span("index"))
    look_up = _LOOK_UP.fullmatch("".join(index.split()))
    if look_up:
        return ParameterAssignment("".join(look_up.groups("")), None, value, sets_variable=False)
    return ParameterAssignment("", index, value, sets_variable=False)


def model_field(text: SourceText) -> str:
    """Name the field or function through which a statement surely changes the model, if any."""
    match = _SETS_THE_MODEL.search(_code(text))
    return "".join(match.groups("")) if match else ""


def structure_field(text: SourceText) -> str:
    """Name any of Dynare's structures, or the field of one, that a statement assigns to."""
    match = _SETS_A_STRUCTURE.search(_code(text))
    return "".join(match.groups("")) if match else ""


def _code(text: SourceText) -> str:
    """Leave out a statement's strings, unless it takes them as code or as names."""
    if {"eval", "evalin", "load"}.isdisjoint(text.names()):
        return without_strings(text)
    return text
