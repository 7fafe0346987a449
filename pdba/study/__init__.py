"""The studies: one run, a grid of runs through papermill, and their results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdba.batch.outputs import record
    from pdba.study.case import run_case
    from pdba.study.images import load_image
    from pdba.study.loading import load_results

__all__ = ["load_image", "load_results", "record", "run_case"]
_HOMES = {
    "load_image": "study.images",
    "load_results": "study.loading",
    "record": "batch.outputs",
    "run_case": "study.case",
}


def __getattr__(name: str) -> Any:
    # On demand, so that each of a grid's many processes imports only what it uses.
    if name in _HOMES:
        return getattr(import_module(f"pdba.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'pdba.study' has no attribute {name!r}")
