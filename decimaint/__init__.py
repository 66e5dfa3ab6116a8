"""Bayesian maintenance decisions: prior + records → Posterior, and Posterior × Problem → Decision."""

from importlib import import_module
from importlib.util import find_spec

import lazy_loader

__version__ = "0.2.0"

# The exports are listed in __init__.pyi. Loading them on first use lets the command line answer --help without NumPy.
_export, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name.isidentifier() and name not in __all__ and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")  # such as decimaint.records
    return _export(name)
