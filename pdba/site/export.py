"""Which pages the site has, and how they are linked."""

import re
from pathlib import Path
from typing import Any

import nbformat

from pdba.batch.ledger import Ledger
from pdba.site import front, lite
from pdba.study import notebook_html
from pdba.study.paths import NOTEBOOKS

STUDY = ("report", "readings", "replication", "atlas", "depth_report", "comparison")


def sections() -> dict[str, list[str]]:
    """The notebooks' paths, without their suffix."""
    lessons = [f"course/{path.stem}" for path in sorted(NOTEBOOKS.glob("course/[0-9]*.ipynb"))]
    return {
        "Learn": ["syllabus", *lessons],
        "Explore": ["explorer", "tasks", "template"],
        "Check": list(STUDY),
    }


def export(
    folder: Path, *, live: bool = False, pyodide: Path | None = None, solutions: bool = True
) -> Path:
    """Write the site, and return its front page."""
    if pyodide and not live:
        raise ValueError("--pyodide needs --live")
    contents = sections()
    notebooks = {name: _read(name, solutions) for names in contents.values() for name in names}
    titles = {
        name: one.cells[0].source.splitlines()[0].lstrip("# ") for name, one in notebooks.items()
    }
    ledger = Ledger(folder / ".pdba-site.json", lambda: _linked_from_index(folder))
    files = {f"{name}.ipynb": nbformat.writes(one).encode() for name, one in notebooks.items()}
    ledger.check(["index.html", *files])
    if live:
        files |= lite.build(notebooks, pyodide)
    for names in contents.values():
        for name in names:
            files[f"{name}.html"] = notebook_html.page(
                notebooks[name],
                titles[name],
                show_code=not name.endswith("report"),
                navigation=_navigation(name, names, live),
            ).encode()
    files["index.html"] = front.page(contents, titles, live).encode()
    ledger.replace_all(files)
    return folder / "index.html"


def _read(name: str, solutions: bool) -> Any:
    notebook: Any = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)
    if not solutions:
        notebook.cells = [c for c in notebook.cells if "solution" not in c.metadata.get("tags", [])]
    return notebook


def _navigation(name: str, section: list[str], live: bool) -> str:
    place, links = section.index(name), {"Front page": "index.html"}
    for label, step in (("← Previous", -1), ("Next →", 1)):
        if 0 <= place + step < len(section):
            links[label] = f"{section[place + step]}.html"
    if live:
        links["<b>▶ Run it in your browser</b>"] = lite.address(name)
    up = "../" * name.count("/")
    bar = "".join(f'<a href="{up}{link}">{label}</a> ' for label, link in links.items())
    return f'<nav>{bar}<a href="{up}{name}.ipynb" download>Download the notebook</a></nav>'


def _linked_from_index(folder: Path) -> list[str]:
    """The pages of a site that has no ledger, if its index is pdba's."""
    index = folder / "index.html"
    html = index.read_text("utf-8", "replace") if index.is_file() else ""
    linked = re.findall(r'<li><a href="([^"]+)\.html"', html)
    if front.HEADING not in html:
        return []
    # Only a site whose pages offer their notebooks has any of its own.
    kinds = ("html", "ipynb") if front.OFFER in html else ("html",)
    return ["index.html", *(f"{name}.{kind}" for name in linked for kind in kinds)]
