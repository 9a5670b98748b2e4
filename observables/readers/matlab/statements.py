"""Follow the statements of a .m data file in order, to find the variables that it sets.

An assignment that cannot be followed leaves its variable unknown, which matters only if a series
depends on it. Any other statement that might change a variable is refused.
"""

import os
import re
from pathlib import Path

import numpy as np

from observables.readers.mat_file import read_mat
from observables.readers.matlab import arrays
from observables.readers.matlab.expressions import UnknownValueError, Value, Workspace
from observables.readers.matlab.grammar import parse, parse_condition
from observables.readers.matlab.tokens import (
    CLOSING_BRACKETS,
    END_KEYWORDS,
    KEYWORDS,
    OPENING_BRACKETS,
    Token,
    split_statements,
)
from observables.readers.sheets import TooLargeError, check_limit, decode, read_bytes
from observables.text import drop_invisible

MAX_SCRIPT_BYTES = 5_000_000  # of a script and the text files that it loads, together

# Each file counts for this much more than its size, which bounds the number of small ones.
_BYTES_PER_TEXT_FILE = 1000
_CELLS_PER_MAT_FILE = 100_000

_BLOCK_KEYWORDS = ("if", "for", "parfor", "while", "switch", "try")
_HARMLESS_COMMANDS = set(
    "addpath axis bar box clc clf close datetick disp display error figure format fprintf grid "
    "hold legend more pause plot print save saveas set subplot tic title toc warning who whos "
    "xlabel xlim ylabel ylim".split()
)
_MAY_SET_ANY_VARIABLE = {"eval", "evalc", "evalin", "assignin", "feval", "run", "source"}
_WIDE_SPACES = re.compile(r"[\xa0\u2000-\u200a\u202f\u205f\u3000]")  # Pasted text may have them.
_ADVICE = "Run the file in MATLAB or Octave, and save its series as a .mat file."


def read_m(path: Path) -> dict[str, Value | UnknownValueError]:
    """Return the variables that a script sets. An error stands in for a value that is unknown.

    Raises:
        ValueError: A statement might change any variable, or the script is malformed or too large.
    """
    script = _Script(path)
    line = 0
    for line, tokens in split_statements(script.read_text(path), str(path)):
        location = f"{path}, line {line}"
        try:
            script.follow(tokens, location)
        except TooLargeError:
            raise
        except (ValueError, OSError) as error:
            raise ValueError(f"{location}: {str(error).rstrip('.')}. {_ADVICE}") from None
    if script.open_blocks:
        raise ValueError(f"{path}, line {line}: an 'end' is missing.")
    return script.workspace.variables


