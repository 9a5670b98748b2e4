"""This folder loads raw series, merges them, and turns them into data in model units.

The series from one file, one stored vintage or the bundled sample form a layer, and layers are laid
over each other. Read `layer` first, then `forward`, which runs the forward transforms, and `merge`,
which combines layers. `user_files` makes a layer from a file, and `unpublished` cuts one back to a
past day. `notes` and `unit_check` tell the user what was done and what looks wrong.

There are three entry points: `load` makes a model's data, `refresh` fetches and stores a vintage,
and `real_time` gives data as they stood at an earlier time.
"""

from observables.pipeline.load import NO_ARCHIVE_TEXT, frame_unit_warnings, load_observables
from observables.pipeline.real_time import (
    delayed_at,
    ending_in,
    given_in_model_units,
    has_source_layers,
    read_population,
    read_vintages,
    with_population,
)
from observables.pipeline.refresh import Downloads, refresh
from observables.pipeline.unit_check import UNIT_WARNING_TEXT

__all__ = [
    "NO_ARCHIVE_TEXT",
    "UNIT_WARNING_TEXT",
    "Downloads",
    "delayed_at",
    "ending_in",
    "frame_unit_warnings",
    "given_in_model_units",
    "has_source_layers",
    "load_observables",
    "read_population",
    "read_vintages",
    "refresh",
    "with_population",
]
