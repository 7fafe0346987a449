"""A real Dask scheduler and two workers on loopback."""

import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
from commands import NUMBERS, TINY, finish, free_port, gone, kernels, start, wait_for

from pdba.study import load_results

GRID = TINY + "memory: [C0, C1, C3]\n"


def test_a_worker_killed_mid_run_loses_nothing(tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    folders = {name: tmp_path / name for name in ("cluster", "local", "elsewhere")}
    for folder in folders.values():
        folder.mkdir()

    with ExitStack() as stack:

        def dask(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
            command += [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = stack.enter_context(subprocess.Popen(command, cwd=folders["elsewhere"]))
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", str(port))
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        process = start(folders["cluster"], GRID, "--scheduler", address)
        stack.callback(process.kill)
        orphans = wait_for(lambda: kernels(workers[0]))
        workers[0].kill()
        result = finish(process)

    assert result.returncode == 0, result.stderr
    assert gone(orphans)
    assert finish(start(folders["local"], GRID, "--jobs", "1")).returncode == 0
    cluster, local = (load_results(folders[name] / "out").runs for name in ("cluster", "local"))
    assert list(cluster["memory"]) == ["C0", "C1", "C3"]
    pd.testing.assert_frame_equal(
        cluster[["run", *NUMBERS]], local[["run", *NUMBERS]], check_exact=True
    )