class _Script:
    """The state of a script as its statements are followed.

    Attributes:
        workspace: The variables so far.
        open_blocks: The number of loops and conditions around the present statement. Assignments
            within them are not followed.
    """

    def __init__(self, path: Path) -> None:
        self.workspace = Workspace(str(path))
        self.open_blocks = 0
        self._path = path
        self._bytes_read = 0

    def read_text(self, path: Path) -> str:
        """Read the script or a file that it loads, with Unix line ends and plain spaces."""
        content = read_bytes(path)
        self._bytes_read += len(content) + _BYTES_PER_TEXT_FILE
        check_limit(str(self._path), self._bytes_read, MAX_SCRIPT_BYTES, "bytes of text")
        text = drop_invisible(decode(content, str(path)))
        return re.sub(r"\r\n?", "\n", _WIDE_SPACES.sub(" ", text))

    def follow(self, tokens: list[Token], location: str) -> None:
        """Apply one statement to the workspace. `location` is its file and line."""
        self._refuse_hidden_assignments(tokens)
        word = tokens[0].text if tokens[0].kind == "NAME" else ""
        equals = _assignment_index(tokens)
        if word in KEYWORDS or word in END_KEYWORDS:
            self._follow_keyword(word, tokens[1:], location)
        elif equals:
            self._assign(tokens[:equals], tokens[equals + 1 :], location)
        elif word in self.workspace.variables:
            parse(tokens)  # An expression only displays a value, so a check of syntax is enough.
        elif word == "load" and not self.open_blocks:
            self._load(_string_arguments(tokens))
        elif word in ("clear", "clearvars") and not self.open_blocks:
            self._clear(_string_arguments(tokens))
        elif word not in _HARMLESS_COMMANDS:
            raise ValueError(
                f"{tokens[0].text[:30]!r} starts a statement that is not followed, "
                "and may change a series"
            )

    def _refuse_hidden_assignments(self, tokens: list[Token]) -> None:
        """Refuse `eval` and the like, unless the script has a variable of that name."""
        assigned = tokens[0].text if _starts_with_assignment(tokens) else None
        for token in tokens:
            if token.kind != "NAME" or token.text not in _MAY_SET_ANY_VARIABLE:
                continue
            if token.text not in self.workspace.variables and token.text != assigned:
                raise ValueError(f"{token.text}() may change any series")

    def _follow_keyword(self, keyword: str, rest: list[Token], location: str) -> None:
        """Open or close a block, and check what follows the keyword on its line."""
        if keyword == "function":
            raise ValueError("a data file must be a plain script, with no function")
        if keyword in _BLOCK_KEYWORDS:
            self.open_blocks += 1
        elif keyword in END_KEYWORDS:
            if not self.open_blocks:
                raise ValueError(f"this '{keyword}' closes nothing")
            self.open_blocks -= 1
        if keyword in ("for", "parfor") and _starts_with_assignment(rest):
            self._assign(rest[:1], [], location)  # The loop's variable becomes unknown.
            rest = rest[2:]
        if not rest:
            return
        if keyword in ("else", "otherwise", "try") and rest[0].text not in KEYWORDS:
            self.follow(rest, location)
        else:
            parse_condition(rest)  # It must be one expression, with no statement after it.

    def _assign(self, target: list[Token], source: list[Token], location: str) -> None:
        """Follow `target = source`, or else make the target's variables unknown."""
        if "=" in _kinds(source):
            raise ValueError("it has more than one '='")
        result: Value | UnknownValueError
        try:
            result = self._assigned_value(target, source)
        except TooLargeError:
            raise
        except UnknownValueError as error:
            result = error
        except ValueError as error:
            reason = str(error).rstrip(".")
            result = UnknownValueError(f"{location}: this statement cannot be followed: {reason}.")
        for name in _assigned_names(target):
            self.workspace.variables[name] = result

    def _assigned_value(self, target: list[Token], source: list[Token]) -> Value:
        """Evaluate the right side, or raise a ValueError if the assignment is not a plain one."""
        if self.open_blocks:
            raise ValueError("it stands in a loop or a condition")
        if target[0].kind == "[":
            raise ValueError("a function with several results is not supported")
        if _kinds(target) != ["NAME"]:
            raise ValueError("only a plain name may stand before '='")
        if _kinds(source) == ["NAME", "(", "STRING", ")"] and source[0].text == "load":
            return self._read_numbers(self._find_file(source[2].text))
        return self.workspace.evaluate_tokens(source)

    def _load(self, arguments: list[str]) -> None:
        """Follow `load`. A text file becomes one variable, which is named after the file."""
        filenames = [argument for argument in arguments if argument not in ("-ascii", "-mat")]
        if len(filenames) != 1:
            raise ValueError("'load' is followed only with the name of one file")
        path = self._find_file(filenames[0])
        is_mat = path.suffix.lower() == ".mat" or "-mat" in arguments
        if is_mat and "-ascii" not in arguments:
            variables = read_mat(path)
            cells = sum(np.size(value) for value in variables.values())
            self.workspace.count_cells(_CELLS_PER_MAT_FILE + cells)
            self.workspace.variables.update(variables)
        else:
            name = re.sub(r"\W", "_", path.stem)
            if not name[:1].isalpha():
                name = f"X{name}"
            self.workspace.variables[name] = self._read_numbers(path)

    def _clear(self, names: list[str]) -> None:
        variables = self.workspace.variables
        if variables and not all(re.fullmatch(r"\w+|-all", name) for name in names):
            raise ValueError("'clear' is followed only with plain names")
        if names in ([], ["all"], ["-all"], ["variables"]):
            variables.clear()
        for name in names:
            variables.pop(name, None)

    def _find_file(self, name: str) -> Path:
        """Find a file from the script's folder. With no extension, `name.mat` is tried first."""
        path = self._path.parent / name.replace("\\", "/")
        candidates = [path] if path.suffix else [path.parent / f"{path.name}.mat", path]
        for candidate in candidates:
            if os.path.isfile(candidate):
                return candidate
        raise ValueError(f"there is no file {name[:200]!r} beside it to load")

    def _read_numbers(self, path: Path) -> np.ndarray:
        """Read a text file of numbers, which may have comments, as a matrix."""
        if path.suffix.lower() == ".mat":
            raise ValueError(f"write 'load {path.name}' by itself, as a struct is not supported")
        try:
            return arrays.literal(re.sub("[%#].*", "", self.read_text(path)))
        except TooLargeError:
            raise
        except ValueError:
            raise ValueError(f"{path.name} must hold only numbers, as many in each row") from None


def _kinds(tokens: list[Token]) -> list[str]:
    return [token.kind for token in tokens]


def _starts_with_assignment(tokens: list[Token]) -> bool:
    return _kinds(tokens[:2]) == ["NAME", "="]


def _assignment_index(tokens: list[Token]) -> int:
    """Return the index of the first '=' outside all brackets, or 0 if there is none."""
    depth = 0
    for index, token in enumerate(tokens):
        if token.kind in OPENING_BRACKETS:
            depth += 1
        elif token.kind in CLOSING_BRACKETS:
            depth -= 1
        elif token.kind == "=" and not depth:
            return index
    return 0


def _assigned_names(target: list[Token]) -> list[str]:
    """Return the variables that the left side of an assignment may change."""
    if target[0].kind == "NAME":
        return [target[0].text]
    if target[0].kind == "[":
        return [token.text for token in target if token.kind == "NAME"]
    raise ValueError("no name stands before '='")


def _string_arguments(call: list[Token]) -> list[str]:
    """Return the arguments of a call, which must all be strings."""
    if set(_kinds(call[1:])) - {"(", ")", ",", "STRING"}:
        raise ValueError(f"'{call[0].text}' is followed only with names that are written out")
    return [token.text for token in call if token.kind == "STRING"]
