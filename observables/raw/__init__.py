"""This folder keeps raw series: the bundled US sample, and the vintages that the user has stored.

`bundled` reads the sample, `vintage_store` reads and writes the vintages under a `lock`, and
`population` fits the population's trend to raw series from any source.
"""
