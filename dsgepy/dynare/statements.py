"""Split a file into statements, and a statement into its parts.

As in Dynare, a statement that begins with a keyword or a declared name runs to its `;`. Any other
line is native MATLAB. Comments are replaced with blanks, so that every line keeps its number.
"""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from dsgepy.dynare.keywords import BLOCKS, COMMANDS, DECLARATIONS, SOLVING
from dsgepy.dynare.macros.text import Line
from dsgepy.language import characters
from dsgepy.spec.source_text import NAME, SourceText

MAX_STATEMENTS = 30_000  # in a file, counting the equations and the other items of blocks
MAX_STATEMENT_LENGTH = 200_000  # characters
MAX_CHARACTERS = 1_000_000  # in all statements together
MAX_BRACKET_DEPTH = 200

# Two kinds of statement have no keyword of their own, and are given these.
MATLAB = "matlab"  # a native MATLAB statement
ASSIGNMENT = "assignment"  # a statement that begins with a declared name

# The options of a command, or the tags of an equation, by name in lower case.
Options = Mapping[str, SourceText]

_KEYWORDS = COMMANDS | BLOCKS
_DEPTH_CHANGE = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}

_COMMENT = r"(?P<comment>//[^\n]*|%[^\n]*|/\*.*?\*/)|(?P<unclosed>/\*)"
# What may stand between statements. Plain MATLAB also has block comments, from %{ to %}.
_BLANK = re.compile(rf"[\s;\ufeff\x1a]+|{_COMMENT}", re.DOTALL)
_MATLAB_BLANK = re.compile(
    rf"%\{{[ \t]*\n(?:.*?^[ \t]*%\}}|.*)|{_BLANK.pattern}", re.DOTALL | re.MULTILINE
)
# The next three patterns match strings and LaTeX names whole, to pass over the marks inside them.
_DYNARE_TOKEN = re.compile(rf"{_COMMENT}|'[^']*'|\$[^$]*\$|(?P<semicolon>;)", re.DOTALL)
_MATLAB_TOKEN = re.compile(
    rf"{_COMMENT}"
    r"|(?P<continuation>\.\.\.[^\n]*\n)"
    r"|(?<![\w)\]}.'])'[^'\n]*(?:''[^'\n]*)*'"  # A quote straight after a value is a transpose.
    r'|"[^"\n]*"'
    r"|[][(){};,\n]",
    re.DOTALL,
)
_BRACKET_OR_COMMA = re.compile(r"""'[^']*'|"[^"\n]*"|\$[^$]*\$|[][(){},]""")
_FIRST_WORD = re.compile(rf"[ \t]*(?P<name>{NAME})(?P<equals>\s*=(?!=))?")
_NEXT_LINE = re.compile(rf"\n[ \t]*(?P<name>{NAME})(?P<equals>[ \t]*=(?!=))?")
# Outside strings and LaTeX names, a control character or a symbol that is not in ASCII is a fault.
_ODD_CHARACTER = re.compile(r"""'[^']*'|"[^"\n]*"|\$[^$]*\$|(?P<odd>[^\w\s -~])""")
_END = re.compile(r"end\s*;")


class Statement(NamedTuple):
    """A command, a block, an assignment or a native MATLAB statement.

    Attributes:
        keyword: Its first word in lower case, or else `MATLAB` or `ASSIGNMENT`.
        text: All of it, without the `;`. For a block, this is only the line that opens it.
        items: The statements inside a block.
    """

    keyword: str
    text: SourceText
    items: tuple[SourceText, ...] = ()

    def options_text(self) -> SourceText:
        """Return what stands in brackets after the keyword."""
        return bracketed(self.text.part(len(self.keyword))).inside

    def options(self) -> dict[str, SourceText]:
        """Return the options, by name in lower case. An option with no value maps to ""."""
        return parse_options(self.options_text())

    def after_options(self) -> SourceText:
        """Return what follows the keyword and its options, which is usually a list of names."""
        return bracketed(self.text.part(len(self.keyword))).after


