"""A table that stays text in a notebook, a page, CSV, Markdown and LaTeX."""

import re
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from pdba import atomic
from pdba.study import latex

SYMBOLS = {"gamma": "γ", "mu": "μ", "lambda": "λ", "relaxation": "λ", "kappa": "κ", "tau": "τ"}
SHOWN_ROWS = 100
NO_MATH = "tex2jax_ignore mathjax_ignore"  # classes that keep a user's $ a dollar
# Cells that stand out, by how they begin. The word carries the meaning; the colour repeats it.
BADGES = {"holds (": "#B7E4D3", "partly (": "#FCE3A8", "does not hold (": "#F8C4A6"}
BADGES["premature"] = BADGES["does not hold ("]


def symbols(text: str) -> str:
    return re.sub(r"\b[a-z]+\b", lambda word: SYMBOLS.get(word[0], word[0]), text)


@dataclass(frozen=True, eq=False)
class Table:
    """Cells that are text already. A page shows the first rows of a long one."""

    caption: str
    cells: pd.DataFrame

    @property
    def _headings(self) -> list[str]:
        return [symbols(name) for name in self.cells.columns]

    @property
    def _shown_caption(self) -> str:
        rest = f" (the first {SHOWN_ROWS} of {len(self.cells):,} rows; tables/ has them all)"
        return self.caption + rest * (len(self.cells) > SHOWN_ROWS)

    def __repr__(self) -> str:
        shown = self.cells[:SHOWN_ROWS].to_numpy()
        return f"{self._shown_caption}\n{tabulate(shown, self._headings, disable_numparse=True)}"

    def _repr_html_(self) -> str:
        shown = self.cells[:SHOWN_ROWS]
        sides = [
            "right" if column.str.match(r"[-+(]?\d|$").all() else "left"
            for _, column in shown.items()
        ]

        def row(tag: str, contents: list[str]) -> str:
            pairs = zip(sides, contents, strict=True)
            cells = (f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in pairs)
            return f"<tr>{''.join(cells)}</tr>"

        head = row("th", [escape(text) for text in self._headings])
        body = "\n".join(row("td", [_cell(text) for text in texts]) for texts in shown.to_numpy())
        return (
            f'<div class="{NO_MATH}"><p><b>{escape(self._shown_caption)}</b></p>'
            f"<table><thead>{head}</thead><tbody>{body}</tbody></table></div>"
        )

    def markdown(self) -> str:
        def literal(text: str) -> str:
            return re.sub(r"([\\`*_|<>\[\]$&~])", r"\\\1", " ".join(text.splitlines()))

        headings = [literal(text) for text in self._headings]
        return tabulate(
            self.cells.map(literal).to_numpy(), headings, "github", disable_numparse=True
        )

    def save(self, folder: str | Path | None, name: str) -> "Table":
        """Write CSV, Markdown and LaTeX under `folder`/tables, if there is a folder."""
        if folder is not None:
            texts = {
                "csv": self.cells.to_csv(index=False, lineterminator="\n"),
                "md": f"{self.caption}\n\n{self.markdown()}\n",
                "tex": latex.table(self.caption, self._headings, self.cells.to_numpy()),
            }
            for suffix, text in texts.items():
                atomic.write(Path(folder) / "tables" / f"{name}.{suffix}", text)
        return self


def _cell(text: str) -> str:
    for start, colour in BADGES.items():
        if text.startswith(start):
            look = f"background:{colour};color:#111;padding:.1em .4em;border-radius:.3em"
            return f'<b style="{look};white-space:nowrap">{escape(text)}</b>'
    return escape(text)
