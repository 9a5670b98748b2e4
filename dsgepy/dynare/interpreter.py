"""Run a file's statements in order, to find its calibration.

The model is what the statements have set up at the command that takes it to data. In a file with no
such command, it is what they have set up when the first command solves it.
"""

import re
from collections import ChainMap
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dsgepy.dynare import keywords, structures
from dsgepy.dynare.calibration import Calibration
from dsgepy.dynare.control_flow import statements_to_run
from dsgepy.dynare.declarations import ENDOGENOUS, EXOGENOUS, PARAMETER, Declarations
from dsgepy.dynare.estimated_params import EstimatedParams
from dsgepy.dynare.macros.text import read_text
from dsgepy.dynare.matlab import Matlab, without_strings
from dsgepy.dynare.omissions import Omissions, abbreviated, quoted
from dsgepy.dynare.options import DATA_OPTIONS, review_option, review_options
from dsgepy.dynare.sample import EstimationOptions
from dsgepy.dynare.statements import (
    ASSIGNMENT,
    MATLAB,
    Options,
    Statement,
    assignment,
    split_fields,
)
from dsgepy.dynare.values import (
    Known,
    Unknown,
    Value,
    evaluate,
    require_number,
    scalar,
    unknown_unless_finite,
)
from dsgepy.language import characters
from dsgepy.spec.source_text import NAME, SourceText

_MAX_STEADY_ASSIGNMENTS = 20_000  # summed over all commands that compute the steady state
_WITH_DATA = ("estimation", "calib_smoother")
_STOCHASTIC = ("stoch_simul", *_WITH_DATA)


