"""Recognise how a sheet lays out its series, and cut it into plain tables.

A plain table has a header, a column of dates, and a column for each series. `columns` finds one.
Each other layout has a file, which turns a sheet into such tables:

- `stacked` and `side_by_side`: several tables in one sheet. `several_tables` applies both.
- `mixed_frequencies`: years, quarters and months in one column, as the ONS writes them.
- `dates_across`: a row for each series, as Eurostat and the BEA write them.
- `row_per_value`: a row for each series and date, as in SDMX.

The last two name their series by `labels`. What a layout finds is a `findings.Findings`.
"""
