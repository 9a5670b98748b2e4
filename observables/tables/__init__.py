"""Dated columns from CSV, Excel and MATLAB files, as people save them. Nothing here knows what a column means."""

from observables.tables.finding import find_tables
from observables.tables.long import find_long_tables
from observables.tables.matlab import read_mat
from observables.tables.selection import Selection
from observables.tables.sheets import MAX_BYTES, read_bytes
from observables.tables.table import Table
from observables.tables.variables import MATLAB_SUFFIXES, VariableTable

__all__ = [
    "MATLAB_SUFFIXES",
    "MAX_BYTES",
    "Selection",
    "Table",
    "VariableTable",
    "find_long_tables",
    "find_tables",
    "read_bytes",
    "read_mat",
]
