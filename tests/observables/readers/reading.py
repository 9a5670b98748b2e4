"""Read a small file for the tests of layouts and dates. A bar stands for a line's end."""

from observables import Observable
from observables.pipeline.user_files import read_file


def read(folder, content, ids=(), name="my.csv"):
    """Read a file for the observables y and r, or for one observable for each of `ids`."""
    if isinstance(content, str):
        content = content.replace("|", "\n").encode()
    (folder / name).write_bytes(content)
    observables = [Observable(f"x{i}", [f"{key}__PUB"], len) for i, key in enumerate(ids)]
    return read_file(folder / name, observables or [Observable("y"), Observable("r")])


def spans(layer):
    """Describe each series by its first period and its values, as in {"y": "2020Q1 1 2 nan 4"}."""
    described = {}
    for name, series in {**layer.observed, **layer.raw}.items():
        known = series.values.dropna().resample(series.frequency).asfreq()
        described[name.removesuffix("__PUB")] = " ".join([str(known.index[0]), *(f"{x:g}" for x in known)])
    return described


def said(layer):
    """Join all that the user is told."""
    return "\n".join([*layer.notes, *layer.warnings, f"not used: {', '.join(layer.unused)}."])
