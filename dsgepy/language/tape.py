"""Evaluate expressions from a tape, which is a flat list of instructions.

The interpreter is compiled once and serves every model. So a new model needs no compilation before
it is solved, and no text of a model is ever run as code.
"""

import math
from dataclasses import dataclass

import numpy as np

from statespace.simd import Array, Ints, device_function, exact_kernel

# The codes of the two kinds of leaf in a graph, and of the binary and unary operations.
NUMBER, SYMBOL = range(2)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX = range(2, 9)
EXP, LOG, SQRT, ABS, SIGN, SIGN_OR_NAN = range(9, 15)
SIN, COS, TAN, ATAN, ERF, NORMCDF, NORMPDF, NORMINV = range(15, 23)


@dataclass(frozen=True, eq=False)
class Tape:
    """A list of steps, each of which computes one slot of an array from earlier slots.

    Attributes:
        slots: (slots,) the array before the first step, with the literal numbers in place. Its
            first slots are for the inputs.
        steps: (steps, 4) for each step, the slot of its result, its operation, and the slots of
            its two operands.
        outputs: (outputs,) the slots that hold the results.
    """

    slots: Array
    steps: Ints
    outputs: Ints

    def __call__(self, inputs: Array) -> Array:
        """Evaluate the outputs. Where the arithmetic fails, they are NaN or infinite."""
        slots = self.slots.copy()
        slots[: len(inputs)] = inputs
        run_steps(self.steps, slots)
        return slots[self.outputs]


@exact_kernel
def run_steps(steps: Ints, slots: Array) -> None:
    """Carry out the steps of a `Tape`, and write their results into `slots`."""
    for i in range(len(steps)):
        operation = steps[i, 1]
        a = slots[steps[i, 2]]
        b = slots[steps[i, 3]]
        if operation == MULTIPLY:
            value = a * b
        elif operation == ADD:
            value = a + b
        elif operation == SUBTRACT:
            value = a - b
        elif operation == DIVIDE:
            value = a / b
        elif operation == POWER:
            value = a**b
        elif operation == MIN:
            value = a if a < b or math.isnan(a) else b
        elif operation == MAX:
            value = a if a > b or math.isnan(a) else b
        elif operation == EXP:
            value = np.exp(a)
        elif operation == LOG:
            value = np.log(a)
        elif operation == SQRT:
            value = np.sqrt(a)
        elif operation == ABS:
            value = abs(a)
        elif operation == SIGN:
            value = np.sign(a)
        elif operation == SIGN_OR_NAN:
            # This is the derivative of abs(a), which does not exist at the kink.
            value = np.sign(a) if a != 0 else math.nan
        elif operation == SIN:
            value = np.sin(a)
        elif operation == COS:
            value = np.cos(a)
        elif operation == TAN:
            value = np.tan(a)
        elif operation == ATAN:
            value = math.atan(a)
        elif operation == ERF:
            value = math.erf(a)
        elif operation == NORMCDF:
            value = 0.5 * math.erfc(-a / math.sqrt(2))
        elif operation == NORMPDF:
            value = math.exp(-0.5 * a * a) / math.sqrt(2 * math.pi)
        else:
            value = _normal_quantile(a)
        slots[steps[i, 0]] = value


@device_function
def _normal_quantile(p: float) -> float:
    """Invert the standard normal distribution function Phi.

    Newton's method solves log Phi(x) = log min(p, 1 - p). As log Phi is concave, the iterates
    cannot overshoot the root from a start on its left.
    """
    tail = min(p, 1 - p)
    if tail == 0:
        return math.copysign(math.inf, p - 0.5)
    if not tail > 0:
        return math.nan
    x = -math.sqrt(-2 * math.log(tail))
    for _ in range(8):
        cdf = 0.5 * math.erfc(-x / math.sqrt(2))
        x -= math.log(cdf / tail) * cdf * math.sqrt(2 * math.pi) / math.exp(-0.5 * x * x)
    return x if p < 0.5 else -x
