"""Read Dynare's .mod files. Nothing in one is run as code.

The text goes through `macros` and `statements`. What holds wherever it stands goes to `declarations`, and what runs
in order to `calibration`. `assembly` makes a `Model` of both.
"""
