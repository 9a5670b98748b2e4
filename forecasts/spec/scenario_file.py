"""Read scenarios from a TOML file."""

from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

from forecasts.spec.scenario import Scenario
from forecasts.spec.toml_file import read_toml
from forecasts.validation import require_known

_PLAIN_SETTINGS = ("name", "using", "announced", "rule", "equation")  # those that are not tables


def read_scenarios(path: str | PathLike[str]) -> list[Scenario]:
    """Read the scenarios in a TOML file.

    The file holds the arguments of one `Scenario`, or a `[[scenario]]` table for each of several.
    A scenario with no name is named after the file.
    """
    path = Path(path).expanduser()
    document = read_toml(path, "scenario file")
    try:
        tables = _scenario_tables(document, default_name=path.stem)
        for table in tables:
            _check_settings(table)
        for number, table in enumerate(tables, 1):
            table.setdefault("name", f"{path.stem} {number}")
        return [Scenario(**table) for table in tables]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _scenario_tables(document: dict[str, Any], default_name: str) -> list[dict[str, Any]]:
    """Split a parsed file into one table of arguments for each scenario."""
    if "scenario" not in document:
        return [{"name": default_name} | document]
    tables = document.pop("scenario")
    if isinstance(tables, dict):
        tables = [tables]
    is_list_of_tables = isinstance(tables, list) and all(isinstance(x, dict) for x in tables)
    if not is_list_of_tables or not tables:
        raise ValueError("write [[scenario]] above each scenario.")
    if document:
        stray = next(iter(document))
        advice = "Move it below its [[scenario]]."
        if isinstance(document[stray], dict):
            advice = f"Write [scenario.{stray}]."
        raise ValueError(f"{stray!r} stands outside every [[scenario]]. {advice}")
    return tables


def _check_settings(table: dict[str, Any]) -> None:
    """Refuse unknown keys, and settings that slipped into a subtable such as `[paths]`."""
    settings = [setting.name for setting in fields(Scenario)]
    for key, subtable in table.items():
        require_known("setting", key, settings)
        if not isinstance(subtable, dict):
            continue
        if key in _PLAIN_SETTINGS:
            raise ValueError(f"`{key}` is no table. Write it as `{key} = ...`, above the tables.")
        for name, value in subtable.items():
            # A series may have the name of a setting, but its path would hold numbers.
            items = value if isinstance(value, list) else [value]
            is_plain = name in _PLAIN_SETTINGS and all(isinstance(x, str | bool) for x in items)
            # The keys of a path are quarters, and those of a setting are names.
            is_by_name = isinstance(value, dict) and all(map(str.isidentifier, value))
            if is_plain or (name in settings and is_by_name):
                raise ValueError(
                    f"`{name}` stands below [{key}], so TOML takes it for a part of that. "
                    "Move it above."
                )
