"""How the kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# numba renews a cached kernel only when the kernel's own file changes, though the machine code holds
# what it calls in other files. So the name that it is cached under depends on all of them.
_VERSION = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Function) -> Function:
    """Compile once and keep on disk. Sums may be reordered; NaN and infinity keep their meaning."""
    function.__qualname__ += f"_{_VERSION:08x}"
    compile_ = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    return cast(Function, compile_(function))
