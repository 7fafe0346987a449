"""Run whatever a results folder still lacks of a grid, then report on it."""

import json
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from pdba import atomic
from pdba.batch import cluster, origin, workers
from pdba.batch.grid import Grid
from pdba.batch.store import REPORT_NOTEBOOK, REPORT_PAGE, Store, run_name
from pdba.batch.study import Run
from pdba.batch.workers import Job, Outcome, Pool

FAILED_REPORT = "pdba_failed_report"
# From the grid, its folder and its new tables to the report's notebook and its other files.
Reporter = Callable[[Grid, Path, dict[str, bytes], Pool], Outcome]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def reproduce(
    grid: Grid,
    folder: Path,
    report: Reporter,
    processes: int | None = None,
    scheduler: str | None = None,
    deadline: float = 3600,
) -> dict[str, str]:
    """Returns the reason for each run that failed, by name; the report counts as a run."""
    store = Store(folder)
    with _alone_in(store), closing(Pool(grid.study.setup)) as pool:
        software = origin.software(grid.study.setup.sources)
        runs = _named(grid, software)
        waiting = [name for name in runs if store.record(name) is None]
        _say(f"{grid.title}: {len(runs)} runs, {len(runs) - len(waiting)} already done")
        _explain_stale(store, [runs[name] for name in waiting])

        jobs = (
            Job(name, grid.study.notebook, runs[name][0].injected, runs[name][0].files, deadline)
            for name in waiting
        )
        if scheduler:
            outcomes = cluster.run_on_dask(jobs, scheduler, grid.study.setup)
        else:
            outcomes = workers.run_locally(jobs, pool, processes or cores())
        failed, done = {}, len(runs) - len(waiting)
        with closing(outcomes), tqdm(total=len(runs), initial=done, unit="run", smoothing=0) as bar:
            for outcome in outcomes:
                if not outcome.error and outcome.software != software:
                    changed = origin.changes(outcome.software, software)
                    outcome.error = f"it ran with other software than this command: {changed}"
                run, made_with = runs[outcome.name]
                if error := store.save(outcome, run.values, made_with):
                    failed[outcome.name] = error
                    bar.set_postfix(failed=len(failed))
                bar.update()

        tables = store.tables(grid, list(runs), failed)
        if "runs.csv" in tables:
            outcome = report(grid, folder, tables, pool)
            if not outcome.error:
                store.publish(tables | outcome.files | {REPORT_NOTEBOOK: outcome.notebook})
                return failed
            atomic.write(store.notebook(FAILED_REPORT), outcome.notebook)
            failed[FAILED_REPORT] = outcome.error
        if not (folder / REPORT_PAGE).exists():  # else the last report stays, with its own tables
            store.publish(tables)
        return failed


def _say(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def _alone_in(store: Store) -> Iterator[None]:
    lock = FileLock(store.folder / ".pdba.lock")
    if not (store.folder / ".pdba.lock").exists():  # refuse before leaving anything behind
        store.check()
        store.folder.mkdir(parents=True, exist_ok=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _say(f"Waiting for another pdba command to finish with {store.folder}")
        lock.acquire()
    try:
        store.check()
        store.remove_partial_files()
        yield
    finally:
        lock.release()


def _named(grid: Grid, software: dict[str, str]) -> dict[str, tuple[Run, dict[str, str]]]:
    """Each run under its name, with everything beside its parameters that decides its result."""
    cells = [
        cell for cell in json.loads(grid.study.notebook)["cells"] if cell["cell_type"] == "code"
    ]
    code = origin.digest([origin.code_digest("".join(cell["source"])) for cell in cells])
    hashed, named = cache(origin.digest), {}
    for run in grid.runs:
        files = {name: hashed(content) for name, content in run.files.items()}
        made_with = software | {"notebook": code} | files
        named[run_name(run.values, grid.study.label, made_with)] = run, made_with
    return named


def _explain_stale(store: Store, waiting: list[tuple[Run, dict[str, str]]]) -> None:
    if not waiting:
        return
    earlier = {origin.digest(one["parameters"]): one for one in store.earlier_records()}
    reasons = Counter(
        origin.changes(record["origin"], made_with)
        for run, made_with in waiting
        if "origin" in (record := earlier.get(origin.digest(run.values), {}))
    )
    for reason, count in reasons.most_common(5):
        _say(f"{count} will run again, since they were computed with another {reason}")
    if any("origin" not in record for record in earlier.values()):
        _say("Runs from an earlier version of pdba are kept, but not reused")
