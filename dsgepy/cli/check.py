"""The commands `dsgepy check` and `dsgepy models`, which describe models."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import dsgepy
from dsgepy.cli import options
from dsgepy.cli.console import compile_notice, plain_errors
from dsgepy.cli.parsing import (
    model_from_options,
    parse_numbers,
)

if TYPE_CHECKING:
    from dsgepy.model.compiled import CompiledModel
    from dsgepy.solver.linearise import Linearisation

_MAX_ROOTS = 20  # on each side of the unit circle


def check(
    model: options.Model,
    define: options.Define = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Change a parameter. May be repeated.")
    ] = None,
) -> None:
    """Print a model's steady state, residuals and roots, and whether its solution is unique."""
    from dsgepy.model.model import compiled_model
    from dsgepy.model.steady_notes import warn_of_residuals

    with plain_errors(resumes=False), compile_notice():
        loaded = model_from_options(model, define, parse_numbers("--parameter", parameter))
        compiled = compiled_model(loaded)
        linearisation = compiled.lineariser(compiled.steady_state())
        _print_size(loaded)
        for note in compiled.info.notes:
            if note not in (compiled.metadata.warning, compiled.residual_warning):
                print(note)
        _print_steady_state(compiled, linearisation, loaded.variables)
        _print_residuals(compiled, linearisation, Path(model))

        # Each check comes after the table that explains its failure.
        compiled.lineariser.check(linearisation)
        _print_roots(compiled, linearisation)
        compiled.solve()
        warn_of_residuals(compiled)
        print("The model has a unique stable solution.")


def _print_size(model: "dsgepy.Model") -> None:
    description = repr(model).removeprefix("<Model ").removesuffix(">")
    estimated = sum(not parameter.fixed for parameter in model.parameters.values())
    print(f"{description}, {len(model.parameters)} parameters ({estimated} with a prior).")


def _print_steady_state(
    model: "CompiledModel", linearisation: "Linearisation", variables: Sequence[str]
) -> None:
    values = linearisation.steady.variables[: len(variables)]
    columns = {"steady state": [f"{value:z.8g}" for value in values]}
    longnames = model.metadata.longnames
    if longnames:
        columns["description"] = [longnames.get(name, "") for name in variables]
    _print_columns("variable", variables, columns, "description")


def _print_residuals(model: "CompiledModel", linearisation: "Linearisation", file: Path) -> None:
    equations = list(model.symbolic.equations)
    places = model.symbolic.places
    columns = {}
    if places:
        columns["place"] = [places.get(name, "").removeprefix(f"{file}, ") for name in equations]
    columns["residual"] = [f"{residual:z.2g}" for residual in linearisation.steady.residuals]
    unsolved = model.lineariser.unsolved(linearisation)
    columns[""] = ["not solved" if is_unsolved else "" for is_unsolved in unsolved]
    _print_columns("equation", equations, columns, "equation")


def _print_roots(model: "CompiledModel", linearisation: "Linearisation") -> None:
    """Print the roots nearest the unit circle, and the counts of the Blanchard-Kahn condition."""
    import numpy as np

    from dsgepy.solver.qz import STABILITY_BOUND

    roots, forward_looking = model.solver.roots(linearisation)  # in order of modulus
    moduli = np.abs(roots)
    stable = int((moduli < STABILITY_BOUND).sum())  # Unit roots count as stable.
    unit = int((np.abs(moduli - 1) < STABILITY_BOUND - 1).sum())
    explosive = len(roots) - stable
    kinds = ["stable"] * (stable - unit) + ["unit"] * unit + ["explosive"] * explosive

    shown = range(max(0, stable - _MAX_ROOTS), min(len(roots), stable + _MAX_ROOTS))
    columns = {
        "modulus": [f"{moduli[i]:z.6g}" for i in shown],
        "real": [f"{roots[i].real:z.6g}" for i in shown],
        "imaginary": [f"{roots[i].imag:z.6g}" for i in shown],
        "kind": [kinds[i] for i in shown],
    }
    _print_columns("root", [str(i + 1) for i in shown], columns)
    if len(shown) < len(roots):
        print(f"These are the {len(shown)} of {len(roots)} roots that lie nearest the unit circle.")
    print(
        f"Explosive roots: {explosive}. Forward-looking variables: {len(forward_looking)}. "
        f"Unit roots: {unit}."
    )


def models() -> None:
    """List the built-in models."""
    from dsgepy import builtin

    loaded = [builtin.load(name) for name in builtin.NAMES]
    columns = {
        "shocks": [str(len(model.shocks)) for model in loaded],
        "observables": [str(len(model.observables)) for model in loaded],
        "description": list(builtin.DESCRIPTIONS.values()),
    }
    _print_columns("model", builtin.NAMES, columns, "description")
    print("MODEL may also be the path of a Dynare .mod file, or of a .py file.")


def _print_columns(
    heading: str, labels: Sequence[str], columns: dict[str, list[str]], *wrapped: str
) -> None:
    import pandas as pd

    from dsgepy.cli.tables import print_text_table

    print_text_table(pd.DataFrame(columns, pd.Index(labels, name=heading)), *wrapped)
