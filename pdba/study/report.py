"""Pieces of a report notebook that depend on what the grid holds."""

from collections.abc import Mapping
from html import escape

from IPython.display import HTML, display

from pdba.study.loading import Results
from pdba.study.style import Figure
from pdba.study.table_formats import NO_MATH, Table

NAMED_FAILURES = 10
WARNING = "border-left: 5px solid #D55E00; padding: .4em .8em; font-weight: bold"


def _html(body: str) -> None:
    display(HTML(f'<div class="{NO_MATH}">{body}</div>'))


def heading(results: Results) -> None:
    """The title, the grid's note, and the runs that failed; all as text, whatever they hold."""
    count, failed = len(results.runs), list(results.failed.items())
    parts = [f"<p><b>{escape(results.title)}</b>: {count:,} run{'s' * (count > 1)}.</p>"]
    warnings = [results.note] * bool(results.note)
    warnings += [
        f"Left out, because it failed: {name} ({why})" for name, why in failed[:NAMED_FAILURES]
    ]
    if len(failed) > NAMED_FAILURES:
        warnings.append(f"{len(failed) - NAMED_FAILURES:,} more failed; study.json names them.")
    _html("".join(parts + [f'<p style="{WARNING}">{escape(text)}</p>' for text in warnings]))


def lead(text: str) -> None:
    """A paragraph whose first sentence is in bold."""
    first, _, rest = text.partition(". ")
    _html(f'<p style="font-size: 1.1em"><b>{escape(first)}.</b> {escape(rest)}</p>')


def show(items: Mapping[str, Table | Figure | None], output: str | None) -> None:
    """Display and save each table or figure under its name, where the grid gave one.

    A section that shows nothing is left out of the report.
    """
    for name, item in items.items():
        if item is not None and not (isinstance(item, Table) and item.cells.empty):
            display(item.save(output, name))
