"""What the runner has to be told about an experiment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from pdba.batch.parameters import Parameter

Run: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Study:
    name: str
    notebook: Path  # executed once for each run
    parameters: Mapping[str, Parameter]
    complete: Callable[[Run], Run]  # fills in the defaults
    files: Callable[[list[Run], Path], dict[str, bytes]]  # checks and reads those that runs name
    code: Callable[[], str]  # a hash of the source that decides a run's numbers
    versions: Callable[[], dict[str, str]]
