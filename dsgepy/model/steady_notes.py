"""Tell the user where a steady state is one of many, or does not solve the equations."""

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from dsgepy.errors import SolutionError
from dsgepy.spec.model_spec import DYNARE_TOLERANCE
from statespace.simd import Array

if TYPE_CHECKING:
    from dsgepy.model.compiled import CompiledModel

_MAX_EQUATIONS = 5  # that a warning lists
_STEP = 0.01  # of an estimated parameter, in the test of whether its value matters


def undetermined_note(model: "CompiledModel") -> str:
    """Name the variables whose steady state the equations leave open. Return "" if none is."""
    if not model.symbolic.steady_state_guesses:
        return ""
    try:
        steady = model.linearise().steady
    except SolutionError:  # The run itself will report this.
        return ""
    names = model.steady_solver.undetermined(steady)
    if not names:
        return ""

    values = dict(zip(model.symbolic.steady_state, steady.variables, strict=True))
    guesses = model.spec.initial_guess
    source = "initval" if model.symbolic.places else "initial_guess"
    listed = ", ".join(f"{name} = {values[name]:z.6g}" for name in names)
    note = f"The equations leave the steady state of {', '.join(names)} open."
    if any(values[name] != guesses.get(name, 0.0) for name in names):
        return f"{note} None was found that keeps to {source}, so this one is arbitrary: {listed}."
    if not guesses.keys() >= set(names):
        source += ", or is 0 where that gives none"
    return f"{note} It is taken from {source}: {listed}."


def residual_warning(model: "CompiledModel") -> str:
    """Name the equations that do not hold at the steady state that is used, or return "".

    Only a .mod file can have any: if it turns the check off, or has `[static]` equations. A drift
    that is calibrated at 0 may be estimated, so a point near the model's values is tried too.
    """
    if model.symbolic.tolerance < np.inf and not model.spec.dynare.static:
        return ""
    where = "at the steady state that is used"
    faults = _faults(model, model.theta)
    estimated = np.array([not parameter.fixed for parameter in model.spec.parameters])
    if not faults and estimated.any():
        where += ", once the estimated parameters move"
        # The steps differ, so that two parameters with the same value do not keep it.
        steps = _STEP * np.linspace(1, 2, len(estimated)) * estimated
        faults = _faults(model, model.theta - steps * np.where(model.theta, model.theta, -1))
    if not faults:
        return ""
    if len(faults) > _MAX_EQUATIONS:
        faults[_MAX_EQUATIONS:] = [f"and so are {len(faults) - _MAX_EQUATIONS} more"]
    return (
        f"Not every equation holds {where}: {'; '.join(faults)}. The solution leaves such "
        "constants out, so a drift is missing from forecasts, histories and the likelihood."
    )


def warn_of_residuals(model: "CompiledModel") -> None:
    """Give any `residual_warning`, on behalf of the public function that calls this one."""
    if model.residual_warning:
        warnings.warn(model.residual_warning, stacklevel=3)


def _faults(model: "CompiledModel", theta: Array) -> list[str]:
    """Describe each dynamic equation that the steady state does not solve at these parameters."""
    with suppress(SolutionError):
        linearisation = model.linearise(theta)
        residuals = model.steady_solver.dynamic_residuals(linearisation.steady)
        unsolved = model.lineariser.too_large(residuals, linearisation, DYNARE_TOLERANCE)
        names = list(model.symbolic.equations)
        return [
            f"{model.symbolic.label(names[row])} is off by {residuals[row]:.3g}"
            for row in np.flatnonzero(unsolved)
        ]
    return []
