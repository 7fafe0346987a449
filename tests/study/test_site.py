"""`pdba export`: the static pages, the handout, and what goes to JupyterLite."""

import json
import re
import shutil
import zipfile
from urllib.parse import urlsplit

import nbformat
import pytest

from pdba.cli import main
from pdba.site import lite
from pdba.site.export import export
from pdba.study.paths import NOTEBOOKS, ROOT, all_notebooks


def text(path):
    return path.read_text(encoding="utf-8")


def check_links(site):
    pages = [page for page in site.rglob("*.html") if "live" not in page.relative_to(site).parts]
    # The front page, and all but the two one-run notebooks and a sweep's report.
    assert len(pages) == 1 + len(all_notebooks()) - 3
    for page in pages:
        assert not re.search(r'<script|<link|src="(?!data:)|\$\$', text(page))
        for link in re.findall(r'href="(?!#|https:)([^"]+)"', text(page)):
            assert (page.parent / urlsplit(link).path).is_file(), f"{page.name} links to {link}"
    return pages


@pytest.fixture(scope="module")
def static_site(tmp_path_factory):
    return export(tmp_path_factory.mktemp("site")).parent


def test_the_static_pages_are_linked_and_need_no_network(static_site):
    for page in check_links(static_site):
        prose = re.sub(r"<(pre|style).*?</\1>", "", text(page), flags=re.DOTALL)
        assert not re.search(r"\\[a-zA-Z]{2}", prose), f"{page.name} shows raw LaTeX"
    lesson = text(static_site / "course/1_prox_and_duality.html")
    assert "<math" in lesson and "<summary>Solution" in lesson


@pytest.mark.slow
def test_a_site_without_a_ledger_is_known_by_its_index(static_site, tmp_path):
    shutil.copytree(static_site, tmp_path, dirs_exist_ok=True)
    (tmp_path / ".pdba-site.json").unlink()
    (tmp_path / "report.html").write_text("an earlier version's")
    export(tmp_path)
    assert "Claims" in text(tmp_path / "report.html")
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(ValueError, match=r"index\.html has been changed"):
        export(tmp_path)


def test_ones_own_notebooks_are_not_replaced(tmp_path):
    (tmp_path / "explorer.ipynb").write_text("mine")
    with pytest.raises(ValueError, match=r"explorer\.ipynb is not pdba's"):
        export(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["explorer.ipynb"]


@pytest.mark.slow
def test_a_live_handout(tmp_path):
    site = tmp_path / "my site"
    pyodide = tmp_path / "pyodide"
    pyodide.mkdir()
    (pyodide / "pyodide-lock.json").write_text("{}")
    options = ["--live", "--no-solutions", "--pyodide", str(pyodide)]
    assert main(["export", "--out", str(site), *options]) == 0

    for page in check_links(site):
        name = "explorer" if page.stem == "index" else page.relative_to(site).as_posix()[:-5]
        assert f'{lite.address(name)}"' in text(page)
        assert (site / "live/files" / f"{name}.ipynb").is_file()
    for source in NOTEBOOKS.glob("course/*.ipynb"):
        for copy in (
            f"course/{source.stem}.html",
            f"course/{source.name}",
            f"live/files/course/{source.name}",
        ):
            assert "<summary>Solution" not in text(site / copy)
            assert text(site / copy).count("<summary>Proof") == text(source).count("<summary>Proof")
        cells = nbformat.read(site / "live/files/course" / source.name, as_version=4).cells
        assert next(c for c in cells if c.cell_type == "code").source.startswith(lite.INSTALL)

    settings = json.loads(text(site / "live/jupyter-lite.json"))["jupyter-config-data"]
    kernel = settings["litePluginSettings"][f"{lite.PYODIDE_KERNEL}:kernel"]
    assert kernel["disablePyPIFallback"]
    assert (site / "live" / kernel["pyodideUrl"]).with_name("pyodide-lock.json").is_file()
    assert {entry["name"] for entry in settings["federated_extensions"]} == set(lite.EXTENSIONS)
    for wheel in (site / "live/pypi").glob("*.whl"):
        with zipfile.ZipFile(wheel) as packed:
            assert not any(name.endswith((".so", ".ipynb", ".bmp")) for name in packed.namelist())
            assert any("LICEN" in name.upper() for name in packed.namelist()), wheel.name
    for file in (site / "live").rglob("*.json"):
        assert str(ROOT) not in text(file)

    export(site)
    assert not any(path.is_file() for path in site.glob("live/**/*"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--pyodide", "."], "needs --live"), (["--live", "--pyodide", "."], "no pyodide-lock.json")],
)
def test_a_wrong_pyodide_is_named(options, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["export", *options]) == 2
    assert cause in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(lite, "LIVE_EXTRA", ["not_installed"])
    with pytest.raises(ValueError, match=r"\.\[live\]"):
        export(tmp_path, live=True)
