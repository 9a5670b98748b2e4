"""Say which of a model's series a header in a user's file means."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from observables.observable import Observable, inputs_of, series_id
from observables.raw.population import POPULATION, POPULATION_FORECAST
from observables.readers.layouts.labels import Naming
from observables.readers.table import Table
from observables.readers.variables import VariableTable
from observables.sources.published import PUBLISHED_HEADERS
from observables.text import clean_text
from observables.transforms import unchanged

AnyTable = Table | VariableTable

_STAND_INS = {"FEDFUNDS": "DFF__FRED"}  # A column with this header may serve as that input.
# In a download from FRED, the ID may be followed by a transformation and by ALFRED's vintage.
_FRED_HEADER = re.compile(
    r"(?P<id>\w+?)(?:_(?P<change>CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG|NBD\d{8}))?(?:_(?P<day>\d{8}))?"
)
_IN_BRACKETS = re.compile(r"[(\[] *([^][()]+?) *[)\]]")


class Rank(NamedTuple):
    """How well a column serves as a series. Of two columns, the one with the greater rank wins."""

    is_own: bool  # It holds the series itself, and not a stand-in.
    is_whole: bool  # The whole header names the series, and not only its brackets.
    day: str  # This is ALFRED's vintage, as YYYYMMDD, or "".


class Match(NamedTuple):
    """A series that a header may mean."""

    name: str  # This is an observable's key, or the name of a raw series.
    rank: Rank


class HeaderMatcher:
    """The headers by which a model's series may be named.

    Args:
        observables: The model's observables.
        words_in_brackets: Whether an ID that is one word is found in a header's brackets, though
            "Deflator (GDP)" is not GDP. It is in any case if another ID is a publisher's key.

    Attributes:
        keys: The observables' keys.
        keys_without_inputs: The keys of the observables that can only be given in model units. They
            are read as Dynare reads them. So letter case counts, as y and Y are two variables in a
            .mod file.
        sought: The main names, for messages.
        naming: The names, for a file whose rows have labels.
    """

    def __init__(self, observables: Sequence[Observable], words_in_brackets: bool = False) -> None:
        self.keys = [observable.key for observable in observables]
        self.keys_without_inputs = {
            observable.key for observable in observables if not observable.input_series
        }
        # The population serves reporting too, so a model that names no input may still need it.
        inputs = inputs_of(observables)
        in_model_units = all(observable.rev_transform is unchanged for observable in observables)
        self._keys_only = not inputs and in_model_units

        self._spellings: list[tuple[str, str]] = []  # Each is a header and the raw series it means.
        if not self._keys_only:
            inputs = list(dict.fromkeys([*inputs, POPULATION]))
            self._spellings += [(name, name) for name in (*inputs, POPULATION_FORECAST)]
            self._spellings += [(clean_text(series_id(name)), name) for name in inputs]
            for name in inputs:
                self._spellings += [(header, name) for header in PUBLISHED_HEADERS.get(name, ())]
        self._by_normal_form: dict[str, list[str]] = {}
        for spelling, name in self._spellings:
            self._by_normal_form.setdefault(_normal_form(spelling), []).append(name)
        ids = [clean_text(series_id(name)) for name in inputs]
        self._uses_brackets = words_in_brackets or not all(re.fullmatch(r"\w+", x) for x in ids)
        self.naming = Naming(lambda label: bool(self._matches(label)), keys=ids)
        self._stand_ins = {header: name for header, name in _STAND_INS.items() if name in inputs}

        self.sought = ", ".join(dict.fromkeys([*self.keys, *map(series_id, inputs)]))
        if self._keys_only:
            self.sought += " (in this letter case)"

    def is_wanted(self, header: str) -> bool:
        """Return whether the column is of interest, if only to be refused for holding changes."""
        if self._keys_only:
            return header in self.keys
        if header.upper() == "VALUE":
            return True
        return bool(transformed_id(header) or self._matches(header))

    def is_also_input(self, key: str) -> bool:
        """Return whether an observable's key could also be read as the name of an input."""
        return any(name != POPULATION_FORECAST for name in self._inputs_spelt(key))

    def in_brackets(self, header: str) -> list[str]:
        """List the inputs whose IDs stand in a header's brackets, as in the ECB's files."""
        names = []
        for text in _IN_BRACKETS.findall(header[-1000:]):
            names += self._inputs_spelt(text)
        return [name for name in dict.fromkeys(names) if name != POPULATION_FORECAST]

    def input_named(self, header: str) -> str | None:
        """Return the raw series that a header means, or None."""
        for match in self._matches(header):
            if match.name not in self.keys:
                return match.name
        return None

    def identify(self, header: str, table: AnyTable) -> Match | None:
        """Return the series in a column, or None. Raise a ValueError if it could be several."""
        matches = self._matches(header)
        if not matches and header.upper() == "VALUE" and not self._keys_only:
            # FRED's oldest downloads have the ID in the file's name alone.
            if transformed_id(table.stem):
                raise not_levels_error(f"{table.label}, going by its name")
            matches = self._matches_of_filename(table.stem)
        if len(matches) > 1:
            raise ValueError(
                f"{table.header_place}, column {header}: it may be {matches[0].name} or "
                f"{matches[1].name}. Name it exactly as one of them."
            )
        return matches[0] if matches else None

    def _matches(self, header: str) -> list[Match]:
        """List the series that a header may mean, by the first of these rules that finds any.

        1. It is exactly an observable's key.
        2. It is exactly a spelling of a raw series.
        3. It is either of those, but for letter case, or hyphens or spaces for underscores.
        4. It is a raw series with ALFRED's vintage appended.
        5. It is a stand-in, with or without a vintage.
        6. It has a raw series' ID in brackets.
        """
        if header in self.keys:
            return _own_matches([header])
        names = [name for spelling, name in self._spellings if spelling == header]
        if names:
            return _own_matches(names)

        normalised = _normal_form(header)
        names = [key for key in self.keys if key.upper() == normalised]
        names += self._inputs_spelt(normalised)
        names = [name for name in names if name not in self.keys_without_inputs]
        if names:
            return _own_matches(names)

        parts = _FRED_HEADER.fullmatch(normalised[:200])
        if not parts:
            names = self.in_brackets(header) if self._uses_brackets else []
            return [Match(name, Rank(is_own=True, is_whole=False, day="")) for name in names]
        if parts["change"]:
            return []
        day = parts["day"] or ""
        names = self._inputs_spelt(parts["id"])
        if names:
            return _own_matches(names, day)
        if parts["id"] in self._stand_ins:
            return [Match(self._stand_ins[parts["id"]], Rank(is_own=False, is_whole=True, day=day))]
        return []

    def _matches_of_filename(self, stem: str) -> list[Match]:
        """Match a file's whole name, or failing that each of its words that is in capitals."""
        matches = self._matches(stem)
        if matches:
            return matches
        for word in re.split(r"[\W_]", stem):
            if word.isupper():
                matches += self._matches(word)
        return list(dict.fromkeys(matches))

    def _inputs_spelt(self, text: str) -> list[str]:
        return self._by_normal_form.get(_normal_form(text), [])


def _normal_form(name: str) -> str:
    """Return a name in capitals, with underscores for its hyphens and spaces."""
    return re.sub(r"[-\s]+", "_", name).upper()


def _own_matches(names: Iterable[str], day: str = "") -> list[Match]:
    return [Match(name, Rank(is_own=True, is_whole=True, day=day)) for name in dict.fromkeys(names)]


def transformed_id(header: str) -> str | None:
    """Return "GDP" for a header such as GDP_PCH, and None for a series in its original units."""
    parts = _FRED_HEADER.fullmatch(header[:200].upper())
    return parts["id"] if parts and parts["change"] else None


def not_levels_error(location: str) -> ValueError:
    """Return the error for a column of changes."""
    return ValueError(
        f"{location}: it holds changes or another transformation, not levels. "
        "Download the series in its original units."
    )
