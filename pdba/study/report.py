"""What a report notebook calls to show its heading, tables and figures."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

from IPython.display import HTML, display

from pdba.study.loading import Results
from pdba.study.style import Figure
from pdba.study.table_formats import NO_MATH, Table

MOST_FAILURES = 10  # to name in the heading; more would push the results off the first screen
WARNING_STYLE = "border-left: 5px solid #D55E00; padding: .4em .8em; font-weight: bold"


def _show_html(body: str) -> None:
    display(HTML(f'<div class="{NO_MATH}">{body}</div>'))


def heading(results: Results) -> None:
    """Display the grid's title and note, its count of runs, and the runs that failed.

    Parameters
    ----------
    results : Results
        From `load_results`. Its texts are shown as they are, never as HTML or formulas.
    """
    warnings = [results.note] if results.note else []
    failed = list(results.failed.items())
    for name, reason in failed[:MOST_FAILURES]:
        warnings.append(f"Left out, because it failed: {name} ({reason})")
    if len(failed) > MOST_FAILURES:
        warnings.append(f"{len(failed) - MOST_FAILURES:,} more failed; study.json names them.")

    count = len(results.runs)
    noun = "runs" if count > 1 else "run"
    body = f"<p><b>{escape(results.title)}</b>: {count:,} {noun}.</p>"
    for warning in warnings:
        body += f'<p style="{WARNING_STYLE}">{escape(warning)}</p>'
    _show_html(body)


def lead(text: str) -> None:
    """Display a paragraph whose first sentence is in bold.

    Parameters
    ----------
    text : str
        Plain text, of two or more sentences.
    """
    first, _, rest = escape(text).partition(". ")
    _show_html(f'<p style="font-size: 1.1em"><b>{first}.</b> {rest}</p>')


def show(items: Mapping[str, Table | Figure | None], output: str | None) -> None:
    """Display tables and figures, and save them.

    Parameters
    ----------
    items : dict
        Each table or figure, under the name for its files. None and empty tables are skipped.
    output : str or None
        The folder in whose tables/ and figures/ to save them. With None, nothing is saved.
    """
    for name, item in items.items():
        is_empty = isinstance(item, Table) and item.cells.empty
        if item is not None and not is_empty:
            display(item.save(output, name))
