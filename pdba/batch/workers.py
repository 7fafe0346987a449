"""A notebook run as a parcel: files in, files out. It needs no shared file system."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pdba import atomic

# One thread a run: the cores are shared between runs, and threaded sums vary with their number.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@dataclass(frozen=True)
class Job:
    name: str
    notebook: bytes = field(repr=False)
    parameters: dict[str, Any]
    inputs: dict[str, bytes] = field(repr=False)
    deadline: float  # seconds


@dataclass(frozen=True)
class Outcome:
    name: str
    error: str | None
    notebook: bytes = field(repr=False)  # as far as it got
    files: dict[str, bytes] = field(default_factory=dict, repr=False)  # what it wrote in out/


def run_job(job: Job, cancel: threading.Event | None = None) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="pdba-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        given = {
            "source.ipynb": job.notebook,
            "parameters.json": json.dumps(job.parameters).encode(),
        }
        for name, content in (job.inputs | given).items():
            atomic.write(folder / name, content)
        error = _supervise(folder, job.deadline, cancel or threading.Event())
        executed = folder / "executed.ipynb"
        notebook = (executed.read_bytes() if executed.exists() else b"") or job.notebook
        written = [path for path in (folder / "out").rglob("*") if path.is_file()]
        files = {path.relative_to(folder / "out").as_posix(): path.read_bytes() for path in written}
        return Outcome(job.name, error, notebook, files)


def _supervise(folder: Path, deadline: float, cancel: threading.Event) -> str | None:
    """Run the notebook in `folder`, and return what went wrong, if anything."""
    environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
    environment |= {"PYTHONUTF8": "1", "IPYTHONDIR": str(folder / "ipython")}
    end = time.monotonic() + deadline
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(
            [sys.executable, "-m", "pdba.batch.kernel"], cwd=folder, env=environment,
            stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True,
        ) as process,
    ):  # fmt: skip
        while process.poll() is None:  # leaving this block closes stdin, which ends the process
            if cancel.is_set():
                return "cancelled"
            if time.monotonic() > end:
                return f"it passed its deadline of {deadline:g} s"
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    if process.returncode < 0:
        return f"its process was killed by signal {-process.returncode}"
    lines = (folder / "log").read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return (lines[-1] if lines else "its process died") if process.returncode else None


def run_locally(jobs: list[Job], processes: int) -> Generator[Outcome, None, None]:
    """Outcomes as they arrive. The threads only wait: each job is a process with its own kernel."""
    cancel, pool = threading.Event(), ThreadPoolExecutor(processes)
    try:
        for future in as_completed([pool.submit(run_job, job, cancel) for job in jobs]):
            yield future.result()
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


def run_on_dask(jobs: list[Job], address: str) -> Generator[Outcome, None, None]:
    """The same on a Dask cluster, which hands a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        raise ValueError('--scheduler needs Dask: install pdba with its "dask" extra') from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(job.name, f"{type(error).__name__}: {error}", job.notebook)
            yield outcome
            future.release()
