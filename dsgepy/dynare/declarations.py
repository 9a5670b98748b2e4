"""Collect the statements that hold wherever they stand in a file.

These are the declarations of names, and the `model`, `steady_state_model` and `shock_groups`
blocks. Expressions are kept as text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dsgepy.dynare.omissions import Omissions
from dsgepy.dynare.options import review_options
from dsgepy.dynare.statements import Options, Statement, assignment, bracketed, parse_options
from dsgepy.language import characters
from dsgepy.solver.canonical import MAX_VARIABLES
from dsgepy.spec.source_text import NAME, SourceText
from forecasts.validation import did_you_mean

# The kinds of name. Each value is the word that messages use.
ENDOGENOUS = "variable"
EXOGENOUS = "shock"
PARAMETER = "parameter"
TREND = "trend"
MODEL_LOCAL = "local variable"

MAX_NAMES = {
    ENDOGENOUS: MAX_VARIABLES,
    EXOGENOUS: 1000,
    PARAMETER: 10_000,
    TREND: 100,
    MODEL_LOCAL: 10_000,
}

_KIND_BY_KEYWORD = {
    "var": ENDOGENOUS,
    "varexo": EXOGENOUS,
    "varexo_det": EXOGENOUS,
    "parameters": PARAMETER,
    "trend_var": TREND,
    "log_trend_var": TREND,
}
# An equation may declare a name on the fly, with a tag, [endogenous='c'], or with a suffix, c|e.
_KIND_BY_TAG = {"endogenous": ENDOGENOUS, "exogenous": EXOGENOUS, "parameter": PARAMETER}
_KIND_BY_SUFFIX = {"e": ENDOGENOUS, "x": EXOGENOUS, "p": PARAMETER}
_KNOWN_TAGS = {"name", "static", "dynamic", "mcp", *_KIND_BY_TAG}

# One entry in a list of names, such as: c $c_t$ (long_name='Consumption')
_LIST_ENTRY = re.compile(
    rf"[\s,]*(?P<name>{NAME})\s*"
    r"(?P<latex>\$[^$]*\$\s*)?"
    r"(?:\((?P<attributes>(?:'[^']*'|[^()'])*+)\))?"
)


class Declarations:
    """The names and equations of a file.

    Args:
        omissions: The record to which whatever is passed over is added.

    Attributes:
        kinds: The kind of each declared name, in declaration order.
        places: The file and line of each name's declaration.
        declaration_order: The position of each name among all the declared ones.
        long_names: The `long_name` of each name that has one.
        varobs: The observed variables.
        predetermined: The variables listed in `predetermined_variables`.
        trends: For each trend variable, its name, its growth factor, and whether both are logs.
        deflators: For each trending variable, its name, its deflator, and whether both are logs.
        model_locals: The expression of each model-local variable.
        equations: The equations by name, without those tagged `[static]`.
        static_equations: The equations tagged `[static]`.
        dynamic_names: The names of the equations tagged `[dynamic]`. In the steady state, each is
            replaced by the static equation in the same position.
        steady_state_model: That block's assignments in order, or None if there is no such block.
        shock_groups: The group of each shock that has one.
        model_place: The file and line of the first model block, or "" if there is none.
        linear: Whether a model block has the option `linear`.
    """

    def __init__(self, omissions: Omissions) -> None:
        self._omissions = omissions
        self.kinds: dict[str, str] = {}
        self.places: dict[str, str] = {}
        self.declaration_order: dict[str, int] = {}
        self.long_names: dict[str, str] = {}
        self.varobs: list[str] = []
        self.predetermined: list[str] = []
        self.trends: list[tuple[str, SourceText, bool]] = []
        self.deflators: list[tuple[str, SourceText, bool]] = []
        self.model_locals: dict[str, SourceText] = {}
        self.equations: dict[str, SourceText] = {}
        self.static_equations: list[SourceText] = []
        self.dynamic_names: list[str] = []
        self.steady_state_model: list[tuple[str, SourceText]] | None = None
        self.shock_groups: dict[str, str] = {}
        self.model_place = ""
        self.linear = False
        self._counts = dict.fromkeys(MAX_NAMES, 0)

    def names(self, kind: str) -> list[str]:
        """List the names of one kind, in declaration order."""
        return [name for name, its_kind in self.kinds.items() if its_kind == kind]

    def require(self, name: str, text: SourceText, *kinds: str) -> None:
        """Raise a `ValueError` at the name's line in `text`, unless it is of one of the kinds."""
        if self.kinds.get(name) in kinds:
            return
        occurrence = re.search(rf"\b{re.escape(name)}\b", text)
        offset = occurrence.start() if occurrence else 0
        if name in self.kinds:
            allowed = " or ".join(kinds)
            message = f"{name!r} is a {self.kinds[name]}, and here must be a {allowed}."
        else:
            valid = []
            for kind in kinds:
                valid += self.names(kind)
            message = f"{name[:80]!r} is not declared. {did_you_mean(name[:80], valid)}"
        raise text.error(message, offset)

    def read(self, statement: Statement) -> None:
        """Record a statement whose keyword is one of `keywords.DECLARATIONS`."""
        if statement.keyword != "change_type":
            review_options(statement, self._omissions)
        match statement.keyword:
            case keyword if keyword in _KIND_BY_KEYWORD:
                self._read_declaration(statement, _KIND_BY_KEYWORD[keyword])
            case "varobs":
                self.varobs = self._with_listed_variables(self.varobs, statement)
            case "predetermined_variables":
                self.predetermined = self._with_listed_variables(self.predetermined, statement)
            case "change_type":
                self._read_change_type(statement)
            case "model":
                self._read_model(statement)
            case "steady_state_model":
                self._read_steady_state_model(statement)
            case "shock_groups":
                self._read_shock_groups(statement)
            case "model_local_variable":
                pass  # A model-local variable is declared where the model block defines it.

    def _declare(self, name: str, kind: str, text: SourceText) -> None:
        """Add a name. Any but a model-local variable may be declared again, as the same kind."""
        if name in self.kinds:
            if self.kinds[name] != kind or kind == MODEL_LOCAL:
                raise text.error(
                    f"{name!r} is already declared, as a {self.kinds[name]} ({self.places[name]})."
                )
            return
        self._counts[kind] += 1
        if self._counts[kind] > MAX_NAMES[kind]:
            raise text.error(f"a model may have at most {MAX_NAMES[kind]:,} {kind}s.")
        self.kinds[name] = kind
        self.places[name] = text.place
        self.declaration_order[name] = len(self.declaration_order)

    def _read_declaration(self, statement: Statement, kind: str) -> None:
        """Read `var`, `varexo`, `parameters`, `trend_var` or the like."""
        options = statement.options()
        growth_factor = options.get("growth_factor") or options.get("log_growth_factor")
        deflator = options.get("deflator") or options.get("log_deflator")
        if deflator and kind != ENDOGENOUS:
            raise statement.text.error("only an endogenous variable may have a deflator.")
        for name, text, attributes, has_latex_name in _list_entries(statement.after_options()):
            self._declare(name, kind, text)
            unused = [key for key in attributes if key != "long_name"]
            if has_latex_name:
                unused.append("in LaTeX")
            self._omissions.add_unused("the labels", unused)
            if attributes.get("long_name"):
                self.long_names[name] = " ".join(attributes["long_name"].split())
            if kind == TREND:
                if not growth_factor:
                    raise statement.text.error("a trend variable needs its growth_factor.")
                self.trends.append((name, growth_factor, statement.keyword == "log_trend_var"))
            elif deflator:
                self.deflators.append((name, deflator, "log_deflator" in options))

    def _with_listed_variables(self, names: list[str], statement: Statement) -> list[str]:
        """Return `names` and then the endogenous variables that a statement lists, each once."""
        combined = dict.fromkeys(names)
        for entry in _list_entries(statement.after_options()):
            self.require(entry.name, entry.text, ENDOGENOUS)
            combined[entry.name] = None
        return list(combined)

    def _read_change_type(self, statement: Statement) -> None:
        new_type = statement.options_text().lower()
        if _KIND_BY_KEYWORD.get(new_type, TREND) == TREND:
            raise statement.text.error(
                "write change_type(var), change_type(varexo) or change_type(parameters)."
            )
        for entry in _list_entries(statement.after_options()):
            self.require(entry.name, entry.text, ENDOGENOUS, EXOGENOUS, PARAMETER)
            if new_type != "var":
                self._refuse_role_of_a_variable(entry)
            self.kinds[entry.name] = _KIND_BY_KEYWORD[new_type]

    def _refuse_role_of_a_variable(self, entry: "_ListEntry") -> None:
        """Refuse to change the type of a name that an earlier statement needs as a variable."""
        roles = {
            "has a deflator": [name for name, _, _ in self.deflators],
            "is in varobs": self.varobs,
            "is in predetermined_variables": self.predetermined,
        }
        for role, names in roles.items():
            if entry.name in names:
                raise entry.text.error(f"{entry.name!r} {role}, so it must stay a variable.")

    def _read_model(self, block: Statement) -> None:
        if not self.model_place:
            self.model_place = block.text.place
        if "linear" in block.options():
            self.linear = True
        for item in block.items:
            if item.startswith("#"):
                self._read_model_local(item)
            else:
                self._read_equation(item)

    def _read_model_local(self, item: SourceText) -> None:
        definition = assignment(item.part(1))
        if not definition:
            raise item.error("write a local variable as '# name = expression;'.")
        self._declare(definition.name, MODEL_LOCAL, item)
        self.model_locals[definition.name] = definition.value

    def _read_equation(self, equation: SourceText) -> None:
        tags: dict[str, SourceText] = {}
        while equation.startswith("["):
            tag_list, equation = bracketed(equation, "[")
            tags |= parse_options(tag_list)
        if "bind" in tags or "relax" in tags:
            raise equation.error(
                "this equation belongs to a regime of OccBin, which is not supported."
            )
        if "mcp" in tags:
            self._omissions.differences.append("the tag mcp (its constraint is not imposed)")
        self._omissions.add_unused("the tags", [tag for tag in tags if tag not in _KNOWN_TAGS])
        equation = self._declare_on_the_fly(equation, tags)
        if "static" in tags:
            self.static_equations.append(equation)
            return

        number = len(self.equations) + 1
        name = " ".join(tags.get("name", "").split()) or f"equation {number}"
        while name in self.equations:
            name += f" ({number})"
        self.equations[name] = equation
        if "dynamic" in tags:
            self.dynamic_names.append(name)

    def _declare_on_the_fly(self, equation: SourceText, tags: Options) -> SourceText:
        """Declare the names that tags and suffixes mark. Return the equation without suffixes."""
        for tag, kind in _KIND_BY_TAG.items():
            if re.fullmatch(NAME, tags.get(tag, "")):
                self._declare(str(tags[tag]), kind, equation)
            elif tag in tags:
                self._omissions.add_unused("the tags", [tag])
        if "|" not in equation:
            return equation
        for name, suffix in re.findall(rf"\b({NAME})\|([exp])\b", equation):
            self._declare(name, _KIND_BY_SUFFIX[suffix], equation)
        return SourceText.of(re.sub(r"(?<=\w)\|[exp]\b", "", equation), equation.places)

    def _read_steady_state_model(self, block: Statement) -> None:
        if self.steady_state_model is None:
            self.steady_state_model = []
        for item in block.items:
            if item.startswith("["):
                raise item.error(
                    "steady_state_model calls an external MATLAB function here, "
                    "which is not supported."
                )
            sides = assignment(item)
            if not sides:
                raise item.error("steady_state_model takes assignments, such as 'y = 1;'.")
            if self.kinds.get(sides.name) == EXOGENOUS:
                raise item.error(f"{sides.name!r} is a shock. Set its steady state in initval.")
            self.steady_state_model.append((sides.name, sides.value))

    def _read_shock_groups(self, block: Statement) -> None:
        """Read lines such as `'Supply' = e, u`, unless an earlier block has grouped the shocks."""
        if self.shock_groups:
            self._omissions.skipped.append("a second shock_groups")
            return
        for item in block.items:
            heading, _, members = item.rpartition("=")
            group = " ".join(heading.strip().strip("'").split())
            for entry in _list_entries(item.part(len(item) - len(members))):
                self.require(entry.name, entry.text, EXOGENOUS)
                earlier = self.shock_groups.get(entry.name, group)
                if earlier != group:
                    self._omissions.skipped.append(
                        f"the group {earlier!r} of {entry.name}, which is in {group!r} too"
                    )
                self.shock_groups[entry.name] = group


