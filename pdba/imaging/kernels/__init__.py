"""The kernels are optional: each has a twin in NumPy that gives the same bits, more slowly."""

from importlib import import_module
from types import ModuleType


def compiled(name: str) -> ModuleType | None:
    """A module of kernels, unless numba is missing, unfit for this NumPy, or switched off."""
    try:
        numba = import_module("numba")
    except ImportError:
        return None
    return None if numba.config.DISABLE_JIT else import_module(f"pdba.imaging.kernels.{name}")
