"""`pdba reproduce`, end to end, on tiny grids."""

import errno
import json
import os
import re
import shutil
import signal
import sys
from dataclasses import replace
from pathlib import Path

import nbformat
import pytest
from commands import NUMBERS, TINY, finish, gone, kernels, start, wait_for
from PIL import Image

from pdba import atomic
from pdba.batch import kernel, runner, workers
from pdba.batch.store import digest
from pdba.imaging.arrays import random_mask
from pdba.study import load_image, load_results, records, run_case
from pdba.study.paths import DATA, PACKAGE
from pdba.study.studies import read_grid

ODD_NAME = "é <b>&_$x$ `1`.png"
GRID = TINY + f"title: <script>mine</script>\nimage: {json.dumps(ODD_NAME)}\nmemory: [C0, C1]\n"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """Two commands at once on one folder, beside a `python3` kernelspec that cannot start."""
    folder = tmp_path_factory.mktemp("study é")
    shutil.copy(DATA / "fruits.png", folder / ODD_NAME)
    spec = {"argv": ["false"], "language": "python", "display_name": "other"}
    atomic.write(folder / "jupyter/kernels/python3/kernel.json", json.dumps(spec))
    environment = os.environ | {"JUPYTER_PATH": str(folder / "jupyter")}
    processes = [start(folder, grid, "--jobs", "2", env=environment) for grid in (GRID, None)]
    return folder, [finish(process) for process in processes]


@pytest.fixture
def copy(first_run, tmp_path):
    return Path(shutil.copytree(first_run[0], tmp_path / "copy"))


@pytest.fixture
def waiting(copy, monkeypatch):
    """How many runs the runner would start now."""

    def count(grid=None):
        started = []

        def note(todo, processes):
            started.extend(todo)
            yield from ()

        monkeypatch.setattr(workers, "run_locally", note)
        runner.reproduce(grid or read_grid(copy / "my.yml"), copy / "out", lambda *_: None)
        return len(started)

    return count


def test_two_commands_share_the_work_and_print_the_report_last(first_run):
    folder, commands = first_run
    assert [command.returncode for command in commands] == [0, 0], commands
    assert sorted(re.search(r"(\d) already done", command.stderr)[1] for command in commands) == [
        "0",
        "2",
    ]
    assert Path(commands[0].stdout.splitlines()[-1]).samefile(folder / "out/report.html")
    assert len(list((folder / "out/notebooks").iterdir())) == 3


def test_the_numbers_are_those_of_run_case_to_the_bit(first_run):
    runs, truth = load_results(first_run[0] / "out").runs, load_image(stride=12)
    for run in runs.itertuples():
        case = run_case(
            truth,
            random_mask(truth.shape, 0.2),
            memory=run.memory,
            gamma=0.3,
            tol=0.05,
            max_iter=60,
        )
        stored = json.loads((first_run[0] / f"out/runs/{run.run}.json").read_bytes())["results"]
        assert (run.iterations, stored["bound"]) == (case.iterations, case.curves["bound"].iloc[-1])
        assert run.image_sha256 == digest((DATA / "fruits.png").read_bytes())
    assert runs[NUMBERS].notna().all(axis=None)


def test_users_text_stays_text_in_a_self_contained_report(first_run):
    out = first_run[0] / "out"
    html = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;mine" in html
    assert "é &lt;b&gt;&amp;_$x$" in html
    assert not re.search(r'<script|<link|src="(?!data:)', html)
    assert r"\<b\>\&\_\$x\$" in (out / "tables/runs.md").read_text(encoding="utf-8")
    assert r"\&\_\$x\$" in (out / "tables/runs.tex").read_text(encoding="utf-8")
    assert (out / "figures/curves.pdf").read_bytes().startswith(b"%PDF")


def test_only_what_is_missing_or_damaged_is_run(copy, waiting):
    assert waiting() == 0
    min((copy / "out/curves").iterdir()).write_text("n,snr\n")
    assert waiting() == 1
    max((copy / "out/runs").iterdir()).write_text('{"format"')
    assert waiting() == 2


def test_a_changed_parameter_image_or_solver_is_never_served_from_old_results(
    copy, waiting, monkeypatch
):
    grid = read_grid(copy / "my.yml")
    assert waiting(replace(grid, runs=[grid.runs[0], grid.runs[1] | {"seed": 1}])) == 1
    assert waiting(replace(grid, files={ODD_NAME: (DATA / "cat.png").read_bytes()})) == 2
    monkeypatch.setattr(records, "PACKAGE", Path(shutil.copytree(PACKAGE, copy / "pdba")))
    assert waiting() == 0
    with (copy / "pdba/imaging/experiment.py").open("a") as source:
        source.write("changed = True\n")
    assert waiting() == 2


def test_a_full_disk_leaves_the_old_file_and_no_debris(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    atomic.write(tmp_path / "runs.csv", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*runs\.csv"):
        atomic.write(tmp_path / "runs.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_failed_run_and_a_killed_one_are_named_and_stop_no_other(tmp_path):
    Image.new("L", (1, 1)).save(tmp_path / "dot.png")
    grid = TINY + "runs:\n- {memory: C3}\n- {image: dot.png, kappa: 99%}\n- {memory: C0}\n"
    process = start(tmp_path, grid, "--jobs", "1")
    wait_for(lambda: kernels(process))[0].parent().kill()
    result = finish(process)
    assert result.returncode == 1
    failures = re.findall(r"FAILED (\w\w)\S+: (.*)\n  (.*)", result.stderr)
    assert [memory for memory, _, _ in failures] == ["C3", "C1"]
    assert "every pixel is missing" in failures[1][1]
    assert all(Path(notebook).is_file() for _, _, notebook in failures)
    assert list(load_results(tmp_path / "out").runs["memory"]) == ["C0"]
    assert "because it failed" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_keeps_finished_runs_and_ends_the_kernels(tmp_path):
    grid = TINY + "runs:\n- {memory: C0}\n- {tol: 0, max_iter: 1e7}\n"
    process = start(
        tmp_path,
        grid,
        "--jobs",
        "2",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: list(tmp_path.glob("out/runs/*.json")))
    running = wait_for(lambda: kernels(process))
    process.send_signal(signal.SIGINT)
    assert finish(process).returncode == 130
    wait_for(lambda: gone(running), 10)

    again = finish(start(tmp_path, None, "--deadline", "2"))
    assert "1 already done" in again.stderr
    assert "deadline of 2 s" in again.stderr


def test_a_failed_start_is_retried_and_a_failed_computation_is_not(tmp_path, monkeypatch):
    cell = nbformat.v4.new_code_cell(f"open({str(tmp_path / 'tally')!r}, 'a').write('x'); 1 / 0")
    notebook = nbformat.v4.new_notebook(
        cells=[cell], metadata={"language_info": {"name": "python"}}
    )
    nbformat.write(notebook, tmp_path / "in.ipynb")
    real, starts = kernel.OwnInterpreter.kernel_spec, []

    class Clashing(kernel.OwnInterpreter):
        def __init__(self, **options):
            super().__init__(**options)
            starts.append(self)

        @property
        def kernel_spec(self):
            spec = real.fget(self)
            if self is starts[0]:
                spec.argv = [sys.executable, "-c", "raise SystemExit('port in use')"]
            return spec

    monkeypatch.setattr(kernel, "OwnInterpreter", Clashing)
    with pytest.raises(Exception, match="ZeroDivisionError"):
        kernel.execute(tmp_path / "in.ipynb", tmp_path / "out.ipynb", {})
    assert (len(starts), (tmp_path / "tally").read_text()) == (2, "x")
