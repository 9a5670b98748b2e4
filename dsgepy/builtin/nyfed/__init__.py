"""What the New York Fed's models share. Each model takes these tables, and states where it differs.

The core is Smets and Wouters (2007). The three large models add the financial frictions of Bernanke, Gertler and
Gilchrist (1999), a moving inflation target, and six anticipated policy shocks from 2008Q4. The source is DSGE.jl.
"""
