"""Name a series by its labels: the cells that give its code, country, unit and so on.

A name is one label, such as "B1GQ", or several in the file's order with dots between them, such as
"B1GQ.DE" or a whole SDMX key.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from observables.readers.header import Wanted, letters_of
from observables.text import abbreviate

Labels = tuple[str, ...]

_FREQUENCIES = "QMDY"  # from the one that serves best
# A column with such a title does not name a series, though it may hold "Q" or "r".
_NO_NAMES = re.compile("freq|action|adjust|sadj")
# Two frequencies of one series may differ in the columns with such titles.
_VARIES_WITH_FREQUENCY = re.compile("freq|key|seriescode|seriesname|title|format|collection")


class Naming(NamedTuple):
    """What the caller wants, where labels name the series.

    Attributes:
        is_name: Says whether one label is a wanted name.
        keys: The wanted names that may be made of several labels.
    """

    is_name: Wanted
    keys: Sequence[str] = ()


class Labelled(NamedTuple):
    """A series in a file.

    Attributes:
        labels: Its label in each column of labels.
        row: The number of its first row.
        frequencies: How the dates of its values are written, as `dates.frequency_of` says.
    """

    labels: Labels
    row: int
    frequencies: frozenset[str]


def match_names(
    titles: Labels, series: Sequence[Labels], naming: Naming, shared: Labels = ()
) -> dict[str, list[int]]:
    """Return the indices of the series that each wanted name fits.

    Args:
        titles: The header of each column of labels.
        series: The labels of each series.
        naming: The wanted names.
        shared: Labels that hold for all the series, such as the titles above a table.
    """
    found = []
    for column, title in enumerate(titles):
        if not _NO_NAMES.match(letters_of(title)):
            distinct = dict.fromkeys(labels[column] for labels in series)
            names = {label: _name_in(label, naming) for label in distinct}
            found.append((column, {label: name for label, name in names.items() if name}))
    found.sort(key=lambda pair: -len(pair[1]))

    matches: dict[str, list[int]] = {}
    for i, labels in enumerate(series):
        for rank, (column, names) in enumerate(found):
            name = names.get(labels[column], "")
            # Many codes are one letter, so such a name counts only in the column with most names.
            if len(name) > 1 or (name and rank == 0):
                matches.setdefault(name, []).append(i)
                break
    for key in naming.keys:
        if "." in key and key.casefold() not in map(str.casefold, matches):
            fitting = [i for i, labels in enumerate(series) if _fits(key, (*shared, *labels))]
            if fitting:
                matches[key] = fitting
    if not matches and series:
        for name in filter(None, (_name_in(label, naming) for label in shared)):
            return {name: list(range(len(series)))}
    return matches


def at_best_frequency(titles: Labels, series: Sequence[Labelled]) -> list[int]:
    """Return the indices of the series that are left if other frequencies of them are dropped."""
    columns = [
        i for i, title in enumerate(titles) if not _VARIES_WITH_FREQUENCY.match(letters_of(title))
    ]
    identities = [tuple(one.labels[i] for i in columns) for one in series]
    ranks = [
        min((i for i, kind in enumerate(_FREQUENCIES) if kind in one.frequencies), default=9)
        for one in series
    ]
    best: dict[Labels, int] = {}
    for identity, rank in zip(identities, ranks, strict=True):
        best[identity] = min(rank, best.get(identity, rank))
    return [i for i, identity in enumerate(identities) if ranks[i] == best[identity]]


def differences(titles: Labels, series: Sequence[Labelled]) -> list[str]:
    """Describe the columns in which some series differ, as in "geo (DE, FR)"."""
    described = []
    for column, title in enumerate(titles):
        labels = list(dict.fromkeys(one.labels[column] for one in series))
        if len(labels) > 1:
            described.append(f"{title or 'a label'} ({abbreviate(labels)})")
    return described


def ambiguity_error(
    place: str, name: str, titles: Labels, series: Sequence[Labelled]
) -> ValueError:
    """Say that a name fits several series, how they differ, and how to pick one."""
    rows = abbreviate([one.row for one in series])
    message = f"{place}: {name} fits {len(series)} series, which begin in rows {rows}"
    varying = differences(titles, series)
    if not varying:
        return ValueError(f"{message}. Keep one.")
    parts = {name.casefold(), *name.casefold().split(".")}
    example: list[str] = []
    rivals = list(series[1:])
    for column, label in enumerate(series[0].labels):
        left = [one for one in rivals if one.labels[column] == label]
        is_in_name = bool(parts & set(_spellings(label))) and label not in example
        if label and (is_in_name or len(left) < len(rivals)):
            example.append(label)
            rivals = left
    return ValueError(
        f"{message} and differ in {' and '.join(varying[:4])}. Keep one in the file, or give the "
        f"observable an input whose ID picks one, such as {'.'.join(example)!r}."
    )


def describe(series: Sequence[Labels], chosen: Sequence[int]) -> list[str]:
    """Name each of the chosen series by the labels that tell the series apart."""
    if not series:
        return []
    columns = range(len(series[0]))
    varying = [i for i in columns if any(labels[i] != series[0][i] for labels in series)]
    names = [".".join(filter(None, (series[i][j] for j in varying or columns))) for i in chosen]
    return [name for name in dict.fromkeys(names) if name]


def _name_in(label: str, naming: Naming) -> str:
    """Return the wanted name that a label is, or is a side of "CODE: description", or else ""."""
    code, _, description = label.partition(":")
    for name in (label, code.strip(), description.strip()):
        if name and naming.is_name(name):
            return name
    return ""


def _spellings(label: str) -> list[str]:
    """List what may stand for a label in a key. "ESTAT:NAMQ_10_GDP(1.0)" gives its data set too."""
    label = label.casefold()
    code, _, description = label.partition(":")
    in_brackets = re.findall(r"\[([^][]+)\]", label)
    return [label, code.strip(), description.partition("(")[0].strip(), *in_brackets]


def _fits(key: str, labels: Labels) -> bool:
    """Return whether a key is made of some of the labels, or some parts of one, in their order."""
    key = key.casefold()
    if not any(key.rpartition(".")[2] in label.casefold() for label in labels):
        return False
    for sequence in (labels, *(label.split(".") for label in labels if "." in label)):
        rest = f"{key}."
        for label in sequence:
            for spelling in _spellings(label):
                if spelling and rest.startswith(f"{spelling}."):
                    rest = rest.removeprefix(f"{spelling}.")
                    break
        if not rest:
            return True
    return False
