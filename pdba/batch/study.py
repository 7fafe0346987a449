"""What the runner has to be told about an experiment."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pdba.batch.parameters import Parameter

Values = dict[str, Any]  # by the parameters' names


class Setup(NamedTuple):
    """What a process needs to know before its first run."""

    sources: tuple[str, ...]  # patterns for the files of pdba that decide a run's numbers
    warm_up: str  # "module:function", which loads ahead whatever every run would load


class Run(NamedTuple):
    """One point of a grid."""

    values: Values  # every parameter, as the tables show it
    injected: Values  # what papermill is to set
    files: dict[str, bytes]  # to put beside the notebook, by name


class Study(NamedTuple):
    """A notebook, and the parameters that a grid may set in it."""

    name: str
    notebook: bytes  # executed once for each run; it calls `record`
    parameters: dict[str, Parameter]  # the keys that a grid may have
    label: tuple[str, ...]  # the parameters to show in a run's name
    prepare: Callable[[Values], Run]  # from the values that a grid gives
    setup: Setup
