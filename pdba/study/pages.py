"""Notebooks as self-contained HTML: no scripts, and nothing fetched."""

import re
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from pdba.batch.ledger import Ledger
from pdba.study.paths import NOTEBOOKS

STYLE = """
:root { color-scheme: light dark; }
body { font: 17px/1.55 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; }
nav { margin: 1rem 0; } nav b, nav a { margin-right: 1.2rem; white-space: nowrap; }
h2 { margin-top: 2.4rem; } img { max-width: 100%; height: auto; }
pre { font-size: 14px; overflow-x: auto; padding: .6rem .8rem; margin: .5rem 0; }
.highlight { background: #f4f4f4; color: #111; border-radius: 4px; }
table { border-collapse: collapse; border: 0; font-size: 13px; margin: .8rem 0; display: block;
        overflow-x: auto; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .4rem; border: 0; border-bottom: 1px solid #8884; }
math[display=block] { margin: .8rem 0; } summary { cursor: pointer; }
.tex2jax_ignore { overflow-wrap: anywhere; } td, th { overflow-wrap: normal; }
.prompt, .anchor-link { display: none; }
"""
HEADING = "<h1>Proximal primal-dual best approximation with memory</h1>"
WIDGET = "application/vnd.jupyter.widget-view+json"


class _MathML(IPythonRenderer):
    """Browsers draw MathML themselves, where LaTeX would need MathJax from the network."""

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return convert(body, display="block")


class _Exporter(HTMLExporter):
    def markdown2html(self, source: str) -> str:
        html = MarkdownWithMath(renderer=_MathML(escape=False)).render(source)
        return re.sub(r'href="([\w./-]+)\.ipynb"', r'href="\1.html"', html)


def strip_widgets(notebook: Any) -> None:
    """Widgets need a live kernel; their text form stays."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)


def drop_empty_sections(notebook: Any) -> None:
    """A section of a report runs from one `##` heading to the next, and needs some output."""
    sections: list[list[Any]] = [[]]
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and cell.source.startswith("## "):
            sections.append([])
        sections[-1].append(cell)
    filled = [cells for cells in sections[1:] if any(cell.get("outputs") for cell in cells)]
    notebook.cells = [cell for cells in (sections[0], *filled) for cell in cells]


def _with_contents(body: str) -> str:
    """Links to the sections, before the first of them."""
    headings = re.findall(r'<h2 id="([^"]*)">(.*?)<a class="anchor-link"', body)
    if len(headings) < 3:
        return body
    links = "".join(f'<a href="#{anchor}">{text}</a> ' for anchor, text in headings)
    return body.replace("<h2 ", f'<nav aria-label="Contents"><b>Contents</b> {links}</nav><h2 ', 1)


def page(notebook: Any, title: str, *, show_code: bool = True, navigation: str = "") -> str:
    strip_widgets(notebook)
    exporter = _Exporter(template_name="basic", exclude_input=not show_code)
    exporter.log.setLevel("ERROR")
    body, _ = exporter.from_notebook_node(notebook)
    return _document(title, navigation + _with_contents(body) + navigation)


def _document(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title>"
        f"<style>{HtmlFormatter().get_style_defs('.highlight')}{STYLE}</style>"
        f"</head><body>{body}</body></html>\n"
    )


def export(folder: Path) -> Path:
    """The course, the reports and the explorer as linked pages. Returns the index."""
    lessons = sorted(NOTEBOOKS.glob("course/*.ipynb"))
    others = (
        "report",
        "readings",
        "replication",
        "atlas",
        "depth_report",
        "comparison",
        "explorer",
        "template",
    )
    sections = {
        "Course": lessons,
        "Tasks": [NOTEBOOKS / "tasks.ipynb"],
        "Study": [NOTEBOOKS / f"{name}.ipynb" for name in others],
    }
    index = HEADING
    files = {}
    for heading, paths in sections.items():
        index += f"<h2>{heading}</h2><ul>"
        for place, path in enumerate(paths):
            notebook: Any = nbformat.read(path, as_version=4)
            target = path.relative_to(NOTEBOOKS).with_suffix(".html")
            title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
            links = {"Contents": "../" * (len(target.parts) - 1) + "index.html"}
            for label, step in (("← Previous", -1), ("Next →", 1)):
                if 0 <= place + step < len(paths):
                    links[label] = f"{paths[place + step].stem}.html"
            bar = "".join(f'<a href="{link}">{label}</a>' for label, link in links.items())
            show_code = not path.stem.endswith("report")
            html = page(notebook, title, show_code=show_code, navigation=f"<nav>{bar}</nav>")
            files[target.as_posix()] = html.encode()
            index += f'<li><a href="{target.as_posix()}">{escape(title)}</a></li>'
        index += "</ul>"
    files["index.html"] = _document("pdba", index).encode()
    Ledger(folder / ".pdba-site.json", lambda: _linked_from_index(folder)).replace_all(files)
    return folder / "index.html"


def _linked_from_index(folder: Path) -> list[str]:
    """The pages of a site that has no ledger, if its index is pdba's."""
    index = folder / "index.html"
    html = index.read_text("utf-8", "replace") if index.is_file() else ""
    return ["index.html", *re.findall(r'<li><a href="([^"]+)"', html)] if HEADING in html else []