class _ListEntry(NamedTuple):
    """One entry in a list of names."""

    name: str
    text: SourceText  # the name again, with its file and line
    attributes: Options  # what follows it in brackets, such as its long_name
    has_latex_name: bool


def _list_entries(text: SourceText) -> Iterator[_ListEntry]:
    """Yield the entries in a list of names."""
    offset = 0
    line = 0
    while True:
        entry = _LIST_ENTRY.match(text, offset)
        if not entry:
            break
        name = entry["name"]
        line += text.count("\n", offset, entry.start("name"))
        name_text = SourceText.of(name, text.places[line : line + 1])
        if name in ("var", "varexo", "parameters", "model"):
            raise name_text.error(f"a ';' is missing before {name!r}.")
        places = [name_text.place] * (entry[0].count("\n") + 1)
        attributes = parse_options(SourceText.of(entry["attributes"] or "", places))
        yield _ListEntry(name, name_text, attributes, has_latex_name=bool(entry["latex"]))
        line += text.count("\n", entry.start("name"), entry.end())
        offset = entry.end()

    unread = text[offset:].lstrip(", \t\n")
    if unread:
        shown = unread[:20].partition("\n")[0]
        message = f"did not expect {shown!r} in a list of names.{characters.hint(shown[0])}"
        if unread.startswith("="):
            message += " Is a ';' missing before this line?"
        raise text.error(message, len(text) - len(unread))
