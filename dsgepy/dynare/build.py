"""Build a `CompiledModel` from a .mod file."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from dsgepy.dynare import keywords, macros
from dsgepy.dynare.declarations import ENDOGENOUS, EXOGENOUS, Declarations
from dsgepy.dynare.interpreter import Interpreter
from dsgepy.dynare.parameters import ParameterTable, parameter_table
from dsgepy.dynare.sample import datafile_options, integer_option
from dsgepy.dynare.scripts import Scripts
from dsgepy.dynare.statements import MATLAB, Options, Scanner, Statement
from dsgepy.dynare.values import require_number
from dsgepy.model.compiled import CompiledModel, compile_model
from dsgepy.spec.declarations import Shock
from dsgepy.spec.model_spec import DYNARE_TOLERANCE, DynareOptions, ModelSpec
from dsgepy.spec.observation import ObservationSpec
from dsgepy.spec.priors import Beta, Gamma, Shifted

_MOMENT_OPTIONS = ("hp_filter", "one_sided_hp_filter", "bandpass_filter", "periods")
_IGNORED_OPTIONS = ("endogenous_prior", "noconstant", "qz_criterium", "relative_irf")
_MAX_LISTED = 8  # skipped items that the notice names
_MAX_HEADLINE = 8  # variables that are reported by default


def read_mod(path: Path, defines: Mapping[str, object]) -> tuple[CompiledModel, str]:
    """Read the model that a .mod file has set up at the first command that solves it.

    Args:
        path: The file.
        defines: Macro variables, as Dynare's `-D name=value` gives them.

    Returns:
        The model, and a notice of what was skipped. The notice is "" if nothing was.

    Raises:
        OSError: The file cannot be opened.
        ValueError: The file has a fault, or uses a feature that is not supported.
    """
    declarations, statements = _scan(path, defines)
    _check_model(path, declarations)
    interpreter = Interpreter(declarations, path.parent)
    interpreter.run(statements)

    solve_options = interpreter.solve_options()
    estimation_options = interpreter.estimation_options()
    if interpreter.solving_command and "partial_information" in solve_options:
        raise interpreter.solving_command.text.error("partial_information is not supported.")
    loglinear = "loglinear" in solve_options or "loglinear" in estimation_options

    differences = _differences_from_dynare(path, declarations, interpreter)
    skipped = list(dict.fromkeys([*differences, *interpreter.skipped]))
    mode_file = _mode_file_path(path.parent, estimation_options)
    table = parameter_table(declarations, interpreter, mode_file)
    skipped += table.skipped

    spec = _model_spec(declarations, interpreter, table, loglinear)
    try:
        spec.check_names()
        observation = _observation_spec(spec, declarations, interpreter, path.parent)
        observation = replace(observation, no_data=_why_no_data(statements, interpreter))
        model = compile_model(path.stem, spec, observation, table.metadata)
    except ValueError as error:
        message = str(error)
        if not re.match(r".*, line [0-9]+: ", message):
            message = f"{declarations.model_place}: {message}"
        raise ValueError(message) from None
    return model, _skipped_notice(path.name, skipped, len(interpreter.matlab.skipped))


def _scan(path: Path, defines: Mapping[str, object]) -> tuple[Declarations, list[Statement]]:
    """Split a file into its declarations and the statements that run in order.

    If the file calls a MATLAB script before it solves the model, the script's statements take the
    place of the call.
    """
    declarations = Declarations()
    scanner = Scanner(macros.expand(path, defines))
    scripts = Scripts(path.parent)
    statements = []
    solved = False
    sources = [scanner.statements(declarations.kinds)]  # the file, then the scripts now open
    while sources:
        statement = next(sources[-1], None)
        if statement is None:
            sources.pop()
            continue
        keyword = statement.keyword
        if keyword in keywords.UNSUPPORTED:
            feature = keywords.UNSUPPORTED[keyword]
            raise statement.text.error(f"{keyword} ({feature}) is not supported.")
        if keyword in keywords.SOLVING:
            solved = True

        script = None
        if keyword == MATLAB and not solved:
            script = scripts.called(statement.text)
        if script is not None:
            sources.append(iter(script))
        elif keyword in keywords.DECLARATIONS:
            declarations.read(statement)
        else:
            statements.append(statement)
    return declarations, statements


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
        diffuse_filter = "diffuse_filter" in interpreter.estimation_options()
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
    spec: ModelSpec, declarations: Declarations, interpreter: Interpreter, folder: Path
) -> ObservationSpec:
    """Describe the model's data, from `varobs` and the options of `estimation`."""
    options = interpreter.estimation_options()
    workspace = interpreter.matlab.values

    headline = declarations.varobs
    if not headline and interpreter.solving_command:
        listed = dict.fromkeys(interpreter.solving_command.after_options().names())
        headline = [name for name in listed if name in spec.variables]

    observation = ObservationSpec.from_arguments(
        spec,
        observables=(),
        start=None,
        presample=integer_option(options, "presample", workspace, minimum=0),
        outliers=None,
        conditioning=None,
        lower_bound=None,
        headline=headline[:_MAX_HEADLINE],
        longnames=declarations.long_names,
    )
    return replace(
        observation,
        reports_presample=True,
        demean=bool(integer_option(options, "prefilter", workspace, minimum=0)),
        datafile_options=datafile_options(
            options, workspace, folder, loglinear=spec.dynare.loglinear
        ),
    )