class Bracketed(NamedTuple):
    """The text inside a pair of brackets, and the text after them."""

    inside: SourceText
    after: SourceText


class Assignment(NamedTuple):
    """The two sides of `name = value`."""

    name: str
    value: SourceText


class Scanner:
    """A cursor that moves through the lines of a file, one statement at a time."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self._text = "\n".join(line.text for line in lines) + "\n"
        self._places = [line.place for line in lines]
        self._offset = 0  # of the cursor in the text
        self._line = 0  # of the cursor, as an index into the places
        self._statement_count = 0
        self._character_count = 0

    def statements(self, declared: Container[str]) -> Iterator[Statement]:
        """Yield the statements of a .mod file.

        Args:
            declared: The names declared so far. The caller adds to it between statements.
        """
        while self._skip_blanks(_BLANK):
            first_word = _FIRST_WORD.match(self._text, self._offset)
            if not first_word:
                yield from self._read_matlab_line()
                continue
            name = first_word["name"]
            keyword = name.lower()
            assigns = first_word["equals"] is not None
            if name in declared and (assigns or keyword not in _KEYWORDS):
                yield Statement(ASSIGNMENT, self._read_to_semicolon())
            elif assigns and name != "Sigma_e":  # `Sigma_e = ...` is a command of Dynare's.
                yield from self._read_matlab_line()
            elif keyword == "verbatim":
                yield from self._read_verbatim()
            elif keyword in BLOCKS:
                yield self._read_block(keyword)
            elif keyword in COMMANDS:
                yield self._read_command(keyword, declared)
            else:
                yield from self._read_matlab_line()

    def matlab(self) -> Iterator[Statement]:
        """Yield the statements of a file that is all MATLAB."""
        while self._skip_blanks(_MATLAB_BLANK):
            yield from self._read_matlab_line()

    def _read_command(self, keyword: str, declared: Container[str]) -> Statement:
        """Read a command, and refuse one that runs on into an assignment or a block."""
        command = Statement(keyword, self._read_to_semicolon())
        if keyword in DECLARATIONS:  # Their lists are checked name by name.
            return command
        text = command.text
        end_of_options = len(text[: len(text) - len(command.after_options())].rstrip())
        for line in _NEXT_LINE.finditer(text, end_of_options):
            opens_block = line["name"].lower() in BLOCKS and line["name"] not in declared
            if line["equals"] or opens_block:
                raise text.error(f"a ';' is missing before {line['name']!r}.", line.end())
        return command

    def _read_header(self, keyword: str) -> SourceText:
        """Read the line that opens a block. With no ';', it would take in the first item."""
        header = self._read_to_semicolon()
        extra = Statement(keyword, header).after_options()
        if extra:
            raise extra.error(f"a ';' is missing after {keyword}.")
        return header

    def _read_block(self, keyword: str) -> Statement:
        header = self._read_header(keyword)
        items: list[SourceText] = []
        while self._skip_blanks(_BLANK):
            item = self._read_to_semicolon()
            if item.lower() == "end":
                return Statement(keyword, header, tuple(items))
            if re.search(r"\s[Ee][Nn][Dd]$", item[-4:]):
                raise item.error("a ';' is missing before 'end'.", len(item))
            items.append(item)
        raise header.error(f"this {keyword} block has no 'end;'.")

    def _read_verbatim(self) -> Iterator[Statement]:
        """Yield the contents of a `verbatim` block as MATLAB statements."""
        header = self._read_header("verbatim")
        while self._skip_blanks(_MATLAB_BLANK):
            end = _END.match(self._text, self._offset)
            if end:
                self._move_to(end.end())
                return
            yield from self._read_matlab_line()
        raise header.error("this verbatim block has no 'end;'.")

    def _read_to_semicolon(self) -> SourceText:
        comments = []
        for token in _DYNARE_TOKEN.finditer(self._text, self._offset):
            self._refuse_unclosed_comment(token)
            if token["comment"]:
                comments.append(token.span())
            elif token["semicolon"]:
                text = self._read_to(token.start(), comments)
                _refuse_odd_character(text)
                return text
        place = self._places[self._line]
        _refuse_odd_character(self._read_to(len(self._text) - 1, comments))
        raise ValueError(f"{place}: this statement has no ';' at its end.")

    def _read_matlab_line(self) -> Iterator[Statement]:
        """Yield the statements of one line, which goes on to the next inside a matrix."""
        comments = []
        depth = 0
        for token in _MATLAB_TOKEN.finditer(self._text, self._offset):
            self._refuse_unclosed_comment(token)
            mark = token[0]
            if token["comment"] or token["continuation"]:
                comments.append(token.span())
            elif mark in _DEPTH_CHANGE:
                depth = max(0, depth + _DEPTH_CHANGE[mark])
            elif mark in (";", ",", "\n") and (depth == 0 or self._ends_open_brackets(token)):
                text = self._read_to(token.start(), comments)
                if text:
                    yield Statement(MATLAB, text)
                if mark == "\n":
                    return
                comments = []
        text = self._read_to(len(self._text) - 1, comments)
        if text:
            yield Statement(MATLAB, text)

    def _ends_open_brackets(self, separator: re.Match[str]) -> bool:
        """Tell whether the file ends here, or the next line begins with a keyword of Dynare's."""
        if separator.end() == len(self._text):
            return True
        if separator[0] != "\n":
            return False
        next_word = _FIRST_WORD.match(self._text, separator.end())
        return next_word is not None and next_word["name"].lower() in _KEYWORDS

    def _read_to(self, stop: int, comments: list[tuple[int, int]]) -> SourceText:
        """Return the text from the cursor to `stop`, and move past the separator that is there.

        Args:
            stop: The offset at which the statement ends.
            comments: The start and end of each comment in it. Only their line breaks are kept,
                except that MATLAB's continuation `...` joins its line to the next.
        """
        pieces = []
        joined = set()  # the lines that continue the one before, counted from the cursor's
        lines = 0
        offset = self._offset
        for start, end in comments:
            lines += self._text.count("\n", offset, min(end, stop))
            line_breaks = self._text.count("\n", start, min(end, stop))
            if self._text.startswith("...", start):
                joined.add(lines)
                line_breaks = 0
            pieces += [self._text[offset:start], " " + "\n" * line_breaks]
            offset = end
        pieces.append(self._text[offset:stop])
        text = "".join(pieces)

        place = self._places[min(self._line, len(self._places) - 1)]
        self._check_limits(text, place)
        places = self._places[self._line : self._line + text.count("\n") + len(joined) + 1]
        places = [line_place for i, line_place in enumerate(places) if i not in joined] or [place]
        self._move_to(stop + 1)
        return SourceText.of(text, places).part()

    def _check_limits(self, text: str, place: str) -> None:
        """Count one more statement, and refuse it if it takes the file past a limit."""
        self._statement_count += 1
        self._character_count += len(text)
        if self._statement_count > MAX_STATEMENTS:
            raise ValueError(f"{place}: a file may have at most {MAX_STATEMENTS:,} statements.")
        if len(text) > MAX_STATEMENT_LENGTH:
            raise ValueError(
                f"{place}: a statement may have at most {MAX_STATEMENT_LENGTH:,} characters."
            )
        if self._character_count > MAX_CHARACTERS:
            raise ValueError(
                f"{place}: a file's statements may have at most {MAX_CHARACTERS:,} "
                "characters in all."
            )
        if text.count("(") > MAX_BRACKET_DEPTH and _greatest_depth(text) > MAX_BRACKET_DEPTH:
            raise ValueError(f"{place}: brackets may be nested at most {MAX_BRACKET_DEPTH} deep.")

    def _skip_blanks(self, pattern: re.Pattern[str]) -> bool:
        """Move past blanks and comments, and tell whether any text is left."""
        while True:
            blank = pattern.match(self._text, self._offset)
            if not blank:
                return self._offset < len(self._text)
            self._refuse_unclosed_comment(blank)
            self._move_to(blank.end())

    def _move_to(self, offset: int) -> None:
        self._line += self._text.count("\n", self._offset, offset)
        self._offset = offset

    def _refuse_unclosed_comment(self, token: re.Match[str]) -> None:
        if token["unclosed"]:
            line = self._line + self._text.count("\n", self._offset, token.start())
            raise ValueError(f"{self._places[line]}: this comment has no '*/' at its end.")


