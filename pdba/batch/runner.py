"""Run whatever a results folder still lacks of a grid, then report on it."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from pdba.batch import workers
from pdba.batch.grid import Grid
from pdba.batch.store import Store, digest, run_name


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def reproduce(
    grid: Grid,
    folder: Path,
    report: Callable[[Grid, Store], str | None],
    *,
    processes: int | None = None,
    scheduler: str | None = None,
    deadline: float = 3600,
) -> dict[str, str]:
    """Returns the reason for each run that failed, by name; the report counts as a run."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another pdba command to finish with {folder}", file=sys.stderr)
        lock.acquire()
    try:
        store = Store(folder)
        store.clear_report()
        names, failed = _compute(grid, store, processes or cores(), scheduler, deadline)
        if store.gather(grid, names, failed) and (error := report(grid, store)):
            failed["report"] = error
        return failed
    finally:
        lock.release()


def _compute(
    grid: Grid, store: Store, processes: int, scheduler: str | None, deadline: float
) -> tuple[list[str], dict[str, str]]:
    notebook = grid.study.notebook.read_bytes()
    cells = [
        cell["source"] for cell in json.loads(notebook)["cells"] if cell["cell_type"] == "code"
    ]
    code, hashes = grid.study.code(), {k: digest(v) for k, v in grid.files.items()}
    software = json.dumps([code, cells, grid.study.versions()])
    runs = {run_name(run, software, hashes.get(run.get("image", ""), "")): run for run in grid.runs}

    waiting = []
    for name, run in runs.items():
        if store.record(name) is None:
            own = run.get("image") in grid.files
            parameters = run | {"output": "out"} | ({"image": "own_image"} if own else {})
            inputs = {"own_image": grid.files[run["image"]]} if own else {}
            waiting.append(workers.Job(name, notebook, parameters, inputs, deadline))
    done = len(runs) - len(waiting)
    print(f"{grid.title}: {len(runs)} runs, {done} already done", file=sys.stderr)

    failed = {}
    outcomes = (
        workers.run_on_dask(waiting, scheduler)
        if scheduler
        else workers.run_locally(waiting, processes)
    )
    with closing(outcomes), tqdm(total=len(runs), initial=done, unit="run", smoothing=0) as bar:
        for outcome in outcomes:
            if error := store.save(outcome, runs[outcome.name], code):
                failed[outcome.name] = error
                bar.set_postfix(failed=len(failed))
            bar.update()
    return list(runs), failed
