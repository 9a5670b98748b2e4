"""The errors that say that a likelihood does not exist, or cannot be computed, at given parameters.

A sampler may turn these into a density of zero. Any other `ValueError` is bad input or a bug, and
must stop the run.
"""

from numpy.linalg import LinAlgError


class NoDensityError(ValueError):
    """The data have no density at these parameter values, though they may have one at others."""


class NotStationaryError(NoDensityError):
    """The start was left to the stationary distribution, and T has a root of modulus 1 or more.

    It is a `ValueError`. Give `s0` and `P0` instead, or ask for a diffuse start.
    """


class ImpossibleDataError(NoDensityError):
    """The system predicts an observation exactly, and the data give another value.

    It is a `ValueError`, which the smoothers raise. The log-likelihood is then minus infinity.

    Args:
        row: The observation's row in y, counted from 0.
        column: Its column in y, counted from 0.

    Attributes:
        row: The observation's row in y.
        column: Its column in y.
    """

    def __init__(self, row: int, column: int) -> None:
        super().__init__(row, column)
        self.row = row
        self.column = column

    def __str__(self) -> str:
        return (
            f"The system deems y[{self.row}, {self.column}] impossible: the observations before it "
            "fix its value exactly, and the data give another. Add a shock or measurement error."
        )


class UnitRootError(NoDensityError):
    """The unit roots allow no diffuse start, or none whose likelihood compares with others'."""


class NumericalError(NoDensityError):
    """The system or its filter overflows."""


class LostAccuracyError(NumericalError):
    """Rounding errors spoil the likelihood from `row` of y on, even in the square-root filter."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row

    def __str__(self) -> str:
        return self.message(f"row {self.row} of y")

    @staticmethod
    def message(place: str) -> str:
        """Explain the error, with `place` as the name of the row."""
        return (
            f"The filter has lost its accuracy by {place}: rounding errors could move the "
            "log-likelihood by more than 0.001. Some series is all but fixed by the others and by "
            "the past, or its variance is tiny beside its level or a vast variance of the state. "
            "Leave out a series that nearly repeats others, or add measurement error."
        )


# Catch these around the work of one parameter draw. LAPACK fails only on the numbers it is given.
NO_DENSITY = (NoDensityError, LinAlgError)
