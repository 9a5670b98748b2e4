"""Decorators that compile kernels with numba, on their first call, and cache them on disk.

With NUMBA_DISABLE_JIT=1, as for a debugger, the same functions run as plain Python.
"""

import sys
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from statespace.simd.cache import VerifiedCache

Function = TypeVar("Function", bound=Callable[..., object])

_FAST_MATH = {"reassoc", "contract"}  # Sums may be reordered. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_checksums: dict[str, int] = {}  # by name, for each module that holds compiled functions

# An index is cast to this, so that numba does not test whether it is negative. In plain Python,
# NumPy would turn the sum of a signed and an unsigned integer into a float.
unsigned: Any = int if numba.config.DISABLE_JIT else np.uint64


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its sums may be reordered and fused with products."""
    return _compile_cached(function, fastmath=_FAST_MATH)


def exact_kernel(function: Function) -> Function:
    """Compile a function that Python calls, with its arithmetic done exactly as written."""
    return _compile_cached(function, fastmath=False)


def device_function(function: Function) -> Function:
    """Compile a function that only kernels call.

    It must allocate no arrays, because it is compiled without reference counting.
    """
    if numba.config.DISABLE_JIT:
        return function
    _module_checksum(function)
    compiler = numba.njit(_nrt=False, no_cpython_wrapper=True, fastmath=_FAST_MATH, **_OPTIONS)
    compiled = compiler(function)
    get_call_template = compiled.get_call_template

    def without_literals(argument_types: Any, keyword_types: Any) -> Any:
        return get_call_template(tuple(map(numba.types.unliteral, argument_types)), keyword_types)

    # numba would otherwise compile the function again for each constant that it is called with.
    compiled.get_call_template = without_literals
    return cast(Function, compiled)


def instruction(plain: Callable[..., object]) -> Callable[[Callable[..., object]], Any]:
    """Make a numba intrinsic of a function that emits LLVM code. `plain` is its Python version."""
    if numba.config.DISABLE_JIT:
        return lambda _: plain
    return intrinsic


@instruction(lambda: None)
def compact(_: Any) -> Any:
    """Tell LLVM to leave the calling function's loops as written, which is far quicker to compile.

    Use it where the loops are short. With AVX-512, LLVM would still vectorise them, with masks and
    gathers that make them slower.
    """

    def generate(context: Any, builder: Any, *_: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noimplicitfloat")

    return numba.types.void(), generate


def _compile_cached(function: Function, **options: Any) -> Function:
    """Compile with a cache on disk, or warn and do without one if no folder can be written."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Compiled arithmetic does not warn.
    function.__qualname__ += f"_{_module_checksum(function):08x}"
    options |= _OPTIONS | {"nogil": True}
    compiled = numba.njit(**options)(function)
    try:
        # This is what `cache=True` does, with numba's own kind of cache.
        compiled._cache = VerifiedCache(function)  # noqa: SLF001
    except RuntimeError:  # numba has tried the installation's folder and the user's cache folder.
        warnings.warn(
            "No folder can hold the compiled kernels, so every run compiles them. "
            "Set NUMBA_CACHE_DIR to one.",
            stacklevel=1,
        )
    return cast(Function, compiled)


def _module_checksum(function: Callable[..., object]) -> int:
    """Record and return a checksum of the function's module and the compiled modules it imports.

    numba recompiles a cached kernel only when the kernel's own file changes, although the machine
    code holds everything that it calls. So a kernel is cached under a name with this checksum.
    """
    module = function.__module__
    if module not in _checksums:
        imported = {_module_name(value) for value in vars(sys.modules[module]).values()}
        dependencies = [_checksums[name] for name in sorted(imported & _checksums.keys())]
        source = Path(function.__code__.co_filename).read_bytes() + Path(__file__).read_bytes()
        _checksums[module] = zlib.crc32(source + str(dependencies).encode())
    return _checksums[module]


def _module_name(value: object) -> str:
    """Return the name of a module, or of the module that defines any other value."""
    if isinstance(value, ModuleType):
        return value.__name__
    return getattr(value, "__module__", "")
