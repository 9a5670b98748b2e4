"""Keep the record of the parts of a .mod file that are not used, and word it for the user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from dsgepy.spec.containers import counted
from dsgepy.spec.source_text import SourceText

_MAX_NAMES = 12  # in one item


@dataclass
class Omissions:
    """Descriptions of what was passed over. An item may be added more than once.

    Attributes:
        differences: What may make Dynare's numbers differ, with what is done here in brackets.
        skipped: Statements that were not run, but leave the model as it is.
        matlab_lines: The file and line of each MATLAB statement that was not followed.
        unused: What changes no result here, such as the options that choose Dynare's graphs. Each
            key says what the names under it are, as in "the options".
    """

    differences: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    matlab_lines: set[str] = field(default_factory=set)
    unused: dict[str, list[str]] = field(default_factory=dict)

    def add_unused(self, kind: str, names: Iterable[str]) -> None:
        """Record some names of one kind that change no result."""
        for name in names:
            self.unused.setdefault(kind, []).append(name)

    def warning(self, filename: str) -> str:
        """Describe the differences and the skipped statements. Return "" if there are none."""
        differences = "; ".join(dict.fromkeys(self.differences))
        others = list(dict.fromkeys(self.skipped))
        if self.matlab_lines:
            others.append(f"{counted(len(self.matlab_lines), 'line')} of MATLAB")
        if not differences:
            return f"{filename}: skipped {'; '.join(others)}." if others else ""
        warning = f"{filename}: skipped {differences}. So Dynare's numbers may differ."
        if others:
            warning += f" Also skipped: {'; '.join(others)}."
        return warning

    def note(self, filename: str) -> str:
        """Describe what is unused. Return "" if nothing is."""
        if not self.unused:
            return ""
        items = [f"{kind} {', '.join(dict.fromkeys(names))}" for kind, names in self.unused.items()]
        return f"{filename}: these are not used here: {'; '.join(items)}."


def abbreviated(names: Iterable[str]) -> list[str]:
    """List the first few of some names, each once, and count the rest."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MAX_NAMES:
        distinct[_MAX_NAMES:] = [f"and {len(distinct) - _MAX_NAMES} more"]
    return distinct


def quoted(text: SourceText) -> str:
    """Show the start of a statement, with its file and line."""
    return f"{' '.join(text[:60].split())!r} in {text.place}"