def model_command_index(statements: Sequence[Statement]) -> int:
    """Find the command at which the model is taken. With none, return the number of statements.

    It is the first `estimation`, or else the first `calib_smoother`, or else the first command that
    solves the model.
    """
    for commands in ({"estimation"}, {"calib_smoother"}, SOLVING):
        for index, statement in enumerate(statements):
            if statement.keyword in commands:
                return index
    return len(statements)


def bracketed(text: SourceText, opening: str = "(") -> Bracketed:
    """Split off the brackets that a text begins with. If it has none, `inside` is empty."""
    if not text.startswith(opening):
        return Bracketed(inside=text.part(0, 0), after=text)
    depth = 0
    for token in _BRACKET_OR_COMMA.finditer(text):
        depth += _DEPTH_CHANGE.get(token[0], 0)
        if depth == 0:
            return Bracketed(inside=text.part(1, token.start()), after=text.part(token.end()))
    raise text.error(f"this {opening!r} is never closed.")


def split_fields(text: SourceText) -> list[SourceText]:
    """Split a text at the commas that stand outside all brackets and quotes."""
    fields: list[SourceText] = []
    depth = 0
    start = 0
    for token in _BRACKET_OR_COMMA.finditer(text):
        depth += _DEPTH_CHANGE.get(token[0], 0)
        if token[0] == "," and depth == 0:
            if len(fields) > 1000:
                raise text.error("this list has more than 1,000 entries.")
            fields.append(text.part(start, token.start()))
            start = token.end()
    return [*fields, text.part(start)]


