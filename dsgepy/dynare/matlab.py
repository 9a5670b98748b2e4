"""Follow the simple MATLAB in a .mod file: assignments, conditions and `load`.

Any other statement is skipped, and what it may assign becomes unknown. So the model never takes a
stale value.

An expression that is also valid in Dynare's notation is evaluated as Dynare's statements are, by
`values.evaluate`. It then has the model's functions, and gives the same number on either kind of
line. All syntax that is MATLAB's alone is read by `observables.readers.matlab`.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsgepy.dynare.macros.text import read_text
from dsgepy.dynare.statements import assignment, bracketed
from dsgepy.dynare.values import Known, Unknown, Value, evaluate
from dsgepy.spec.source_text import NAME, SourceText

if TYPE_CHECKING:
    from observables.readers.matlab import Workspace

_MAX_STEPS = 30_000  # A step is the evaluation of one expression.
_MAX_LOADS = 100
_MAX_CONDITION_LENGTH = 500  # A longer condition is not split into its operands.

# A quote that directly follows a value is a transpose.
_STRING = re.compile(r"""(?<![\w)\]}.'])'[^'\n]*'|"[^"\n]*\"""")
_ASSIGNMENT_TARGET = re.compile(
    rf"(?:\[([^][=]*)\]|\b({NAME})(?:[.({{].*)?)"  # [a, b], or a name with any index or field
    r"\s*(?:[-+*/^]?(?<![<>~!=])=(?!=)|\+\+|--)"  # =, += and the like, ++ or --
)
# Any other word by itself may be a script in another folder, which may set anything.
_HARMLESS_COMMANDS = set(
    "clc clear clf close figure hold tic toc format more pause grid box axis legend drawnow "
    "return break continue catch otherwise isoctave".split()
)


class Matlab:
    """MATLAB's variables, as the MATLAB lines of a .mod file set them.

    Args:
        folder: The folder of the .mod file, in which `load` looks.

    Attributes:
        values: The variables, by name.
        skipped: The file and line of each statement that was not followed.
    """

    def __init__(self, folder: Path) -> None:
        self.values: dict[str, Value] = {}
        self.skipped: set[str] = set()
        self._folder = folder
        self._loads = 0
        self._steps = 0.0
        self._workspace: Workspace | None = None

    def run(self, text: SourceText, unresolved: Unknown | None) -> bool:
        """Follow one statement, or skip it.

        Args:
            text: The statement.
            unresolved: Why it is unknown whether the statement runs, or None if it does run.
                Whatever the statement assigns takes this as its value.

        Returns:
            Whether it was skipped and may have set anything, as `eval` or an unknown script may.
        """
        sides = assignment(text)
        if sides:
            name, expression = sides
            self.values[name] = unresolved or self.value(expression)
            if isinstance(self.values[name], Unknown):
                self.skipped.add(text.place)
            return False
        if text.names()[:1] == ["load"] and not unresolved and self._load(text):
            return False
        may_set_anything = self.may_set_anything(text)
        self.skipped.add(text.place)
        self.forget(text, everything=may_set_anything)
        return may_set_anything

    def forget(self, text: SourceText, everything: bool = False) -> None:
        """Make unknown the variables that a skipped statement may assign, or else all of them."""
        names = list(self.values) if everything else _possible_targets(text)
        self._count_steps(text, len(names) / 100)
        self.values.update(dict.fromkeys(names, _not_followed(text)))

    def value(self, text: SourceText) -> Value:
        """Evaluate an expression, which may be a matrix."""
        self._count_steps(text, 1)
        if text in self.values:
            return self.values[text]
        try:
            value = evaluate(_in_dynare_notation(text), self.values)
        except ValueError:
            value = _not_followed(text)
        if isinstance(value, Known):
            return value
        matrix = self._evaluate_matrix(text)
        return value if matrix is None else matrix

    def condition(self, text: SourceText) -> bool | None:
        """Return whether the condition of an `if` holds, or None if that is unknown."""
        if text.startswith("(") and text.count("(") == text.count(")"):
            inside, after = bracketed(text)
            if not after:
                text = inside
        if len(text) >= _MAX_CONDITION_LENGTH or not re.search("[&|]", text):
            return self._holds(text)
        from observables.readers.matlab import evaluate_condition

        return evaluate_condition(text, lambda start, stop: self._holds(text.part(start, stop)))

    def first_loop_value(self, text: SourceText) -> tuple[Value, bool]:
        """Return the first column, which `for i = text` gives to `i`, and whether more may come."""
        value = self.value(text)
        if isinstance(value, Unknown) or not value.numbers.size:
            return _not_followed(text), True
        return Known(value.numbers[:, :1]), value.numbers.shape[1] > 1

    def _holds(self, text: SourceText) -> bool | None:
        """Return whether an expression is nonzero, or None if it is unknown, NaN or no scalar."""
        negated = bool(re.fullmatch(rf"[~!]\s*{NAME}", text))
        value = self.value(text.part(1) if negated else text.part())
        if isinstance(value, Unknown) or value.numbers.size != 1 or np.isnan(value.number):
            return None
        return value.number == 0 if negated else value.number != 0

    def _evaluate_matrix(self, text: SourceText) -> Known | None:
        """Evaluate an expression as a data script would, or return None if that fails."""
        from observables.readers.matlab import Workspace

        if self._workspace is None:
            self._workspace = Workspace(text.place)
        self._workspace.variables = {}
        inputs: set[str] = set()
        for name in text.names():
            value = self.values.get(name)
            if isinstance(value, Unknown):
                return None
            if value is not None:
                self._workspace.variables[name] = value.numbers
                inputs |= value.inputs
        try:
            result = self._workspace.evaluate(text)
        except ValueError:
            return None
        if not isinstance(result, np.ndarray):
            return None
        return Known(result.astype(np.float64), frozenset(inputs))

    def _load(self, text: SourceText) -> bool:
        """Follow a `load` statement, and return whether its file could be read."""
        variables = self._loaded_variables(text)
        if variables is None:
            return False
        for name, array in variables.items():
            if isinstance(array, np.ndarray) and array.ndim <= 2 and array.dtype.kind in "fiub":
                self.values[name] = Known(np.atleast_2d(np.asarray(array, dtype=np.float64)))
            else:
                self.values[name] = _not_followed(text)
        return True

    def _loaded_variables(self, text: SourceText) -> Mapping[str, object] | None:
        """Return the variables that a `load` statement reads, or None if it cannot be followed."""
        words = re.findall(r"[^\s(),'\"]+", text[len("load") :])
        if not words:
            return None
        filename, *names = words
        filename_is_computed = "(" in text and not re.search(r"\(\s*['\"][^'\"]+['\"]\s*[,)]", text)
        if filename_is_computed or not all(name.isidentifier() for name in names):
            return None
        self._loads += 1
        path = self._folder / filename
        if not path.suffix:
            path = path.with_name(f"{path.name}.mat")
        try:
            if self._loads > _MAX_LOADS or not path.is_file():
                return None
            return _read_variables(path, names)
        except (OSError, ValueError):
            return None

    def may_set_anything(self, text: SourceText) -> bool:
        """Return whether a statement may assign variables that it does not name."""
        words = text.names()
        if "eval" in words or words[:1] in (["load"], ["run"], ["assignin"]):
            return True
        return text.isidentifier() and text not in _HARMLESS_COMMANDS and text not in self.values

    def _count_steps(self, text: SourceText, steps: float) -> None:
        self._steps += steps
        if self._steps > _MAX_STEPS:
            raise text.error(f"the file's MATLAB takes more than {_MAX_STEPS:,} steps.")


def without_strings(text: str) -> str:
    """Leave out the quoted strings of a MATLAB statement."""
    return _STRING.sub("", text)


def _not_followed(text: SourceText) -> Unknown:
    """Return the value of whatever depends on MATLAB that cannot be followed."""
    shown = " ".join(text[:60].split())
    return Unknown(
        f"{text.place}: the model needs a value from {shown!r}, "
        "which is MATLAB that cannot be followed."
    )


def _in_dynare_notation(text: SourceText) -> SourceText:
    """Respell `~=`, and the elementwise operators, which on scalars are the plain ones."""
    respelled = re.sub(r"\.([*/^])", r"\1", text).replace("~=", "!=")
    return SourceText.of(respelled, text.places)


def _possible_targets(text: SourceText) -> list[str]:
    """Return the names that a statement seems to assign, perhaps with repeats."""
    code = without_strings(text[:1000])
    if "=" in code:
        left_side = code[: code.rfind("=") + 2]  # One more character tells '=' from '=='.
    else:
        left_side = code[-70:]  # It may end in '++' or '--'.
    names = []
    for name_list, single_name in _ASSIGNMENT_TARGET.findall(left_side):
        names += re.findall(NAME, name_list or single_name)
    # The last word before an '=' counts too, as a statement may follow a condition on its line.
    return names + re.findall(rf"\b({NAME})\s*=(?!=)", code)


def _read_variables(path: Path, names: list[str]) -> Mapping[str, object]:
    """Read these variables of a .mat file, or all if none is named, or a text file's one matrix."""
    from observables.readers import read_mat

    if path.suffix.lower() == ".mat":
        return {name: value for name, value in read_mat(path).items() if not names or name in names}
    lines = read_text(path).replace(",", " ").replace(";", " ").splitlines()
    rows = [line for line in lines if line.strip()]
    if not rows:
        raise ValueError(f"{path} is empty.")
    return {path.stem: np.loadtxt(rows, comments="%", ndmin=2)}
