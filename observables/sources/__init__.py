"""This folder fetches raw series from FRED, from three other publishers, and from the user's code.

Read `http` first, which makes every download. Then `fred`, `published` and `custom` each cover one
kind of source, and may be read in any order. `release_calendar` says when each value came out, for
the sources that keep no vintages.
"""
