"""A notebook's parameters, read from text the way people type it."""

import difflib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pdba import checks

OTHER_NAMES = {"lambda": "relaxation", "λ": "relaxation", "γ": "gamma", "μ": "mu", "κ": "kappa"}
DECIMAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) ?(%?)", re.IGNORECASE)


@dataclass(frozen=True)
class Parameter:
    default: Any
    allowed: str
    convert: Callable[[str], Any]

    def read(self, name: str, value: Any) -> Any:
        try:
            return self.convert(str(value).strip().strip("“”‘’"))
        except ValueError:
            hint = "; write decimals with a point, and lists in [ ]" if "," in str(value) else ""
            raise ValueError(f"{name} must be {self.allowed}, not {value!r}{hint}") from None


def _number(text: str) -> float:
    match = DECIMAL.fullmatch(text.replace("_", ""))
    if not match:
        raise ValueError(text)
    return float(Decimal(match[1]) / (100 if match[2] else 1))  # so that 7% is exactly 0.07


def real(default: float | None, interval: str, note: str = "") -> Parameter:
    def convert(text: str) -> float:
        return checks.number(_number(text), "", interval)

    return Parameter(default, f"a number in {interval}{note}", convert)


def whole(default: int, low: int, high: int) -> Parameter:
    def convert(text: str) -> int:
        return checks.count(checks.number(_number(text), "", f"[{low}, {high}]"), "")

    return Parameter(default, f"a whole number from {low} to {high:,}", convert)


def word(words: Iterable[str], depth: int = 0) -> Parameter:
    """One of `words`, in any case; with `depth`, also a memory depth up to it."""
    spellings = {word.lower(): word for word in words}

    def convert(text: str) -> str | int:
        if text.lower() in spellings or not depth:
            return spellings[checks.choice(text.lower(), "", list(spellings))]
        return int(whole(1, 1, depth).convert(text))

    allowed = ", ".join(spellings.values()) + (f" or a depth from 1 to {depth}" if depth else "")
    return Parameter(next(iter(spellings.values())), allowed, convert)


def file_name(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError(text)
    return f"./{text}" if text[0] in "=+-@" else text  # a spreadsheet would read a formula


def refuse_unknown(names: Iterable[str], allowed: Iterable[str]) -> None:
    known = list(allowed)
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(OTHER_NAMES.get(name, name), known, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            raise ValueError(f"unknown key {name!r}{hint}; the keys are {', '.join(known)}")
