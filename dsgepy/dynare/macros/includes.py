"""Find the files that `@#include` names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dsgepy.dynare.macros.limits import DEEPEST_INCLUDES, Work
from dsgepy.dynare.macros.text import read_text

_STEPS_TO_LOOK = 100


class Includes:
    """Dynare runs in the main file's folder, so names count from there. The including file's folder is tried last."""

    def __init__(self, main: Path, work: Work) -> None:
        self._folders = [main.parent]
        self._open = [main.resolve()]
        self._work = work

    def add_folders(self, names: str) -> None:
        """One folder, or as before Dynare 4.6 several with ':' between them."""
        for name in dict.fromkeys([names, *names.split(":")]):
            self._work.spend(_STEPS_TO_LOOK + len(name))
            folder = self._folders[0] / name.replace("\\", "/")
            if folder not in self._folders and os.path.isdir(folder):
                self._folders.append(folder)

    @contextmanager
    def entered(self, name: str) -> Iterator[Path]:
        path = self._found(name)
        if path in self._open:
            raise ValueError(f"{name!r} includes itself, directly or through other files. Remove this @#include.")
        if len(self._open) > DEEPEST_INCLUDES:
            raise ValueError(f"files may include one another at most {DEEPEST_INCLUDES} deep.")
        self._open.append(path)
        yield path
        self._open.pop()

    def read(self, path: Path, name: str) -> str:
        try:
            text = read_text(path)
        except OSError as error:
            raise ValueError(f"cannot read {name!r}: {error.strerror}.") from None
        self._work.spend(len(text) // 20)
        return text

    def _found(self, name: str) -> Path:
        for folder in [*self._folders, self._open[-1].parent]:
            self._work.spend(_STEPS_TO_LOOK + len(name))
            path = folder / name.replace("\\", "/")
            if os.path.isfile(path):
                return path.resolve()
            if os.path.exists(path):
                raise ValueError(f"{name!r} is a folder or a device. @#include needs a text file.")
        raise ValueError(
            f"there is no file {name[:200]!r} to include. Put it beside the model, or name its folder in @#includepath."
        )
