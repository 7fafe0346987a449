"""What the runner has to be told about an experiment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pdba.batch.parameters import Parameter


class Run(NamedTuple):
    """A point of the grid."""

    values: dict[str, Any]  # every parameter, as the tables show it
    injected: dict[str, Any]  # what papermill is to set
    files: dict[str, bytes]  # to put beside the notebook, by name


@dataclass(frozen=True)
class Study:
    name: str
    notebook: bytes  # executed once for each run; it calls `record`
    parameters: Mapping[str, Parameter]
    label: tuple[str, ...]  # the parameters to show in a run's name
    prepare: Callable[[dict[str, Any]], Run]  # from the values that a grid gives
    sources: tuple[str, ...]  # patterns for the files of pdba that decide a run's numbers
    warm_up: str  # "module:function", to load ahead whatever every run would
