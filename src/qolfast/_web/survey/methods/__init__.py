"""The valuation methods that a survey can run."""

from importlib import import_module

from qolfast._web.survey.methods.method import Method

METHODS = ("paprika", "tto-dce", "lottery", "vas-sg", "vas15d")


def find_method(name: str) -> type[Method]:
    """A method's class. Each is imported when wanted, because their engines are slow to load."""
    found: type[Method] = import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return found
