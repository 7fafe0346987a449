"""Write a table that pdflatex accepts with the booktabs package alone, whatever text it holds."""

import unicodedata
from collections.abc import Iterable, Sequence

ESCAPED = "&%$#_{}"  # by a backslash
BRACED = "[]*"  # after the \\ that ends a row, these would be read as its options
GREEK = "αβγδεζηθικλμνξπρστυφχψω"
COMMANDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "λ": r"$\lambda$",  # Unicode spells its name "lamda"
    "ł": r"{\l}",
    "Ł": r"{\L}",
    "ø": r"{\o}",
    "Ø": r"{\O}",
    "ß": r"{\ss}",
    "æ": r"{\ae}",
    "Æ": r"{\AE}",
}
ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}


def _character(character: str) -> str:
    if character in COMMANDS:
        return COMMANDS[character]
    if character in ESCAPED:
        return "\\" + character
    if character in BRACED:
        return "{" + character + "}"
    if character.isascii():
        return character if character.isprintable() else " "
    if character in GREEK:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.lower()}$"

    decomposed = unicodedata.normalize("NFD", character)
    letter = decomposed[0]
    accent = decomposed[1:]
    if letter.isascii() and accent in ACCENTS:
        return f"\\{ACCENTS[accent]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # the default fonts have no such character


def text(plain: str) -> str:
    """The LaTeX that prints `plain`."""
    return "".join(map(_character, unicodedata.normalize("NFC", plain)))


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(text, cells)) + r" \\"


def table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A `tabular` of left-aligned columns, with the caption as a comment above it."""
    lines = [
        f"% {text(caption)}",
        r"\begin{tabular}{" + "l" * len(headings) + "}",
        r"\toprule",
        _row(headings),
        r"\midrule",
        *map(_row, rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
