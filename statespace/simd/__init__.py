"""The tools that kernels are written with: compilation, vector instructions and matrix products.

Read `jit` first, for the decorators that compile a function with numba. `vectors` has the
operations on rows, and `products` builds matrix products on them. `typing` names the array types.
"""

from statespace.simd.jit import compact, device_function, exact_kernel, instruction, kernel
from statespace.simd.products import PLUS, largest, multiply
from statespace.simd.typing import Array, Ints, Mask
from statespace.simd.vectors import LANES, add_multiple, dot, padded, set_multiple

__all__ = [
    "LANES",
    "PLUS",
    "Array",
    "Ints",
    "Mask",
    "add_multiple",
    "compact",
    "device_function",
    "dot",
    "exact_kernel",
    "instruction",
    "kernel",
    "largest",
    "multiply",
    "padded",
    "set_multiple",
]
