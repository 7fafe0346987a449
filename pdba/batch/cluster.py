"""The same jobs on a Dask cluster, which hands a lost worker's jobs to another."""

import errno
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from pdba.batch.study import Study
from pdba.batch.workers import Job, Outcome, Pool

IDLE_SECONDS = 5  # a worker keeps its servers warm for this long


class _WorkerPool:
    """A worker cannot tell which job is a command's last, so its pool closes once it is idle."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.pools: dict[tuple[Any, ...], Pool] = {}
        self.timer = threading.Timer(0, list)

    @contextmanager
    def borrowed(self, sources: tuple[str, ...], warm_up: str) -> Iterator[Pool]:
        with self.lock:
            self.timer.cancel()
            if (sources, warm_up) not in self.pools:
                self.pools[sources, warm_up] = Pool(sources, warm_up)
            self.users += 1
        try:
            yield self.pools[sources, warm_up]
        finally:
            with self.lock:
                self.users -= 1
                self.timer.cancel()
                self.timer = threading.Timer(IDLE_SECONDS, self.close_if_idle)
                self.timer.start()

    def close_if_idle(self) -> None:
        with self.lock:
            while self.pools and not self.users:
                self.pools.popitem()[1].close()


_ON_THIS_WORKER = _WorkerPool()


def _run(job: Job, sources: tuple[str, ...], warm_up: str) -> Outcome:
    """Dask cannot stop a thread, but marks the task once nobody waits for it."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with _ON_THIS_WORKER.borrowed(sources, warm_up) as pool:
        return pool.run(job, lambda: task.state == "cancelled")


def run_on_dask(jobs: Iterator[Job], address: str, study: Study) -> Generator[Outcome, None, None]:
    try:
        import distributed
    except ImportError:
        raise ValueError('--scheduler needs Dask: install pdba with its "dask" extra') from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    pending: dict[Any, Job] = {}
    had_workers = True
    with client:
        while True:
            threads = sum(client.nthreads().values())
            for job in islice(jobs, max(0, 2 * threads + 2 - len(pending))):
                pending[client.submit(_run, job, study.sources, study.warm_up, pure=False)] = job
            if not pending:
                return
            if had_workers and not threads:
                print(
                    f"The scheduler at {address} has no workers; waiting for one", file=sys.stderr
                )
            had_workers = threads > 0
            with client.as_current(), suppress(TimeoutError):
                distributed.wait(list(pending), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in pending if future.done()]:
                yield _outcome(future, pending.pop(future))


def _outcome(future: Any, job: Job) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOSPC:
            raise
        return Outcome(job.name, f"{type(error).__name__}: {error}", job.notebook)
