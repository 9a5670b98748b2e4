"""Read dated columns from CSV, Excel and MATLAB files, in the forms in which people save them.

Nothing here knows what a column means: the caller says which names it wants.

For text files and workbooks, start at `discovery`. It has `formats` turn a file's bytes into sheets
of cells (`sheets`, `xls`, `xlsx`), and has `layouts` cut each into plain tables, whose columns a
`header` describes. `table` then picks the `data_rows`, has `dating` give them their periods, and
reads their `numbers`. `dates`, `period_names` and `marks` know what one cell may say. `undated`
reads a table with no dates, `long_format` one of many vintages, and `selection` holds the user's
choice of sheet, cells and first quarter.

For MATLAB files, start at `variables`. It reads a .mat file with `mat_file` and `octave`, and a .m
file with `matlab`.
"""

from observables.readers.discovery import find_tables
from observables.readers.long_format import find_long_tables
from observables.readers.mat_file import read_mat
from observables.readers.selection import Selection
from observables.readers.sheets import read_bytes
from observables.readers.table import Table
from observables.readers.variables import MATLAB_SUFFIXES, VariableTable

__all__ = [
    "MATLAB_SUFFIXES",
    "Selection",
    "Table",
    "VariableTable",
    "find_long_tables",
    "find_tables",
    "read_bytes",
    "read_mat",
]
