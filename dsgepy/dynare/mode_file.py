"""Read the mode files that Dynare's `estimation` saves.

A file holds the mode, `xparam1`. It often holds the `parameter_names` and the Hessian `hh` too.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dsgepy.dynare.omissions import abbreviated
from statespace.simd import Array


class SavedMode(NamedTuple):
    """The contents of a mode file, for a model's n estimated parameters.

    Attributes:
        mode: (n,) the mode.
        hessian: (n, n) the Hessian, or NaN if the file has none that fits.
        notes: What was assumed, and what in the file was not used.
    """

    mode: Array
    hessian: Array
    notes: list[str]


def read_mode(
    path: Path, estimated: Sequence[str], in_order: Sequence[str], extras: bool = False
) -> SavedMode:
    """Read the mode and the Hessian of a model's estimated parameters.

    Args:
        path: The .mat file.
        estimated: The names of the n estimated parameters, in the order wanted.
        in_order: The same names in Dynare's order, which is assumed if the file has no names.
        extras: Whether the file may hold other parameters too.

    Raises:
        ValueError: The file is not a mode file, or is that of another model.
    """
    from observables.readers import read_mat

    contents = read_mat(path)
    mode = contents.get("xparam1")
    is_vector = isinstance(mode, np.ndarray) and mode.squeeze().ndim <= 1
    if not isinstance(mode, np.ndarray) or not is_vector or not np.isfinite(mode).all():
        raise ValueError(
            f"{path} is not a mode file of Dynare's: it has no vector xparam1 of finite numbers."
        )
    mode = mode.ravel()

    notes = []
    labels = contents.get("parameter_names")
    if isinstance(labels, list):
        names = [_parameter_name(label.strip(), estimated) for label in labels]
        _check_labels(path, names, len(mode))
    else:
        names = list(in_order)
        notes.append(
            f"{path.name} has no parameter_names that can be read, so its values are taken to be "
            "in Dynare's order: standard deviations, correlations, and the other parameters."
        )
    if len(mode) != len(names):
        raise ValueError(
            f"{path} has {len(mode)} parameters, and the model estimates {len(estimated)}."
        )
    unmatched = [name for name in estimated if name not in names]
    others = [name for name in names if name not in estimated]
    if not extras:
        unmatched += others
    if unmatched:
        raise ValueError(
            f"{path} is the mode of another model: "
            f"only one of the two estimates {', '.join(unmatched[:5])}."
        )
    if others:
        notes.append(
            f"{path.name}: these are not estimated, so their values are not used: "
            f"{', '.join(abbreviated(others))}."
        )

    hessian = contents.get("hh")
    unused = [name for name in contents if name not in ("xparam1", "parameter_names", "hh")]
    if not isinstance(hessian, np.ndarray) or hessian.shape != (len(mode), len(mode)):
        if hessian is not None:
            unused.append(f"hh, which is not {len(mode)} by {len(mode)}")
        hessian = np.full((len(mode), len(mode)), np.nan)
    if unused:
        notes.append(f"{path.name}: these are not used here: {', '.join(abbreviated(unused))}.")
    order = [names.index(name) for name in estimated]
    return SavedMode(mode[order], hessian[np.ix_(order, order)], notes)


def _check_labels(path: Path, names: list[str], n_values: int) -> None:
    """Refuse labels that are not one for each value, or of which two mean the same parameter."""
    if len(names) != n_values:
        raise ValueError(f"{path} has {n_values} values in xparam1, and {len(names)} names.")
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{path} has {count} values for {name}.")


def _parameter_name(label: str, estimated: Collection[str]) -> str:
    """Translate Dynare's label into one of the estimated names, or else return it unchanged.

    Dynare labels a standard deviation "e", "SE_e" or "SE_EOBS_e", and a correlation "corr a, b".
    """
    correlation = re.fullmatch(r"corr (\w+), ?(\w+)", label)
    if correlation:
        a, b = correlation.groups()
        candidates = [f"corr_{a}_{b}", f"corr_{b}_{a}"]
    else:
        shock = re.sub(r"^SE_(EOBS_)?", "", label)
        candidates = [label, f"stderr_{shock}"]
    for name in candidates:
        if name in estimated:
            return name
        if f"{name}_" in estimated:  # The file uses the plain name for something else.
            return f"{name}_"
    return label
