"""A user's notebook under a grid, and what the warm kernels must not carry between runs."""

import errno
import json
import os
import re
import shutil
from contextlib import closing

import numpy as np
import pytest
from commands import finish, start, write_notebook

import pdba
from pdba import atomic
from pdba.batch import outputs, server
from pdba.batch.study import Setup
from pdba.batch.workers import Job, Pool
from pdba.cli import main
from pdba.functions import Box, Point
from pdba.study import load_results, record
from pdba.study.grids import read_grid
from pdba.study.paths import NOTEBOOKS

PARAMETERS = "N = 3\nn: int = 4\nrate, label = 0.5, 'a'\nflag = False\nsizes = [1, 2]\n%precision 3"


@pytest.fixture
def read(tmp_path):
    def read(grid, *cells):
        write_notebook(tmp_path / "mine.ipynb", PARAMETERS, *cells)
        (tmp_path / "my.yml").write_text(f"notebook: mine.ipynb\n{grid}", encoding="utf-8")
        return read_grid(tmp_path / "my.yml").runs

    return read


def test_the_keys_are_those_of_the_parameters_cell(read):
    (run,) = read("N: 1e3\nn: 2.5\nRate: 1\nflag: yes\nlabel: '10'\n")
    assert repr(run.injected) == "{'N': 1000, 'n': 2.5, 'rate': 1.0, 'flag': True, 'label': '10'}"
    assert run.values["sizes"] == "[1, 2]"
    labels = [run.injected["label"] for run in read("label: [C1, 10, 007, null, 1e-2]")]
    assert labels == ["C1", 10, "007", None, 0.01]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("rte: 1", "did you mean rate"),
        ("rate: fast", "rate must be a number"),
        ("n: 0,5", "with a point"),
        ("flag: 2", "true or false"),
        ("kappa: 20%", "unknown key"),
    ],
)
def test_mistakes_are_named(read, grid, message):
    with pytest.raises(ValueError, match=message):
        read(grid)


