"""Keep a user's `forecasts.py`, `observables.py` or `statespace.py` from hiding our packages.

Python looks in a script's folder, or the working folder, before it looks among installed packages.
Ours always lie beside `dsgepy`, so they are then taken from there.
"""

import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

# Each package, with a file by which to know a copy of it, such as one that a developer has changed.
_PACKAGES = {
    "forecasts": "execution/checkpoint.py",
    "observables": "raw/vintage_store.py",
    "statespace": "simd/jit.py",
}
_ROOT = Path(__file__).absolute().parent.parent


class _Finder:
    """Finds our packages beside `dsgepy`, if `sys.path` leads to something else of their name."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Locate one of our packages that is hidden, or return None to leave it to Python."""
        if name not in _PACKAGES or not _foreign_place(PathFinder.find_spec(name)):
            return None
        return PathFinder.find_spec(name, [str(_ROOT)])


def reserve_names() -> None:
    """Make the names of our packages import ours, and warn if that hides a user's module.

    Raises:
        ImportError: A module of the user's has been imported under such a name.
    """
    for name in _PACKAGES:
        place = _foreign_place(getattr(sys.modules.get(name), "__spec__", None))
        if place:
            raise ImportError(
                f"{place} hides dsgepy's own package {name!r}. Rename it, as to my_{place.name}."
            )
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    if not _is_command_or_worker():
        warn_of_hidden(sys.path, running=getattr(sys.modules.get("__main__"), "__file__", None))


def warn_of_hidden(folders: list[str], running: str | None) -> None:
    """Warn of each module in these folders that cannot be imported, as ours has its name.

    Args:
        folders: Where the user's code looks for modules.
        running: The file of that code, which is run and need not be imported.
    """
    for name in _PACKAGES:
        spec = PathFinder.find_spec(name, folders)
        # A folder without `__init__.py` has no origin, and more likely holds results than code.
        if spec is None or spec.origin is None:
            continue
        place = _foreign_place(spec)
        if place and not (running and Path(running).resolve() == place.resolve()):
            warnings.warn(
                f"`import {name}` gives dsgepy's own package, and not {place}. "
                f"To import that, rename it, as to my_{place.name}.",
                stacklevel=4,  # the user's `import dsgepy`
            )


def _foreign_place(spec: ModuleSpec | None) -> Path | None:
    """Return a module's file or a package's folder, unless it is ours."""
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    if place is None or Path(place).resolve() == (_ROOT / spec.name).resolve():
        return None
    if Path(place, _PACKAGES.get(spec.name, "")).is_file():
        return None
    return Path(place).absolute()


def _is_command_or_worker() -> bool:
    """Say whether this process is `python -m dsgepy`, or has a parent that has been warned."""
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module to run.
        return True
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing is not None and multiprocessing.current_process().name != "MainProcess"