def _why_no_data(statements: list[Statement], interpreter: Interpreter) -> str:
    """Say why the model can be solved but not taken to data. Return "" if nothing prevents that."""
    reason = "{}: {} is not supported, so the model cannot be taken to data."
    for statement in statements:
        if statement.keyword in keywords.UNSUPPORTED_WITH_DATA:
            return reason.format(statement.text.place, statement.keyword)
    dsge_var = interpreter.estimation_options().get("dsge_var")
    if dsge_var is None:
        dsge_var = interpreter.estimated_params.dsge_prior_weight
    if dsge_var is not None:
        return reason.format(dsge_var.place, "dsge_var")
    return ""


def _differences_from_dynare(
    path: Path, declarations: Declarations, interpreter: Interpreter
) -> Iterator[str]:
    """Describe each ignored part of the file that makes Dynare's numbers differ from these."""
    command = interpreter.solving_command
    entries = interpreter.estimated_params.entries
    solve_options = interpreter.solve_options()
    estimation_options = interpreter.estimation_options()
    all_options = {**solve_options, **estimation_options}

    restrictions = path.with_name(f"{path.stem}_prior_restrictions.m")
    if entries and restrictions.exists():
        yield f"{restrictions.name} (the prior is that of estimated_params alone)"

    order = all_options.get("order", "1")
    is_stoch_simul = command is not None and command.keyword == "stoch_simul"
    if order != "1":
        yield f"order={order[:5]} (the solution is of first order)"
    elif is_stoch_simul and "order" not in solve_options and not declarations.linear:
        yield "stoch_simul's default of order=2 (the solution is of first order)"

    for name in _MOMENT_OPTIONS:
        if solve_options.get(name, "0") != "0":
            yield f"{name} (moments are theoretical and unfiltered)"

    lik_init = estimation_options.get("lik_init", "1")
    if lik_init not in ("1", "3"):
        yield (
            f"lik_init={lik_init[:5]} "
            "(the filter has a stationary start, or a diffuse one for unit roots)"
        )

    for name in _IGNORED_OPTIONS:
        if name in all_options:
            yield name

    if "loglinear" in estimation_options and "loglinear" not in solve_options:
        yield "the first solution in levels (estimation makes the model loglinear)"

    for key, entry in entries.items():
        if isinstance(entry.prior, Shifted) and not isinstance(entry.prior.base, Beta | Gamma):
            yield (
                f"Dynare's form of the shifted prior of {key[-1]} "
                "(here it has the stated mean and s.d.)"
            )

    if command and interpreter.changed_after_solving:
        changed = ", ".join(interpreter.changed_after_solving[:5])
        yield f"the values set after the first {command.keyword} for {changed}"

    if interpreter.calibration.shocks.has_deterministic_paths:
        yield "paths of shocks (periods, values)"


def _skipped_notice(filename: str, skipped: list[str], matlab_lines: int) -> str:
    """Describe the statements that were not run. Return "" if there are none."""
    items = list(skipped)
    if matlab_lines:
        # The count of MATLAB lines is always shown, as the last of the listed items.
        unit = "line" if matlab_lines == 1 else "lines"
        items.insert(min(len(items), _MAX_LISTED - 1), f"{matlab_lines} {unit} of MATLAB")
    if not items:
        return ""
    shown = items[:_MAX_LISTED]
    if len(items) > _MAX_LISTED:
        shown.append(f"and {len(items) - _MAX_LISTED} more")
    return f"{filename}: skipped {'; '.join(shown)}."
