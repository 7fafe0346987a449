"""What the runner has to be told about an experiment."""

from typing import NamedTuple

from pdba.batch.folder import Files
from pdba.batch.parameters import Parameter, Values
from pdba.batch.workers import Job, Outcome, Setup


class Run(NamedTuple):
    """One point of a grid."""

    values: Values  # every parameter, as the tables show it
    injected: Values  # what is to be set in the notebook
    files: Files  # to put beside the notebook
    named: list[str]  # those of the files that the result is known to depend on


class Study:
    """A notebook, and the parameters that a grid may set in it. A subclass sets the attributes."""

    name: str
    notebook: bytes  # executed once for each run; it calls `record`
    parameters: dict[str, Parameter]  # the keys that a grid may have
    label: tuple[str, ...]  # the parameters to show in a run's name
    setup: Setup

    def prepare(self, given: Values) -> Run:
        """Make a run from the values that a grid gives."""
        raise NotImplementedError

    def job(self, name: str, run: Run, deadline: float) -> Job:
        """What a worker needs to make the run."""
        return Job(name, self.notebook, run.injected, run.files, deadline)

    def check(self, run: Run, outcome: Outcome) -> list[str]:
        """Return the further files that a run used, or raise ValueError if it has failed."""
        if outcome.error:
            raise ValueError(outcome.error)
        return []
