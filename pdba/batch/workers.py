"""A notebook run as a parcel: files in, files out. It needs no shared file system."""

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
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import psutil

from pdba import atomic
from pdba.batch.origin import PACKAGE
from pdba.batch.outputs import SHARED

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


@dataclass(frozen=True)
class Job:
    name: str
    notebook: bytes = field(repr=False)
    parameters: dict[str, Any]
    inputs: dict[str, bytes] = field(repr=False)
    deadline: float  # seconds


@dataclass
class Outcome:
    name: str
    error: str | None
    notebook: bytes = field(repr=False)  # as far as it got
    files: dict[str, bytes] = field(default_factory=dict, repr=False)  # what it handed back
    software: dict[str, str] = field(default_factory=dict, repr=False)  # where it ran
    versions: dict[str, str] = field(default_factory=dict, repr=False)


class Pool:
    """Warm servers, one for each job that runs at a time, and their scratch folder."""

    def __init__(self, sources: tuple[str, ...], warm_up: str) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="pdba-"))
        self._settings = sources, warm_up, str(self.scratch)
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


def run_locally(jobs: Iterator[Job], pool: Pool, processes: int) -> Generator[Outcome, None, None]:
    """Outcomes as they arrive. The threads only wait, each for a server of its own."""
    cancel, threads = threading.Event(), ThreadPoolExecutor(processes)
    try:
        pending = {
            threads.submit(pool.run, job, cancel.is_set) for job in islice(jobs, 2 * processes)
        }
        while pending:
            done, pending = wait(pending, timeout=1, return_when=FIRST_COMPLETED)
            pending |= {
                threads.submit(pool.run, job, cancel.is_set) for job in islice(jobs, len(done))
            }
            yield from (future.result() for future in done)
    finally:
        cancel.set()
        threads.shutdown(cancel_futures=True)
