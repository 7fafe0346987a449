"""Each folder here is a release, frozen: what was written for it or by it must keep working.

docs.json and notebooks.json hold its examples and its notebooks' code, line by line.
signatures.json has its public names. files.zip has its grids, and results folders that it wrote.
"""

import inspect
import json
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import PDBA
from examples import run_examples

from pdba.cli import main
from pdba.study import load_results
from pdba.study.widgets.browser import ResultsBrowser

RELEASE = Path(__file__).parent / "e0b7007"
DOCS, NOTEBOOKS, SIGNATURES = (
    json.loads((RELEASE / f"{name}.json").read_bytes())
    for name in ("docs", "notebooks", "signatures")
)
RUN_CELLS = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
shell.display_formatter.active_types = shell.display_formatter.format_types
for lines in json.load(sys.stdin):
    result = shell.run_cell("\\n".join(lines), store_history=False)
    result.raise_error()
    getattr(result.result, "wait", list)()  # a panel draws in the background
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    shutil.unpack_archive(RELEASE / "files.zip", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", DOCS)
def test_its_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples([(language, "\n".join(lines)) for language, lines in DOCS[page]])


@pytest.mark.parametrize("notebook", NOTEBOOKS)
def test_a_copy_of_its_notebook_runs(notebook, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    cells = json.dumps(NOTEBOOKS[notebook])
    command = [sys.executable, "-X", "utf8", "-c", RUN_CELLS]
    result = subprocess.run(command, input=cells, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    assert "Traceback" not in result.stdout + result.stderr


@pytest.mark.parametrize("name", SIGNATURES)
def test_its_calls_still_fit(name):
    released, found = SIGNATURES[name], pkgutil.resolve_name(name)
    if not released:
        return
    today = {
        "*," * (one.kind == one.KEYWORD_ONLY) + str(one.replace(annotation=one.empty)): one
        for one in inspect.signature(found).parameters.values()
    }
    by_position = [text for text in released if not text.startswith("*")]
    assert list(today)[: len(by_position)] == by_position
    assert set(released) <= set(today)
    assert all(today[new].default is not today[new].empty for new in set(today) - set(released))


@pytest.mark.parametrize(
    ("grid", "runs"),
    [("paper", 74), ("quick", 18), ("robustness", 90), ("grain", 14), ("depth", 140)],
)
def test_its_built_in_grids_open(files, capsys, grid, runs):
    assert main(["reproduce", "--grid", f"grids/{grid}.yml", "--list"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == runs


@pytest.mark.parametrize("study", ["inpainting", "depth"])
def test_its_results_open_whole_and_its_grid_gives_them_again(files, study):
    old = load_results(study)
    for frame, name in ((old.runs, "runs"), (old.curves, "curves")):
        raw = pd.read_csv(f"{study}/{name}.csv")
        pd.testing.assert_frame_equal(frame[raw.columns], raw)
    assert all(len(old.curve(run)) for run in old.runs["run"])
    if study == "inpainting":
        assert (old.title, old.note) == ("A released grid", "Every key of grid format 1.")
        assert len(ResultsBrowser(study).groups) == 3

    command = [*PDBA, "reproduce", "--grid", f"{study}.yml", "--out", study, "--deadline", "600"]
    subprocess.run([*command, "--jobs", "2"], check=True)
    new, origin = load_results(study).runs, ["run", "code", "versions"]
    same = [name for name in old.runs if name not in origin and not name.startswith("seconds")]
    # Its rounding depended on the processor, and a run of 60 steps amplifies that.
    pd.testing.assert_frame_equal(new[same], old.runs[same], rtol=0.05, atol=1e-6)
