"""The built-in models. Each module has a function `build`."""

from importlib import import_module

from dsgepy.model import Model

NAMES = ("m1002", "an_schorfheide")


def load(name: str) -> Model:
    return import_module(f"{__name__}.{name}").build()
