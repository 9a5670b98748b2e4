"""Decide which statements run, given the MATLAB conditions and loops around them."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

from dsgepy.dynare.keywords import SOLVING
from dsgepy.dynare.matlab import Matlab
from dsgepy.dynare.statements import ASSIGNMENT, MATLAB, Statement, assignment, bracketed
from dsgepy.dynare.values import Unknown
from dsgepy.spec.source_text import SourceText

_CONTROL_WORD = re.compile(
    r"(?P<opens>if|for|parfor|while|switch|try)\b(?!\s*=[^=])"
    r"|(?P<branches>elseif|else)\b"
    r"|(?P<closes>end|endif|endfor|endwhile|endswitch|end_try_catch)$"
)
_SET_VALUES = {MATLAB, ASSIGNMENT, "shocks", "initval", "endval"}
_MAX_SOLVING_LOOPS = 19  # nested loops around one solving command whose first iteration runs


@dataclass
class _Block:
    """An `if`, a loop or the like whose `end` has not been reached.

    Attributes:
        runs: Whether the statements of the current branch may run.
        unresolved: None if they are sure to. Otherwise, the value of whatever they assign.
        finished: Whether no further branch can run, because an earlier one was taken or because
            the whole block is skipped.
        repeats_from: For a loop of which only the first iteration runs, the index of its `for`.
    """

    runs: bool
    unresolved: Unknown | None = None
    finished: bool = False
    repeats_from: int | None = None

    def enter_branch(self, word: str, condition: SourceText, matlab: Matlab) -> None:
        """Begin the branch after an `if`, `elseif` or `else`."""
        if self.finished:
            self.runs = False
            return
        holds = True if word == "else" else matlab.condition(condition)
        if holds is None:
            self.runs = True
            self.mark_unresolved(word, condition)
        else:
            self.runs = holds
            self.finished = holds

    def mark_unresolved(self, word: str, header: SourceText) -> None:
        """Record that it cannot be told whether, or how often, the block's statements run."""
        if self.unresolved is None:
            self.unresolved = Unknown(
                f"{header.place}: the model rests on what this {word!r} does, "
                "which cannot be followed."
            )


def statements_to_run(
    statements: Sequence[Statement], matlab: Matlab
) -> Iterator[tuple[Statement, Unknown | None]]:
    """Yield the statements that may run, and leave out the branches that surely do not.

    The caller must run each statement before it takes the next, as conditions are evaluated on the
    way. Of a `for` loop that solves the model, the first iteration runs. Whatever the later ones
    may set then becomes unknown. No other loop is followed.

    Yields:
        A statement, and None if it is sure to run. If that cannot be told, the second item is the
        `Unknown` that becomes the value of whatever the statement assigns.
    """
    return _walk(statements, matlab, _solving_loops(statements))


def _walk(
    statements: Sequence[Statement], matlab: Matlab, solving_loops: Container[int]
) -> Iterator[tuple[Statement, Unknown | None]]:
    """Do the work of `statements_to_run`, with the first iteration of each of `solving_loops`."""
    blocks = [_Block(runs=True)]  # the whole file, and then the open blocks
    for index, statement in enumerate(statements):
        control = _control_word(statement)
        if control is None:
            if blocks[-1].runs and statement.text:
                yield statement, blocks[-1].unresolved
            continue

        if control["opens"]:
            outer = blocks[-1]
            blocks.append(_Block(outer.runs, outer.unresolved, finished=not outer.runs))
        if len(blocks) == 1:  # This `end` or `else` belongs to no block.
            continue
        if control["closes"]:
            start = blocks.pop().repeats_from
            if start is not None:
                yield from _later_iterations(statements[start:index], matlab)
            continue

        block = blocks[-1]
        word = control[0]
        header = statement.text.part(control.end())
        if word in ("if", "elseif", "else"):
            block.enter_branch(word, header, matlab)
        else:
            loop = None
            if index in solving_loops:
                loop = assignment(bracketed(header).inside or header)
            if loop and block.runs:
                matlab.values[loop.name], has_more = matlab.first_loop_value(loop.value)
                if has_more:
                    block.repeats_from = index
                continue
            block.mark_unresolved(word, header)

        # A statement may follow on the same line, after `else` or after an unresolved condition.
        may_hold_statement = word == "else" or block.unresolved is not None
        if may_hold_statement and block.runs and header:
            yield Statement(MATLAB, header), block.unresolved


def _later_iterations(
    loop: Sequence[Statement], matlab: Matlab
) -> Iterator[tuple[Statement, Unknown | None]]:
    """Yield again, now as unresolved, the statements of a loop that set values or solve."""
    for statement, unresolved in _walk(loop, matlab, solving_loops=()):
        if statement.keyword in _SET_VALUES or statement.keyword in SOLVING:
            yield statement, unresolved


def _control_word(statement: Statement) -> re.Match[str] | None:
    """Match the word with which a MATLAB statement opens, continues or closes a block."""
    if statement.keyword != MATLAB:
        return None
    return _CONTROL_WORD.match(statement.text)


def _solving_loops(statements: Sequence[Statement]) -> set[int]:
    """Find the `for` loops around a solving command, with only such loops between, by index."""
    solving_loops = set()
    open_blocks: list[tuple[int, str]] = []  # the index and the first word of each
    for index, statement in enumerate(statements):
        control = _control_word(statement)
        if control and control["opens"]:
            open_blocks.append((index, control[0]))
        elif control and control["closes"] and open_blocks:
            open_blocks.pop()
        elif statement.keyword in SOLVING:
            for start, word in reversed(open_blocks[-_MAX_SOLVING_LOOPS:]):
                if word != "for":
                    break
                solving_loops.add(start)
    return solving_loops
