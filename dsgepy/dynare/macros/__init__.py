"""Dynare's macro language: from the bytes of a .mod file to its lines after `@#` directives and `@{...}`."""

from dsgepy.dynare.macros.expansion import expand
from dsgepy.dynare.macros.text import Line, read_text

__all__ = ["Line", "expand", "read_text"]
