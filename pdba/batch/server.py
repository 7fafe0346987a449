"""A warm process, from which each run's kernel and its papermill are forked.

The imports and the compiled kernels are loaded once. No notebook ever runs in this process, so
every run starts from the same state, whatever the last one did. Windows cannot fork, and there
each run starts cold. Standard input names one job's folder on each line.
"""

import gc
import json
import multiprocessing
import pkgutil
import shutil
import sys
import time
from multiprocessing.connection import wait
from pathlib import Path

import psutil

from pdba import atomic
from pdba.batch import kernel, origin
from pdba.batch.workers import kill_tree

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()
START_ATTEMPTS = 3


def serve(sources: tuple[str, ...], warm_up: str, scratch: str) -> None:
    caller = psutil.Process().parent()
    here = {"software": origin.software(sources), "versions": origin.versions()}
    if CAN_FORK:
        kernel.preload()
        pkgutil.resolve_name(warm_up)()
        gc.freeze()  # a collection in a child would copy every page
    for line in sys.stdin:
        folder = Path(scratch, line.strip())
        # Retry a failed start; never a computation.
        for _ in range(START_ATTEMPTS):
            error = _attempt(folder, caller)
            if not error or (folder / kernel.BEGAN).exists() or "deadline" in error:
                break
        atomic.write(folder / "answer.json", json.dumps(here | {"error": error}))
    shutil.rmtree(scratch, ignore_errors=True)  # the input ends only when the caller dies


def _alive(caller: psutil.Process | None) -> bool:
    try:
        return caller is not None and caller.is_running() and caller.status() != "zombie"
    except psutil.Error:
        return False


def _attempt(folder: Path, caller: psutil.Process | None) -> str | None:
    """Run the notebook in `folder`, and return what went wrong, if anything."""
    job = json.loads((folder / "job.json").read_bytes())
    for leftover in (kernel.CONNECTION, kernel.ERROR):
        (folder / leftover).unlink(missing_ok=True)
    context = (
        multiprocessing.get_context("fork") if CAN_FORK else multiprocessing.get_context("spawn")
    )
    computer = context.Process(target=kernel.run_kernel, args=(folder,))
    computer.start()
    client = context.Process(target=kernel.run_papermill, args=(folder, job["parameters"]))
    client.start()
    end = time.monotonic() + job["deadline"]
    try:
        while client.is_alive():
            if not computer.is_alive():
                return _death("kernel", computer.exitcode)
            if time.monotonic() > end:
                return f"it passed its deadline of {job['deadline']:g} s"
            if not _alive(caller):
                return "cancelled"
            wait([client.sentinel, computer.sentinel], 0.2)
    finally:
        for process in (client, computer):
            if process.is_alive():
                kill_tree(process.pid or 0)
            process.join()
    if (folder / kernel.ERROR).exists():
        return (folder / kernel.ERROR).read_text("utf-8")
    return _death("papermill", client.exitcode) if client.exitcode else None


def _death(what: str, code: int | None) -> str:
    how = f"was killed by signal {-code}" if code and code < 0 else f"exited with status {code}"
    return f"its {what} {how}"
