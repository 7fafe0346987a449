"""What nbval does not check: the committed files, and that it can fail."""

import re
import subprocess
import sys

import nbformat
import pytest

from pdba.study import notebook_html
from pdba.study.paths import NOTEBOOKS, all_notebooks

ALL = all_notebooks()
LESSONS = [path for path in ALL if path.parent.name == "course"]


def outputs(notebook):
    for cell in notebook.cells:
        yield from cell.get("outputs", [])


@pytest.mark.parametrize("path", ALL, ids=lambda path: path.stem)
def test_committed_executed_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    for output in outputs(notebook):
        assert output.get("name") != "stderr"
        assert notebook_html.WIDGET not in output.get("data", {})
    assert not re.search(r"site-packages|NBVAL_|/tmp/", path.read_text("utf-8"))


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_is_in_the_syllabus_and_each_exercise_has_a_solution_to_remove(path):
    cells = nbformat.read(path, as_version=4).cells
    minutes = re.search(r"about (\d+) minutes", cells[0].source)[1]
    assert f"{path.name}) | {minutes} |" in (NOTEBOOKS / "syllabus.ipynb").read_text("utf-8")
    solutions = [cell for cell in cells if "<summary>Solution" in cell.source]
    assert solutions == [cell for cell in cells if "solution" in cell.metadata.get("tags", [])]
    exercises = re.findall(r"### (?:Exercise|Pencil) ", "".join(cell.source for cell in cells))
    assert len(exercises) == len(solutions)


@pytest.mark.slow
def test_a_tampered_number_fails_nbval(tmp_path):
    notebook = nbformat.read(NOTEBOOKS / "comparison.ipynb", as_version=4)
    stream = next(output for output in outputs(notebook) if "text" in output)
    stream.text = re.sub(
        r"(\d) dB", lambda digit: f"{(int(digit[1]) + 1) % 10} dB", stream.text, count=1
    )
    nbformat.write(notebook, tmp_path / "tampered.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-q"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert re.search(r"\b1 failed, \d+ passed", result.stdout)
