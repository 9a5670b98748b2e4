"""The variables that a MATLAB script of data sets. The script is followed as far as it is plain, and never run."""

from observables.tables.mfile.expressions import Workspace
from observables.tables.mfile.statements import read_m

__all__ = ["Workspace", "read_m"]
