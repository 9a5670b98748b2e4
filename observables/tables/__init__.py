"""Dated columns from CSV and XLSX files, as people save them. Nothing here knows what a column means."""

from observables.tables.matlab import read_mat
from observables.tables.sheets import MAX_BYTES, read_bytes
from observables.tables.table import Table, find_tables

__all__ = ["MAX_BYTES", "Table", "find_tables", "read_bytes", "read_mat"]
