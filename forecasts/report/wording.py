"""What captions and headings say of a run."""

from collections.abc import Callable, Mapping
from typing import Any

Metadata = dict[str, Any]


def source(metadata: Metadata) -> str:
    data = metadata["data"]
    vintage = f", data of {data['vintage']}" if data and data["vintage"] else ""
    return f"Model {metadata['model']['name']}{vintage}."


def drawn_from(metadata: Metadata) -> str:
    """A sentence on the draws behind the bands, or nothing."""
    if not metadata["request"]["draws"]:
        return ""
    kind = "over the posterior" if has_parameter_draws(metadata) else "at fixed parameters"
    count = metadata["request"]["draws"] - metadata["failed_draws"]
    return f"{count:,} draw{'s' * (count != 1)} {kind}."


def has_parameter_draws(metadata: Metadata) -> bool:
    return bool(metadata["posterior"] and metadata["posterior"]["draws"])


def shock_groups(metadata: Metadata) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for shock, group in metadata["model"]["shock_groups"].items():
        groups.setdefault(group, []).append(shock)
    return groups


def sentences(*parts: str) -> str:
    """Those that are not empty, each once."""
    return " ".join(dict.fromkeys(filter(None, parts)))


def assumptions(scenario: Mapping[str, Any], name: Callable[[str], str]) -> list[str]:
    """What a scenario assumes, a sentence each. `name` gives a variable's."""
    lines = [f"The policy rule becomes: {scenario['rule']}."] if scenario.get("rule") else []
    for key, path in (scenario.get("paths") or {}).items():
        sd = (scenario.get("sd") or {}).get(key)
        spread = "" if sd is None else f", with a standard deviation of {_path(sd)}"
        lines.append(f"{name(key)}: {_path(path)}{spread}.")
    shocks = scenario.get("shocks") or {}
    lines += [f"The shock {key}, in standard deviations: {_path(path)}." for key, path in shocks.items()]
    timing = "announced in advance" if scenario.get("announced") else "as surprises"
    if scenario.get("paths"):
        means = ", ".join(scenario.get("using") or ()) or "the most likely mix of all shocks"
        lines.append(f"Met by {means}, {timing}.")
    elif shocks:
        lines.append(f"The shocks come {timing}.")
    return lines


def _path(path: Any) -> str:
    """A run of equal values is given once."""
    if isinstance(path, int | float):
        return f"{path:.4g}"
    dated = isinstance(path, Mapping)
    places = (
        {int(x[:-2]) * 4 + int(x[-1]): (x, path[x]) for x in path} if dated else dict(enumerate(enumerate(path, 1)))
    )
    runs: list[list[Any]] = []
    for place, (label, value) in sorted(places.items()):
        if runs and runs[-1][2] == value == places.get(place - 1, (None, None))[1]:
            runs[-1][1] = label
        elif value is not None:
            runs.append([label, label, value])
    one, many = ("in", "from") if dated else ("in quarter", "in quarters")
    return "; ".join(f"{x:.4g} {one} {a}" if a == b else f"{x:.4g} {many} {a} to {b}" for a, b, x in runs)
