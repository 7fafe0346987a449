"""The cuts, compiled by numba. They are optional: NumPy versions give the same bits, slowly."""

from importlib import import_module
from types import ModuleType


def compiled(name: str) -> ModuleType | None:
    """A module of kernels, unless numba is missing, unfit for this NumPy, or switched off."""
    try:
        numba = import_module("numba")
    except ImportError:
        return None
    if numba.config.DISABLE_JIT:
        return None
    return import_module(f"pdba.imaging.kernels.{name}")
