"""Run jobs on a Dask cluster, which hands a lost worker's jobs to another worker."""

import logging
import pickle
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from pdba.batch.folder import Files
from pdba.batch.workers import Job, Outcome, Outcomes, Pool, Setup, as_finished

# A worker cannot tell which job is a command's last, so it closes a pool that has been idle for
# this long. A longer time holds memory, and a shorter one repeats the warm-up.
IDLE_SECONDS = 5
CONNECT_SECONDS = 15  # a longer time would delay the error for a mistyped address

# The state of a worker's process, which its threads share.
_lock = threading.Lock()
_pools: dict[Setup, Pool] = {}
_users: Counter[Setup] = Counter()


def run_on_dask(jobs: Iterator[Job], address: str, setup: Setup) -> Outcomes:
    """Yield the jobs' outcomes as they arrive from the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise ValueError('--scheduler needs Dask: install pdba with its "dask" extra') from None
    # Dask would print tracebacks. Its loggers have levels of their own, but share one handler.
    for handler in logging.getLogger("distributed").handlers:
        handler.setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
    had_workers = True

    def count_threads() -> int:
        nonlocal had_workers
        try:
            threads = sum(client.nthreads().values())
        except Exception:  # its type depends on how far Dask has got with reconnecting
            raise OSError(f"lost the Dask scheduler at {address}; finished work is kept") from None
        if had_workers and not threads:
            print(f"The scheduler at {address} has no workers; waiting for one", file=sys.stderr)
        had_workers = threads > 0
        return threads

    # Jobs in a row mostly have the same files, which then cross the network only once.
    upload = lru_cache(1)(partial(client.submit, pickle.loads))
    executor = client.get_executor(pure=False)

    def submit(job: Job) -> Any:
        inputs = upload(pickle.dumps(job.inputs))
        return executor.submit(_run_on_worker, setup, replace(job, inputs={}), inputs)

    with client:
        yield from as_finished(jobs, submit, count_threads)


def _run_on_worker(setup: Setup, job: Job, inputs: Files) -> Outcome:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with _lock:
        if not _users[setup]:
            _pools[setup] = Pool(setup)
        _users[setup] += 1
    try:
        # Dask cannot stop a thread, but it marks the task once nobody waits for it.
        return _pools[setup].run(replace(job, inputs=inputs), lambda: task.state == "cancelled")
    finally:
        threading.Timer(IDLE_SECONDS, _release, [setup]).start()


def _release(setup: Setup) -> None:
    with _lock:
        _users[setup] -= 1
        if not _users[setup]:
            _pools.pop(setup).close()
