"""Compare with Dynare's steady states and impulse responses for public .mod files.

    python scripts/check_dynare_corpus.py FOLDER [corpus.json]

FOLDER holds the files at any depth, as clones of JohannesPfeifer/DSGE_mod and IMFS-MMB/mmb-rep do. They are known by
their hashes. The figures are by default those of dynare/corpus.json under DSGEPY_REFERENCE_DIR.
"""

import hashlib
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import dsgepy


def misses(path: Path, expected: dict[str, Any]) -> dict[str, float]:
    """The largest gaps, each as a share of its tolerance."""
    model = dsgepy.load_model(path)
    relative = 1e-6 if expected["steady_state_residual"] <= 1e-10 else 1e-3  # Dynare's own steady state is inexact
    found = {"steady_state": model.steady_state(), "parameters": {k: p.value for k, p in model.parameters.items()}}
    gaps = {}
    for part, ours in found.items():
        theirs = {name: x for name, x in expected[part].items() if x is not None}
        gaps[part] = max((abs(ours[k] - x) / (relative * max(1, abs(x))) for k, x in theirs.items()), default=0.0)
    responses = model.irf(max(expected["horizons"]) + 1, model.variables).sel(horizon=expected["horizons"])
    gaps["irf"] = 0.0
    for shock, by_variable in expected["irf"].items():
        wanted = np.array(list(by_variable.values()))
        gap = np.abs(responses.sel(shock=shock, variable=list(by_variable)).to_numpy() - wanted).max(initial=0)
        gaps["irf"] = np.maximum(gaps["irf"], gap / (1e-9 + relative * np.abs(wanted).max(initial=0)))
    return gaps


def main(folder: Path, figures: Path) -> int:
    files = {hashlib.sha256(path.read_bytes()).hexdigest(): path for path in sorted(folder.rglob("*.mod"))}
    models, agreeing = json.loads(figures.read_text(encoding="utf-8"))["models"], 0
    warnings.simplefilter("ignore", UserWarning)
    print(f"{'Gaps, as shares of the tolerance':40}{'steady state':>14}{'parameters':>14}{'responses':>14}")
    for expected in models:
        name = Path(expected["path"]).name
        try:
            gaps = misses(files[expected["sha256"]], expected) if expected["sha256"] in files else {}
        except (ValueError, KeyError) as error:
            print(f"{name:40}{error}")
            continue
        agrees = bool(gaps) and all(gap <= 1 for gap in gaps.values())
        agreeing += agrees
        verdict = "" if agrees else "  DIFFERS" if gaps else "is not in the folder"
        print(f"{name:40}{''.join(f'{gap:14.1e}' for gap in gaps.values())}{verdict}")
    print(f"{agreeing} of {len(models)} files agree.")
    return int(agreeing < len(models))


if __name__ == "__main__":
    default = Path(os.environ.get("DSGEPY_REFERENCE_DIR", "")) / "dynare" / "corpus.json"
    if len(sys.argv) not in (2, 3) or not (figures := Path(sys.argv[2]) if sys.argv[2:] else default).is_file():
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), figures))