def test_the_files_that_a_notebook_names_travel_with_it(read, tmp_path):
    files = {
        "helper.py": "import os, deeper as d",
        "deeper.py": "open('table.csv')",
        "table.csv": "",
    }
    files |= dict.fromkeys(["data/a.npy", "one.txt", "two.txt", "unused.txt", "other/a"], "")
    for name, content in files.items():
        atomic.write(tmp_path / name, content)
    one, two = read("label: [one.txt, two.txt]", "from helper import f\nf(f'data/{label}', other)")
    always = {"helper.py", "deeper.py", "table.csv", "data/a.npy"}
    assert (set(one.files), set(two.files)) == (always | {"one.txt"}, always | {"two.txt"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.5,), "takes a dictionary"),
        (({"p": np.ones(3)},), "p must be one number"),
        (({}, {"n": [1, 2], "error": [1]}), "of one length"),
        (({}, {"n": [1], "status": ["ok"]}), "must hold numbers"),
    ],
)
def test_record_checks_its_arguments_outside_a_grid_too(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        record(*arguments)


def test_the_template_gives_what_solve_gives(tmp_path):
    shutil.copy(NOTEBOOKS / "template.ipynb", tmp_path)
    result = finish(start(tmp_path, "notebook: template.ipynb\nmemory: [C1, 30]\nmax_iter: 40\n"))
    assert result.returncode == 0, result.stderr
    results, random = load_results(tmp_path / "out"), np.random.default_rng(0)
    A = random.standard_normal((6, 12))
    problem = pdba.Problem(Box(lower=0), [(Point(A @ random.random(12)), A)])
    direct = pdba.solve(
        problem, random.standard_normal(12), memory="C1", gamma=0.3, mu=0.3, max_iter=40
    )
    assert list(results.runs["status"] == "max_iter") == [True, False]
    np.testing.assert_allclose(
        results.curve(results.runs["run"][0])["step"], direct.history["step"], rtol=1e-6
    )
    assert "residual against memory" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


MEDDLING = """
import builtins, os, random, sys
import matplotlib.pyplot as plt, numpy as np, helper
from pdba.batch.outputs import shared
seen = [hasattr(np, "left"), hasattr(builtins, "left"), "LEFT" in os.environ, "left" in globals()]
seen += [bool(helper.calls), np.geterr()["under"] == "raise", os.path.exists("left")]
np.left = builtins.left = left = os.environ["LEFT"] = "behind"
open("left", "w").close(), helper.calls.append(1), np.seterr(all="raise")
if k == 2:
    os._exit(3)
once = shared("key", lambda: np.array(os.getpid()))
if k != 3:
    row = {"seen": sum(seen), "draw": np.random.rand(), "server": os.getppid(), "once": once}
    record(row | {"factor": helper.FACTOR})
np.seterr(all="warn")
plt.plot([1, 2]);
"""


def test_no_state_passes_between_runs_and_a_dead_kernel_is_replaced(tmp_path):
    write_notebook(tmp_path / "mine.ipynb", "k = 0", MEDDLING)
    (tmp_path / "helper.py").write_text("calls, FACTOR = [], 1")
    result = finish(start(tmp_path, "notebook: mine.ipynb\nk: [0, 1, 2, 3, 4]", "--jobs", "1"))
    assert re.findall(r"FAILED (\d)\S+ (.*)", result.stderr) == [
        ("2", "its kernel exited with status 3"),
        ("3", "the notebook never called pdba.study.record"),
    ]
    runs = load_results(tmp_path / "out").runs
    assert (list(runs["k"]), list(runs["seen"])) == ([0, 1, 4], [0, 0, 0])
    assert runs[["draw", "server", "once"]].nunique().tolist() == [3, 1, 1]
    executed = (tmp_path / f"out/notebooks/{runs['run'][0]}.ipynb").read_text(encoding="utf-8")
    assert "image/png" in executed and "papermill" in json.loads(executed)["metadata"]

    (tmp_path / "helper.py").write_text("calls, FACTOR = [], 2")
    again = finish(start(tmp_path, "notebook: mine.ipynb\nk: 0"))
    assert "another helper.py" in again.stderr
    assert list(load_results(tmp_path / "out").runs["factor"]) == [2]


def warm_up_with_one_failed_start():
    from pdba.batch import kernel

    real = kernel.run_kernel

    def run_kernel(folder):
        with open(os.environ["TALLY"], "a+") as tally:  # noqa: PTH123
            first = not tally.tell()
            tally.write("start ")
        os._exit(1) if first else real(folder)

    kernel.run_kernel = run_kernel


@pytest.mark.skipif(not server.CAN_FORK, reason="patches the server that the kernel is forked from")
def test_a_failed_start_is_retried_and_a_failed_computation_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("TALLY", str(tmp_path / "tally"))
    cell = "import os; print('computed', file=open(os.environ['TALLY'], 'a'), flush=True); 1 / 0"
    write_notebook(tmp_path / "in.ipynb", "", cell)
    with closing(Pool(Setup((), f"{__name__}:warm_up_with_one_failed_start"))) as pool:
        outcome = pool.run(Job("", (tmp_path / "in.ipynb").read_bytes(), {}, {}, 100))
    assert outcome.error == "ZeroDivisionError: division by zero"
    assert (tmp_path / "tally").read_text().split() == ["start", "start", "computed"]


def test_a_full_temporary_folder_ends_the_command(tmp_path, capsys):
    write_notebook(tmp_path / "mine.ipynb", "k = 0", f"raise OSError({errno.ENOSPC}, 'No space')")
    (tmp_path / "my.yml").write_text("notebook: mine.ipynb\nk: [1, 2, 3]")
    assert (
        main(
            [
                "reproduce",
                "--grid",
                str(tmp_path / "my.yml"),
                "--out",
                str(tmp_path / "out"),
                "--jobs",
                "1",
            ]
        )
        == 2
    )
    assert re.search(r"the disk that holds .*pdba-.* is full; set TMPDIR", capsys.readouterr().err)


def test_the_shared_arrays_stay_within_their_room(tmp_path, monkeypatch):
    monkeypatch.setenv(outputs.SHARED, str(tmp_path))
    monkeypatch.setattr(outputs, "SHARED_BYTES", 20_000)
    for key in range(8):
        assert outputs.shared(str(key), lambda key=key: np.full(1000, key))[0] == key
    assert len(list(tmp_path.glob("*.npy"))) == 3
    assert outputs.shared("7", lambda: pytest.fail("computed again"))[0] == 7
