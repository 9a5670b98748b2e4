"""Find the MATLAB files that a .mod file calls from its own folder.

A plain script is followed as if its statements stood in the .mod file. A function is never
followed, so one that may change the model is refused.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from dsgepy.dynare import macros
from dsgepy.dynare.keywords import SOLVING
from dsgepy.dynare.omissions import Omissions, quoted
from dsgepy.dynare.statements import MATLAB, Scanner, Statement, model_command_index
from dsgepy.spec.source_text import NAME, SourceText

_MAX_FILES = 50
_MAX_CALL_LENGTH = 200

# A script is called as `run name`, `run('name.m')`, `name` or `name()`.
_SCRIPT_CALL = re.compile(rf"""run[\s('"]+({NAME})(?:\.m)?[\s)'"]*|({NAME})\s*(?:\(\s*\))?""")
_DEFINES_FUNCTION = re.compile(r"^[ \t]*function\b", re.MULTILINE)
_MAY_SET_THE_MODEL = re.compile(r"\b(set_param_value|assignin|evalin)\b|\bglobal\b[^\n]*\bM_\b")


def with_scripts(
    statements: Sequence[Statement], folder: Path, omissions: Omissions
) -> list[Statement]:
    """Put a script's statements in the place of each call that comes before the model is taken.

    Raises:
        ValueError: A call before the first solution cannot be followed. A later one is recorded
            in `omissions` instead.
    """
    scripts = _Scripts(folder)
    stop = model_command_index(statements)
    waiting = list(reversed(statements[:stop]))
    expanded = []
    solved = False
    while waiting:
        statement = waiting.pop()
        solved = solved or statement.keyword in SOLVING
        script = None
        try:
            if statement.keyword == MATLAB:
                script = scripts.called(statement.text)
        except ValueError:
            if not solved:
                raise
            omissions.differences.append(f"{quoted(statement.text)}, which may set the model")
        if script is None:
            expanded.append(statement)
        else:
            waiting += reversed(script)
    return [*expanded, *statements[stop:]]


class _Scripts:
    """The .m files in the folder of a .mod file."""

    def __init__(self, folder: Path) -> None:
        self._paths = {path.stem: path for path in folder.glob("*.m")}
        self._files_read = 0

    def called(self, text: SourceText) -> list[Statement] | None:
        """Return the statements of the script that a statement calls, or None if it calls none.

        Raises:
            ValueError: It calls a function that may change the model or a script that returns
                early, or too many files have been called.
        """
        call = _SCRIPT_CALL.fullmatch(text) if len(text) < _MAX_CALL_LENGTH else None
        for name in dict.fromkeys(text.names()):
            if name not in self._paths:
                continue
            self._files_read += 1
            if self._files_read > _MAX_FILES:
                raise text.error(f"a file may call at most {_MAX_FILES} MATLAB files.")
            path = self._paths[name]
            code = macros.read_text(path)
            if not _DEFINES_FUNCTION.search(code):
                if call and name in call.groups():
                    return _script_statements(code, path)
            elif _MAY_SET_THE_MODEL.search(code) and re.search(rf"\b{name}\s*(\(|$)", text):
                raise text.error(
                    f"{path.name} is a MATLAB function that may set the model, "
                    "and cannot be called."
                )
        return None


def _script_statements(code: str, path: Path) -> list[Statement]:
    """Split a script into statements. Only the last may be a `return`, which is dropped."""
    lines = [
        macros.Line(line, f"{path}, line {number}")
        for number, line in enumerate(code.split("\n"), 1)
    ]
    statements = list(Scanner(lines).matlab())
    for statement in statements[:-1]:
        if statement.text == "return":
            raise statement.text.error("a script that returns early cannot be followed.")
    return [statement for statement in statements if statement.text != "return"]
