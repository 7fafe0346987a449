"""What nbval does not check: the committed files, the folded solutions and the static pages."""

import re
import subprocess
import sys

import nbformat
import pytest

from pdba.study import pages
from pdba.study.course.exercises import JUDGES, check
from pdba.study.paths import NOTEBOOKS, all_notebooks

ALL = all_notebooks()
LESSONS = [path for path in ALL if path.parent.name == "course"]


@pytest.mark.parametrize("path", ALL, ids=lambda path: path.stem)
def test_committed_executed_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    for output in (output for cell in code for output in cell.outputs):
        assert output.get("name") != "stderr"
        assert pages.WIDGET not in output.get("data", {})
    assert not re.search(r"site-packages|NBVAL_|/tmp/", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_folded_solutions_pass_their_checks(path, capsys):
    """Runs the lesson's imports and definitions, then each solution in place of its stub."""
    cells, names = nbformat.read(path, as_version=4).cells, {}
    for place, cell in enumerate(cells):
        if "check" in cell.metadata.get("tags", []):
            solution = re.search(
                r"<details>.*```python\n(.*)```", cells[place + 1].source, re.DOTALL
            )
            exec(solution[1] + cell.source, names)
        elif cell.cell_type == "code" and re.match(r"import |from |def H\(", cell.source):
            exec(cell.source, names)
    verdicts = [
        line for line in capsys.readouterr().out.splitlines() if line.startswith("Exercise")
    ]
    assert verdicts == [f"Exercise {name}: correct." for name in JUDGES if name[0] == path.name[0]]


@pytest.mark.parametrize("exercise", JUDGES)
def test_wrong_answers_do_not_pass(exercise, capsys):
    for answer in (lambda *arguments: 0.123, 3):
        check(exercise, answer)
        assert "not yet;" in capsys.readouterr().out


def test_a_tampered_number_fails_nbval(tmp_path):
    notebook = nbformat.read(NOTEBOOKS / "comparison.ipynb", as_version=4)
    stream = next(o for cell in notebook.cells for o in cell.get("outputs", []) if "text" in o)
    stream.text = re.sub(
        r"(\d) dB", lambda digit: f"{(int(digit[1]) + 1) % 10} dB", stream.text, count=1
    )
    nbformat.write(notebook, tmp_path / "tampered.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-q"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert re.search(r"\b1 failed, \d+ passed", result.stdout)


def test_the_static_pages_are_linked_and_need_no_network(tmp_path):
    pages.export(tmp_path)
    files = list(tmp_path.rglob("*.html"))
    assert len(files) == 1 + len(ALL) - 3  # an index; not the one-run notebooks or a sweep's report
    for file in files:
        html = file.read_text(encoding="utf-8")
        assert not re.search(r'<script|<link|src="(?!data:)|\$\$', html)
        for link in re.findall(r'href="(?!#|https:)([^"]+)"', html):
            assert (file.parent / link).is_file(), f"{file.name} links to {link}"
    assert "<math" in (tmp_path / "course/1_prox_and_duality.html").read_text(encoding="utf-8")


def test_a_site_without_a_ledger_is_known_by_its_index(tmp_path):
    pages.export(tmp_path)
    (tmp_path / ".pdba-site.json").unlink()
    (tmp_path / "report.html").write_text("an earlier version's")
    pages.export(tmp_path)
    assert "Claims" in (tmp_path / "report.html").read_text(encoding="utf-8")
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(ValueError, match=r"index\.html has been changed"):
        pages.export(tmp_path)
