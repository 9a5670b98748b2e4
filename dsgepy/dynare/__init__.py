"""Read Dynare's .mod files. Nothing in a file is run as code.

`build.read_mod` is the entry point. Read the modules in the order in which it uses them:

1. `macros` expands the macro directives.
2. `statements` splits the text into statements, by the first words that `keywords` lists.
3. `declarations` collects what holds wherever it stands: the names and the equations.
4. `interpreter` runs the other statements in order, for the `calibration`. It reads two kinds of
   block with `shocks` and `estimated_params`. It follows native MATLAB statements with
   `control_flow`, `structures`, `matlab` and `values`, including those that `scripts` finds in
   called files.
5. `parameters` gives each parameter its value and prior, perhaps from a `mode_file`. `sample`
   reads the options that select the data.
6. `build` puts the model together.

No part of a file is dropped in silence. Each step records what it passes over in `omissions`, with
the help of the tables in `options`, and `review` adds what shows only at the end.

Throughout, a "place" is the file and line that a message begins with, as in "nk.mod, line 14".
"""
