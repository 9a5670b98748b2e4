"""Record the omissions that show only once the whole of a file has been read."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from dsgepy.dynare.declarations import ENDOGENOUS, PARAMETER, Declarations
from dsgepy.dynare.interpreter import Interpreter
from dsgepy.dynare.omissions import Omissions, abbreviated
from dsgepy.dynare.statements import MATLAB, Statement, assignment, model_command_index
from dsgepy.spec.priors import Beta, Gamma, Shifted


def review_commands(path: Path, declarations: Declarations, interpreter: Interpreter) -> list[str]:
    """Describe the ways in which Dynare would solve or estimate the model differently."""
    differences = []
    command = interpreter.solving_command
    entries = interpreter.estimated_params.entries
    solve_options = interpreter.solve_options()

    restrictions = path.with_name(f"{path.stem}_prior_restrictions.m")
    if entries and restrictions.exists():
        differences.append(f"{restrictions.name} (the prior is that of estimated_params alone)")

    is_stoch_simul = command is not None and command.keyword == "stoch_simul"
    if is_stoch_simul and "order" not in solve_options and not declarations.linear:
        differences.append("stoch_simul's default of order=2 (the solution is of first order)")

    if "loglinear" in interpreter.estimation_options and "loglinear" not in solve_options:
        differences.append("the first solution in levels (estimation makes the model loglinear)")

    for key, entry in entries.items():
        if isinstance(entry.prior, Shifted) and not isinstance(entry.prior.base, Beta | Gamma):
            differences.append(
                f"Dynare's form of the shifted prior of {key[-1]} "
                "(here it has the stated mean and s.d.)"
            )
    return differences


def review_variable_lists(
    commands: Sequence[Statement],
    reported: Sequence[str],
    declarations: Declarations,
    omissions: Omissions,
) -> None:
    """Record the names after these commands that are not among the `reported` variables."""
    for command in commands:
        names = [name for name in command.after_options().names() if name not in reported]
        variables = [name for name in names if declarations.kinds.get(name) == ENDOGENOUS]
        omissions.add_unused(f"{command.keyword}'s request to report", abbreviated(variables))
        others = abbreviated(name[:40] for name in names if name not in variables)
        if others:
            omissions.skipped.append(
                f"what follows {command.keyword} and is no variable: {', '.join(others)}"
            )


def unread_assignments(statements: Sequence[Statement], declarations: Declarations) -> list[str]:
    """Name the MATLAB variables that are set for the model and never read, as misspelt ones are.

    A parameter's name on a line of MATLAB is such a variable too, which only MATLAB can read.
    """
    mentions: Counter[str] = Counter()
    for statement in statements:
        for text in (statement.text, *statement.items):
            for name in text.names():
                if statement.keyword == MATLAB or declarations.kinds.get(name) != PARAMETER:
                    mentions[name] += 1

    assigned = []
    for statement in statements[: model_command_index(statements)]:
        sides = assignment(statement.text)
        if statement.keyword == MATLAB and sides:
            assigned.append(sides.name)
    assignments = Counter(assigned)
    return abbreviated(name for name in assigned if mentions[name] == assignments[name])
