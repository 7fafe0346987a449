"""Tables that pdflatex takes with booktabs alone, whatever text they hold."""

import unicodedata
from collections.abc import Iterable, Sequence

SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$",
    "[": "{[}", "]": "{]}", "*": "{*}",  # after a line's end, these would begin its options
}  # fmt: skip
GREEK = "αβγδεζηθικλμνξπρστυφχψω"
ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r",
    "\u030c": "v", "\u0327": "c",
}  # fmt: skip
LETTERS = {"ł": "l", "Ł": "L", "ø": "o", "Ø": "O", "ß": "ss", "æ": "ae", "Æ": "AE"}


def _character(character: str) -> str:
    if character.isascii():
        return SPECIAL.get(character, character if character.isprintable() else " ")
    if character in SPECIAL:
        return SPECIAL[character]
    if character in GREEK:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name}$"
    if character in LETTERS:
        return f"{{\\{LETTERS[character]}}}"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # the default fonts have no such character


def text(plain: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", plain)))


def table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (" & ".join(map(text, row)) + r" \\" for row in (headings, *rows))
    lines = [
        f"% {text(caption)}",
        f"\\begin{{tabular}}{{{'l' * len(headings)}}}",
        r"\toprule",
        head,
    ]
    return "\n".join([*lines, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])
