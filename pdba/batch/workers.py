"""Run a notebook in a scratch folder: files go in and files come out, so no disk is shared."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import psutil

from pdba import atomic
from pdba.batch.origin import PACKAGE
from pdba.batch.outputs import SHARED
from pdba.batch.study import Setup, Values

# One thread a run: the cores are shared between runs, and threaded sums vary with their number.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# The server gets this process's search path, so it imports this very package.
SERVE = (
    "import json, sys; sys.path[:], *settings = json.loads(sys.argv[1]);"
    "from pdba.batch.server import serve; serve(*settings)"
)
NEARLY_FULL = 2_000_000  # bytes


@dataclass(repr=False)  # Dask would print its files in a log
class Job:
    """A notebook to execute."""

    name: str
    notebook: bytes
    parameters: Values  # for papermill to inject
    inputs: dict[str, bytes]  # the files to put beside the notebook
    deadline: float  # seconds


@dataclass(repr=False)
class Outcome:
    """What came of a job."""

    name: str
    error: str | None
    notebook: bytes  # executed, as far as it got
    files: dict[str, bytes] = field(default_factory=dict)  # what it handed back
    software: Values = field(default_factory=dict)  # of the machine where it ran
    versions: Values = field(default_factory=dict)


Outcomes = Generator[Outcome, None, None]


class Pool:
    """Warm servers, one for each job that runs at a time, and their scratch folder."""

    def __init__(self, setup: Setup) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="pdba-"))
        self._settings = *setup, str(self.scratch)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def close(self) -> None:
        while self._idle:
            _end(self._idle.pop())
        shutil.rmtree(self.scratch, ignore_errors=True)

    def run(self, job: Job, cancelled: Callable[[], bool] = bool) -> Outcome:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        try:
            order = {"parameters": job.parameters, "deadline": job.deadline}
            files = {folder / "work" / name: content for name, content in job.inputs.items()}
            files |= {
                folder / "source.ipynb": job.notebook,
                folder / "job.json": json.dumps(order).encode(),
            }
            atomic.write_all(files)
            answer = self._ask(folder, cancelled)
            self._check_disk(answer["error"])
            executed = folder / "executed.ipynb"
            notebook = (executed.read_bytes() if executed.exists() else b"") or job.notebook
            out = folder / "out"
            written = (path for path in out.rglob("*") if path.is_file())
            handed_back = {path.relative_to(out).as_posix(): path.read_bytes() for path in written}
            return Outcome(job.name, notebook=notebook, files=handed_back, **answer)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _check_disk(self, error: str | None) -> None:
        """Every further run would fail too, so this ends the command."""
        if error and (
            f"[Errno {errno.ENOSPC}]" in error or shutil.disk_usage(self.scratch).free < NEARLY_FULL
        ):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(self.scratch))

    def _ask(self, folder: Path, cancelled: Callable[[], bool]) -> dict[str, Any]:
        server = self._take()
        try:
            with suppress(OSError):  # it is dead, as the loop will find
                os.write(server.stdin.fileno(), f"{folder.name}\n".encode())  # type: ignore[union-attr]
            while not (folder / "answer.json").exists():
                if cancelled() or server.poll() is not None:
                    _end(server)
                    return {"error": "cancelled" if cancelled() else self._cause_of_death(server)}
                time.sleep(0.01)
        except BaseException:
            _end(server)
            raise
        with self._lock:
            self._idle.append(server)
        return json.loads((folder / "answer.json").read_bytes())

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            while self._idle:
                if (server := self._idle.pop()).poll() is None:
                    return server
                _end(server)
        environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
        environment |= {"PYTHONUTF8": "1", SHARED: str(self.scratch)}
        environment["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"  # as in any kernel
        search_path = [str(Path(entry).resolve()) for entry in sys.path]
        if str(PACKAGE.parent) not in search_path:
            search_path.insert(0, str(PACKAGE.parent))
        with (self.scratch / "log").open("ab") as log:
            return subprocess.Popen(
                [sys.executable, "-c", SERVE, json.dumps([search_path, *self._settings])],
                cwd=self.scratch, env=environment, stdin=subprocess.PIPE, stdout=log, stderr=log,
                start_new_session=True,
            )  # fmt: skip

    def _cause_of_death(self, server: subprocess.Popen[bytes]) -> str:
        if server.returncode < 0:
            return f"its process was killed by signal {-server.returncode}"
        lines = (self.scratch / "log").read_text("utf-8", "replace").strip().splitlines()
        return lines[-1] if lines else "its process died"


def kill_tree(pid: int) -> None:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            with suppress(psutil.Error):
                process.kill()


def _end(server: subprocess.Popen[bytes]) -> None:
    if server.poll() is None:
        kill_tree(server.pid)
    if hasattr(os, "killpg"):  # also those that have lost their parent
        with suppress(OSError):
            os.killpg(server.pid, signal.SIGKILL)
    server.communicate()


def run_locally(jobs: Iterator[Job], pool: Pool, processes: int) -> Outcomes:
    """Yield the jobs' outcomes as they arrive. Each thread only waits, for a server of its own."""
    cancel = threading.Event()
    threads = ThreadPoolExecutor(processes)
    try:
        yield from as_finished(
            jobs, lambda job: threads.submit(pool.run, job, cancel.is_set), lambda: processes
        )
    finally:
        cancel.set()
        threads.shutdown(cancel_futures=True)


def as_finished(
    jobs: Iterator[Job], submit: Callable[[Job], Future[Outcome]], count_threads: Callable[[], int]
) -> Outcomes:
    """Submit the jobs a few at a time, so that no thread idles and few are held in memory."""
    pending: dict[Future[Outcome], Job] = {}
    while True:
        room = 2 * (count_threads() + 1) - len(pending)
        for job in islice(jobs, max(room, 0)):
            pending[submit(job)] = job
        if not pending:
            return
        # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
        for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
            job = pending.pop(future)
            try:
                yield future.result()
            except Exception as error:
                if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                    raise
                yield Outcome(job.name, f"{type(error).__name__}: {error}", job.notebook)