class Interpreter:
    """The state of a file as its statements run.

    Several methods take `unresolved`. It is None for a statement that is sure to run. For one under
    a MATLAB condition or loop that cannot be followed, it is the `Unknown` that becomes the value
    of whatever the statement assigns.

    Args:
        declarations: The file's names and equations.
        folder: The folder from which the file loads others.
        omissions: The record to which whatever is passed over is added.

    Attributes:
        calibration: The model's values. In a file with no solving command, they are the last ones.
        solving_command: The first command that solves the model.
        model_commands: That command, and any later one that takes the model to data.
        estimation_options: The options of that later one, with those that were set before it.
        estimated_params: What the file estimates.
        matlab: The MATLAB workspace.
    """

    def __init__(self, declarations: Declarations, folder: Path, omissions: Omissions) -> None:
        self._declarations = declarations
        self._folder = folder
        self._omissions = omissions
        self._current = Calibration()
        self.calibration = self._current
        self.solving_command: Statement | None = None
        self.model_commands: list[Statement] = []
        self.estimation_options = EstimationOptions()
        self.estimated_params = EstimatedParams(declarations, omissions)
        self.matlab = Matlab(folder)

        self._at_last_command = self._current  # the values at the last of `model_commands`
        self._unfollowed: list[str] = []  # what may have changed the model since then
        self._endval: dict[str, Value] = {}
        self._homotopy_end_values: dict[str, Value] = {}
        self._goes_to_data = False
        self._uses_homotopy = False
        self._homotopy_applied = False
        self._steady_assignments = 0
        # A variable's value is from the last initval, endval or computed steady state.
        self._variable_values: dict[str, Value] = {}
        self._scope = ChainMap[str, Value](
            self._current.parameters,
            self._variable_values,
            _default_values(declarations),
            self.matlab.values,
        )

    def run(self, statements: Sequence[Statement]) -> None:
        """Run the statements in order, as far as MATLAB's conditions and loops let them run."""
        self._goes_to_data = any(statement.keyword in _WITH_DATA for statement in statements)
        for statement, unresolved in statements_to_run(statements, self.matlab):
            self._run_statement(statement, unresolved)
        self._record_leftovers()

    def solve_options(self) -> Options:
        """Return the options of the first command that solves the model."""
        return self.solving_command.options() if self.solving_command else {}

    def _run_statement(self, statement: Statement, unresolved: Unknown | None) -> None:
        keyword = statement.keyword
        if keyword == MATLAB:
            self._run_matlab(statement.text, unresolved)
        elif keyword == ASSIGNMENT:
            self._run_assignment(statement.text, unresolved)
        elif keyword == "initval":
            self._read_values_block(statement, self._current.initval, unresolved)
        elif keyword == "endval":
            self._read_values_block(statement, self._endval, unresolved)
        elif keyword == "data" and not self._has_estimated():
            self._assume_to_run(statement, unresolved)
            self._set_estimation_options(statement)
        elif keyword == "shocks":
            evaluate_here = partial(self._evaluate, unresolved=unresolved)
            self._current.shocks.read(statement, self._declarations, evaluate_here)
        elif keyword.startswith("estimated_params"):
            self._read_estimated_params(statement, unresolved)
        elif keyword == "homotopy_setup":
            self._read_homotopy_setup(statement, unresolved)
        elif keyword == "load_params_and_steady_state" and not self.solving_command:
            self._load_params_and_steady_state(statement, unresolved)
        elif keyword in keywords.STEADY:
            self._run_steady(statement, unresolved)
        elif keyword in keywords.SOLVING:
            self._run_solving_command(statement, unresolved)
        else:
            self._skip(statement)

    def _skip(self, statement: Statement) -> None:
        """Pass over a command or block that is not read, unless the model must not lack it."""
        keyword = statement.keyword
        if keyword in keywords.UNSUPPORTED_BEFORE_SOLVING and not self.solving_command:
            feature = keywords.UNSUPPORTED_BEFORE_SOLVING[keyword]
            raise statement.text.error(f"{keyword} ({feature}) is not supported.")
        if keyword in keywords.DIFFERENT:
            self._omissions.differences.append(f"{keyword} ({keywords.DIFFERENT[keyword]})")
        elif keyword in (*keywords.UNSUPPORTED_BEFORE_SOLVING, "load_params_and_steady_state"):
            self._unfollowed.append(keyword)
        else:
            self._omissions.skipped.append(keyword)

    def _evaluate(self, text: SourceText, unresolved: Unknown | None) -> Value:
        if unresolved is not None:
            return unresolved
        return evaluate(text, self._scope)

    def _assume_to_run(self, statement: Statement, unresolved: Unknown | None) -> None:
        """Read a command as if it were sure to run, and record any doubt of that."""
        review_options(statement, self._omissions)
        if unresolved is not None:
            self._omissions.differences.append(
                f"the condition or loop around {statement.keyword} in {statement.text.place} "
                "(it cannot be evaluated, and the command is taken to run)"
            )

    def _has_estimated(self) -> bool:
        return any(command.keyword == "estimation" for command in self.model_commands)

    def _is_settled(self) -> bool:
        """Tell whether no later statement can change the model's values."""
        return self._has_estimated() or (bool(self.model_commands) and not self._goes_to_data)

    def _run_matlab(self, text: SourceText, unresolved: Unknown | None) -> None:
        """Run a native MATLAB statement."""
        surely_runs = unresolved is None
        if surely_runs and not self.solving_command and re.match(r"error\s*\(", text):
            raise text.error(f"the file stops itself: {' '.join(text[:200].split())}")
        self._check_characters(text)
        if self._run_parameter_assignment(text, unresolved):
            return

        model_field = structures.model_field(text)
        if model_field and not self.solving_command:
            raise text.error(
                f"MATLAB sets the model through {model_field}, which cannot be followed. "
                "Assign the values."
            )
        option = structures.option_assignment(text)
        field = model_field or structures.structure_field(text)
        if option and not model_field:
            self._set_option(option, unresolved)
        elif field:
            self._unfollowed.append(f"what MATLAB sets through {field}")
            self.matlab.forget(text, everything=self.matlab.may_set_anything(text))
        elif self.matlab.run(text, unresolved) and not self._is_settled():
            self._unfollowed.append(f"{quoted(text)}, which may set anything")
        elif text == "return" and surely_runs:
            self._unfollowed.append(f"{quoted(text)} (the statements after it are read)")

    def _check_characters(self, text: SourceText) -> None:
        """Name a character that makes a statement of Dynare's pass for MATLAB, and be skipped.

        It may be a Cyrillic letter in a parameter's name, or a bullet at the start of a line.
        """
        odd = re.search(r"[^\s -~]", without_strings(text))
        if not odd:
            return
        has_keyword = any(name.lower() in keywords.BLOCKS for name in text.names())
        is_prose = "=" not in text and not has_keyword and odd[0].isprintable()
        if not is_prose and not self.solving_command:
            message = f"did not expect {odd[0]!r}.{characters.hint(odd[0])}"
            raise text.error(message, text.index(odd[0]))
        self._unfollowed.append(f"{quoted(text)}, which holds the character U+{ord(odd[0]):04X}")

    def _run_parameter_assignment(self, text: SourceText, unresolved: Unknown | None) -> bool:
        """Run a statement if it is MATLAB that sets one known parameter. Return whether it is."""
        sides = structures.parameter_assignment(text)
        if sides is None:
            return False
        name = sides.name
        if sides.position is not None:
            names = dict(enumerate(self._declarations.names(PARAMETER), start=1))
            index = self.matlab.value(sides.position)
            if isinstance(index, Unknown) or index.numbers.size != 1 or index.number not in names:
                return False
            name = names[int(index.number)]
        self._set_parameter(name, unresolved or self.matlab.value(sides.value), text)
        if sides.sets_variable:
            self._copy_to_matlab(name)
        return True

    def _set_option(self, option: structures.OptionAssignment, unresolved: Unknown | None) -> None:
        """Follow an assignment to a field of `options_`, or record that it is not followed."""
        name, value = option
        is_followed = unresolved is None and not self._has_estimated()
        if name in DATA_OPTIONS and is_followed:
            self.estimation_options.set(name, value, self.matlab.values)
        elif name in DATA_OPTIONS:
            self._unfollowed.append(f"options_.{name}")
        elif name == "steadystate.nocheck" and is_followed and value in ("1", "true"):
            self._current.check_steady_state = False
        else:
            difference = review_option(name.partition(".")[0], value, self._omissions)
            if difference:
                self._unfollowed.append(difference)

    def _set_estimation_options(self, command: Statement) -> None:
        for name, value in command.options().items():
            name = "datafile" if (command.keyword, name) == ("data", "file") else name
            self.estimation_options.set(name, value, self.matlab.values)

    def _run_assignment(self, text: SourceText, unresolved: Unknown | None) -> None:
        """Run a statement that begins with a declared name, which should initialise a parameter."""
        sides = assignment(text)
        if sides:
            self._set_parameter(sides.name, self._evaluate(sides.value, unresolved), text)
            self._copy_to_matlab(sides.name)
        elif re.match(rf"{NAME}\s*\.", text):  # such as alpha.prior(...)
            self._omissions.differences.append(" ".join(text[:40].partition("(")[0].split()))
        elif self.solving_command:
            self._omissions.skipped.append(quoted(text))
        else:
            raise text.error(
                f"did not expect {text.names()[0]!r} here. "
                "Is an '=' missing, or a block's first line?"
            )

    def _set_parameter(self, name: str, value: Value, text: SourceText) -> None:
        if self.solving_command and self._declarations.kinds.get(name) != PARAMETER:
            self._omissions.skipped.append(f"the value of {name[:40]}, which is no parameter")
            return
        self._declarations.require(name, text, PARAMETER)
        if isinstance(value, Known) and value.numbers.size != 1:
            value = Unknown(f"{text.place}: {name} is set to a matrix.")
        value = unknown_unless_finite(value, text, name)
        if isinstance(value, Known):
            value = scalar(value.number, value.inputs | {name})
        self._current.parameters[name] = value

    def _copy_to_matlab(self, name: str) -> None:
        """Give a parameter's value to the MATLAB variable of the same name."""
        if name in self._current.parameters:
            self.matlab.values[name] = self._current.parameters[name]

    def _read_values_block(
        self, block: Statement, values: dict[str, Value], unresolved: Unknown | None
    ) -> None:
        """Read an `initval` or `endval` block into `values`."""
        review_options(block, self._omissions)
        kinds = self._declarations.kinds
        for item in block.items:
            sides = assignment(item)
            if not sides:
                raise item.error(f"{block.keyword} takes assignments, such as 'y = 1;'.")
            name = sides.name
            if name not in kinds:
                self._omissions.skipped.append(f"the undeclared {name[:40]} in {block.keyword}")
                continue
            if kinds[name] == PARAMETER:
                self._declarations.require(name, item, ENDOGENOUS, EXOGENOUS)  # This raises.
            self._endval.pop(name, None)  # A later initval overrides an earlier endval.
            value = unknown_unless_finite(self._evaluate(sides.value, unresolved), item, name)
            values[name] = value
            self._variable_values[name] = value

    def _read_estimated_params(self, block: Statement, unresolved: Unknown | None) -> None:
        """Read one of the `estimated_params` blocks, unless an estimation has used earlier ones."""
        if self._has_estimated() and self.estimated_params.entries:
            self._omissions.skipped.append(f"{block.keyword} after the first estimation")
            return
        self._assume_to_run(block, unresolved)
        self.estimated_params.read(block, lambda text: require_number(evaluate(text, self._scope)))

    def _read_homotopy_setup(self, block: Statement, unresolved: Unknown | None) -> None:
        """Read lines of the form `name, [start,] end`. Only the end values matter here."""
        review_options(block, self._omissions)
        for item in block.items:
            fields = split_fields(item)
            end_value = self._evaluate(fields[-1], unresolved)
            name = str(fields[0])
            self._declarations.require(name, fields[0], PARAMETER, EXOGENOUS)
            self._homotopy_end_values[name] = end_value

    def _load_params_and_steady_state(self, command: Statement, unresolved: Unknown | None) -> None:
        """Set parameters and initial values from a text file of names and numbers."""
        path = self._folder / command.options_text().strip("'")
        try:
            words = read_text(path).split()
            saved = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        except (OSError, ValueError):
            raise command.text.error(
                f"{path.name!r} is missing, or is not lines of a name and a number."
            ) from None
        for name, number in saved.items():
            value = scalar(number) if unresolved is None else unresolved
            kind = self._declarations.kinds.get(name)
            if kind == PARAMETER:
                self._set_parameter(name, value, command.text)
                self._copy_to_matlab(name)
            elif kind is not None:
                value = unknown_unless_finite(value, command.text, name)
                self._current.initval[name] = value
                self._variable_values[name] = value
        undeclared = abbreviated(name for name in saved if name not in self._declarations.kinds)
        if undeclared:
            self._omissions.skipped.append(f"the undeclared {', '.join(undeclared)} in {path.name}")

    def _run_steady(self, command: Statement, unresolved: Unknown | None) -> None:
        """Run `steady`, `check` or `resid`, for the values that later statements may use."""
        options = command.options()
        if command.after_options():
            self._omissions.skipped.append(f"{quoted(command.after_options())} (is a ';' missing?)")
        changes_values = options or self._uses_homotopy or self._steady_state_sets_parameters()
        if self._is_settled():
            review_options(command, self._omissions)
            return
        self._assume_to_run(command, unresolved if changes_values else None)
        if "nocheck" in options:
            self._current.check_steady_state = False
        if "homotopy_mode" in options:
            self._uses_homotopy = options["homotopy_mode"] != "0"
        if command.keyword == "steady" and self._uses_homotopy:
            self._apply_homotopy()
        self._update_steady_state(command)

    def _steady_state_sets_parameters(self) -> bool:
        assigned = dict(self._declarations.steady_state_model or ())
        return PARAMETER in map(self._declarations.kinds.get, assigned)

    def _update_steady_state(self, command: Statement) -> None:
        """Give the variables the values that a command leaves them with, or unknown ones."""
        steady_state_model = self._declarations.steady_state_model
        self._steady_assignments += len(steady_state_model or self._declarations.kinds)
        if self._steady_assignments > _MAX_STEADY_ASSIGNMENTS:
            raise command.text.error(
                f"these commands take over {_MAX_STEADY_ASSIGNMENTS:,} assignments. Leave some out."
            )
        if steady_state_model is not None:
            self._run_steady_state_model(steady_state_model)
        elif command.keyword not in ("check", "resid"):
            # Dynare would now search for the steady state. Here that waits until the file is read.
            unknown = Unknown(
                f"{command.text.place}: the steady state that this finds "
                "cannot be used in assignments."
            )
            self._variable_values |= dict.fromkeys(self._declarations.names(ENDOGENOUS), unknown)

    def _apply_homotopy(self) -> None:
        """Move the parameters and shocks of `homotopy_setup` to their end values."""
        for name, value in self._homotopy_end_values.items():
            if self._declarations.kinds[name] == PARAMETER:
                self._current.parameters[name] = value
            else:
                self._current.initval[name] = value
        self._homotopy_applied = True

    def _run_steady_state_model(self, assignments: Sequence[tuple[str, SourceText]]) -> None:
        """Evaluate the closed-form steady state, which may set parameters too."""
        scope = self._scope.new_child()  # The block's temporary variables do not outlive it.
        for name, text in assignments:
            value = unknown_unless_finite(evaluate(text, scope), text, name)
            scope[name] = value
            kind = self._declarations.kinds.get(name)
            if kind == PARAMETER:
                self._current.parameters[name] = value
            elif kind == ENDOGENOUS:
                self._variable_values[name] = value

    def _run_solving_command(self, command: Statement, unresolved: Unknown | None) -> None:
        """Take the model at the first such command, and again at one that takes it to data."""
        keyword = command.keyword
        earlier = self.solving_command
        sets_the_sample = self._sets_the_sample(keyword)
        if earlier is not None and not sets_the_sample:
            is_repeated = keyword in [command.keyword for command in self.model_commands]
            self._omissions.skipped.append(f"a second {keyword}" if is_repeated else keyword)
            return

        if keyword in _STOCHASTIC:
            self._assume_to_run(command, unresolved)
        else:
            self._omissions.skipped.append(keyword)
        if sets_the_sample:
            self._set_estimation_options(command)
        self._take_calibration(command)
        self.solving_command = earlier or command
        self.model_commands.append(command)
        if not self._is_settled():
            self._update_steady_state(command)

    def _take_calibration(self, command: Statement) -> None:
        """Make the present values the model's, as far as they are known."""
        differences = self._omissions.differences
        differences += self._unfollowed
        self._unfollowed = []
        calibration = self._current.copy()
        if command.keyword in _STOCHASTIC:
            calibration.initval |= self._endval

        if self.model_commands:
            earlier = self.model_commands[-1].keyword
            known = calibration.known_or(self.calibration)
            lost = self._changes(calibration, known)
            if lost:
                differences.append(
                    f"the values set after the first {earlier} for {lost} "
                    "(they cannot be evaluated, so the earlier ones are kept)"
                )
            changed = self._changes(self.calibration, known)
            if changed:
                differences.append(
                    f"the first {earlier}'s values of {changed} "
                    f"(the model has the later ones, as {command.keyword} does)"
                )
            calibration = known
        self.calibration = calibration
        self._at_last_command = self._current.copy()

    def _changes(self, old: Calibration, new: Calibration) -> str:
        """List the values that differ, but for those that `steady_state_model` computes."""
        computed = dict(self._declarations.steady_state_model or ())
        changed = [name for name in new.changes_since(old) if name not in computed]
        return ", ".join(abbreviated(changed))

    def _sets_the_sample(self, keyword: str) -> bool:
        """Tell whether a solving command's options are the ones that select the model's data."""
        taken = [command.keyword for command in self.model_commands]
        is_new = keyword not in taken and "estimation" not in taken
        return is_new and keyword in _WITH_DATA

    def _record_leftovers(self) -> None:
        """Record what the statements have set that the model does not have."""
        omissions = self._omissions
        omissions.matlab_lines |= self.matlab.skipped
        if self.calibration.shocks.has_deterministic_paths:
            omissions.differences.append("paths of shocks (periods, values)")
        elif self._current.shocks.has_deterministic_paths:
            omissions.skipped.append("paths of shocks (periods, values)")
        if self._homotopy_end_values and not self._homotopy_applied:
            omissions.skipped.append("homotopy_setup, which no steady applies to the model")
        initval = self.calibration.initval
        if any(initval.get(name) is not value for name, value in self._endval.items()):
            self._unfollowed.append("endval (the steady state is found from initval)")

        if not self.model_commands:
            omissions.differences += self._unfollowed
            return
        omissions.skipped += self._unfollowed
        changed = self._changes(self._at_last_command, self._current)
        if changed:
            keyword = self.model_commands[-1].keyword
            omissions.skipped.append(f"the values set after the first {keyword} for {changed}")


def _default_values(declarations: Declarations) -> dict[str, Value]:
    """Return the values that names have until they are assigned: unknown for a parameter, or 0."""
    values: dict[str, Value] = {}
    for name in declarations.names(PARAMETER):
        place = declarations.places[name]
        values[name] = Unknown(f"{place}: the parameter {name} is used before it has a value.")
    for name, kind in declarations.kinds.items():
        if kind in (ENDOGENOUS, EXOGENOUS):
            values[name] = scalar(0)
    return values
