"""Build a `CompiledModel` from a .mod file."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from dsgepy.dynare import keywords, macros
from dsgepy.dynare.declarations import ENDOGENOUS, EXOGENOUS, Declarations
from dsgepy.dynare.interpreter import Interpreter
from dsgepy.dynare.omissions import Omissions
from dsgepy.dynare.parameters import ParameterTable, parameter_table
from dsgepy.dynare.review import review_commands, review_variable_lists, unread_assignments
from dsgepy.dynare.sample import datafile_options
from dsgepy.dynare.scripts import with_scripts
from dsgepy.dynare.statements import Options, Scanner, Statement
from dsgepy.dynare.values import require_number
from dsgepy.model.compiled import CompiledModel, compile_model
from dsgepy.spec.declarations import Shock
from dsgepy.spec.model_spec import DYNARE_TOLERANCE, DynareOptions, ModelSpec
from dsgepy.spec.observation import ObservationSpec

_MAX_HEADLINE = 8  # variables that are reported by default


def read_mod(path: Path, defines: Mapping[str, object]) -> tuple[CompiledModel, str]:
    """Read the model that a .mod file has set up when it solves it, or takes it to data.

    Args:
        path: The file.
        defines: Macro variables, as Dynare's `-D name=value` gives them.

    Returns:
        The model, and a warning of what was skipped, or "" if nothing was. The model's notes hold
        that warning too, and name what else in the file is not used.

    Raises:
        OSError: The file cannot be opened.
        ValueError: The file has a fault, or uses a feature that is not supported.
    """
    omissions = Omissions()
    declarations, statements = _scan(path, defines, omissions)
    _check_model(path, declarations)
    interpreter = Interpreter(declarations, path.parent, omissions)
    interpreter.run(statements)

    solve_options = interpreter.solve_options()
    estimation_options = interpreter.estimation_options
    if interpreter.solving_command and "partial_information" in solve_options:
        raise interpreter.solving_command.text.error("partial_information is not supported.")
    loglinear = "loglinear" in solve_options or "loglinear" in estimation_options

    omissions.differences += review_commands(path, declarations, interpreter)
    omissions.add_unused("the MATLAB variables", unread_assignments(statements, declarations))
    mode_file = _mode_file_path(path.parent, estimation_options)
    table = parameter_table(declarations, interpreter, mode_file, omissions)

    spec = _model_spec(declarations, interpreter, table, loglinear)
    try:
        spec.check_names()
        observation = _observation_spec(spec, declarations, interpreter, path.parent, omissions)
        observation = replace(observation, no_data=_why_no_data(statements, interpreter))
        model = compile_model(path.stem, spec, observation, table.metadata)
    except ValueError as error:
        message = str(error)
        if not re.match(r".*, line [0-9]+: ", message):
            message = f"{declarations.model_place}: {message}"
        raise ValueError(message) from None

    reported = [*declarations.varobs, *observation.headline]
    review_variable_lists(interpreter.model_commands, reported, declarations, omissions)
    warning = omissions.warning(path.name)
    notes = (*table.metadata.notes, omissions.note(path.name))
    return replace(model, metadata=replace(table.metadata, warning=warning, notes=notes)), warning


def _scan(
    path: Path, defines: Mapping[str, object], omissions: Omissions
) -> tuple[Declarations, list[Statement]]:
    """Split a file into its declarations and the statements that run in order."""
    declarations = Declarations(omissions)
    statements = []
    for statement in Scanner(macros.expand(path, defines)).statements(declarations.kinds):
        keyword = statement.keyword
        if keyword in keywords.UNSUPPORTED:
            feature = keywords.UNSUPPORTED[keyword]
            raise statement.text.error(f"{keyword} ({feature}) is not supported.")
        if keyword in keywords.DECLARATIONS:
            declarations.read(statement)
        else:
            statements.append(statement)
    return declarations, with_scripts(statements, path.parent, omissions)


def _check_model(path: Path, declarations: Declarations) -> None:
    """Refuse a missing model block, an external steady-state file, or a wrong equation count."""
    place = declarations.model_place
    if not place:
        raise ValueError(f"{path}, line 1: the file has no model block, from 'model;' to 'end;'.")

    steady_state_file = path.with_name(f"{path.stem}_steadystate.m")
    if steady_state_file.exists():
        raise ValueError(
            f"{place}: the model has an external steady-state file, {steady_state_file.name}, "
            "which is not supported. Write its formulas in a steady_state_model block, "
            "and move that file away."
        )

    variables = declarations.names(ENDOGENOUS)
    equations = declarations.equations
    if len(equations) != len(variables):
        message = f"{place}: there are {len(equations)} equations for {len(variables)} variables."
        used = set()
        for text in (*equations.values(), *declarations.model_locals.values()):
            used.update(text.names())
        unused = [name for name in variables if name not in used]
        if unused:
            message += f" No equation holds {', '.join(unused[:8])}."
        raise ValueError(message)

    if len(declarations.static_equations) != len(declarations.dynamic_names):
        raise ValueError(f"{place}: there must be as many [static] equations as [dynamic] ones.")


def _mode_file_path(folder: Path, estimation_options: Options) -> Path | None:
    """Return the .mat file that the `mode_file` option names, if the option is given."""
    name = estimation_options.get("mode_file")
    if not name:
        return None
    path = folder / name
    return path if path.suffix == ".mat" else path.with_name(f"{path.name}.mat")


def _model_spec(
    declarations: Declarations, interpreter: Interpreter, table: ParameterTable, loglinear: bool
) -> ModelSpec:
    """Put together the parts of the model that decide its numbers."""
    variables = declarations.names(ENDOGENOUS)
    shocks = declarations.names(EXOGENOUS)
    calibration = interpreter.calibration

    assigned = {name for name, _ in table.steady_state_model}
    unassigned = {*variables, *shocks} - assigned
    initval = {
        name: require_number(value)
        for name, value in calibration.initval.items()
        if name in unassigned
    }
    steady_state = {}
    initial_guess = {}
    tolerance = DYNARE_TOLERANCE
    if declarations.steady_state_model is None:
        initial_guess = {name: initval[name] for name in variables if name in initval}
    else:
        # Nothing is solved for. A variable that the block leaves out keeps its initval, or 0.
        steady_state = {name: initval.get(name, 0.0) for name in variables if name in unassigned}
        diffuse_filter = interpreter.estimation_options.is_on("diffuse_filter")
        if diffuse_filter or not calibration.check_steady_state:
            tolerance = math.inf

    observed = declarations.varobs
    groups = declarations.shock_groups
    static = zip(declarations.dynamic_names, declarations.static_equations, strict=True)
    return ModelSpec(
        parameters=tuple(table.parameters),
        variables=tuple(variables),
        shocks=tuple(Shock(name, table.sd[name], group=groups.get(name, "")) for name in shocks),
        definitions=table.model_locals,
        equations=declarations.equations,
        steady_state=steady_state,
        initial_guess=initial_guess,
        measurement={name: f"log({name})" if loglinear else name for name in observed},
        measurement_errors={name: table.sd[name] for name in observed if name in table.sd},
        pseudo_observables=(),
        correlations=table.correlations,
        dynare=DynareOptions(
            steady_state_model=tuple(table.steady_state_model),
            static=dict(static),
            shock_means={name: initval[name] for name in shocks if initval.get(name)},
            predetermined=tuple(declarations.predetermined),
            trends=tuple(declarations.trends),
            deflators=tuple(declarations.deflators),
            loglinear=loglinear,
            tolerance=tolerance,
        ),
    )


def _observation_spec(
    spec: ModelSpec,
    declarations: Declarations,
    interpreter: Interpreter,
    folder: Path,
    omissions: Omissions,
) -> ObservationSpec:
    """Describe the model's data, from `varobs` and the options of `estimation`."""
    options = interpreter.estimation_options

    headline = declarations.varobs
    if not headline and interpreter.solving_command:
        listed = dict.fromkeys(interpreter.solving_command.after_options().names())
        headline = [name for name in listed if name in spec.variables]

    observation = ObservationSpec.from_arguments(
        spec,
        observables=(),
        start=None,
        presample=options.integer("presample", minimum=0),
        outliers=None,
        conditioning=None,
        lower_bound=None,
        headline=headline[:_MAX_HEADLINE],
        longnames=declarations.long_names,
    )
    return replace(
        observation,
        reports_presample=True,
        demean=bool(options.integer("prefilter", minimum=0)),
        datafile_options=datafile_options(options, folder, spec.dynare.loglinear, omissions),
    )


def _why_no_data(statements: list[Statement], interpreter: Interpreter) -> str:
    """Say why the model can be solved but not taken to data. Return "" if nothing prevents that."""
    reason = "{}: {} is not supported, so the model cannot be taken to data."
    for statement in statements:
        if statement.keyword in keywords.UNSUPPORTED_WITH_DATA:
            return reason.format(statement.text.place, statement.keyword)
    dsge_var = interpreter.estimation_options.get("dsge_var")
    if dsge_var is None:
        dsge_var = interpreter.estimated_params.dsge_prior_weight
    if dsge_var is not None:
        return reason.format(dsge_var.place, "dsge_var")
    return ""