def parse_options(text: SourceText) -> dict[str, SourceText]:
    """Read a list such as `a=1, B='x', c` as `{"a": "1", "b": "x", "c": ""}`."""
    return dict(option_list(text))


def option_list(text: SourceText) -> list[tuple[str, SourceText]]:
    """Read a list of options as pairs of a name and a value, in order and with any repeats."""
    options = []
    for field in split_fields(text):
        if not field:
            continue
        name, _, after_equals = field.partition("=")
        value = field.part(len(field) - len(after_equals))
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        options.append((name.strip().lower(), value.part(1, -1) if is_quoted else value))
    return options


def assignment(text: SourceText) -> Assignment | None:
    """Split `name = value` into its two sides. Return None for any other text."""
    first_word = _FIRST_WORD.match(text)
    if not first_word or not first_word["equals"]:
        return None
    return Assignment(first_word["name"], text.part(first_word.end()))


def _refuse_odd_character(text: SourceText) -> None:
    """Name a character that has no place in Dynare's statements, such as a full-width ';'."""
    for match in _ODD_CHARACTER.finditer(text):
        if match["odd"]:
            message = f"did not expect {match[0]!r}.{characters.hint(match[0])}"
            raise text.error(message, match.start())


def _greatest_depth(text: str) -> int:
    """Return how deeply the round brackets of a text are nested."""
    depth = 0
    greatest = 0
    for bracket in re.findall(r"[()]", text):
        depth += _DEPTH_CHANGE[bracket]
        greatest = max(greatest, depth)
    return greatest
