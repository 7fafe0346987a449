"""A notebook's parameters, read from text the way people type it."""

import difflib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pdba import checks

OTHER_NAMES = {"lambda": "relaxation", "λ": "relaxation", "γ": "gamma", "μ": "mu", "κ": "kappa"}
NOTHING = ("none", "null", "~")
DECIMAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) ?(%?)", re.IGNORECASE)


class Quoted(str):
    """Text that was written in quotes."""


@dataclass(frozen=True)
class Parameter:
    default: Any
    allowed: str
    convert: Callable[[str], Any]
    instead_of: str | None = None  # another parameter, which this one stands in for

    def read(self, name: str, value: Any) -> Any:
        try:
            if isinstance(value, Quoted) and self.convert is _scalar:
                return str(value)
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


def like(default: Any) -> Parameter:
    """A parameter that is known only by its default."""
    if isinstance(default, bool):
        truths = {"true": True, "yes": True, "false": False, "no": False}
        spelling = word(truths)
        return Parameter(default, "true or false", lambda text: truths[spelling.convert(text)])
    if isinstance(default, float):
        return Parameter(default, "a number", _float)
    return Parameter(default, "a number, or a text", _scalar)


def _float(text: str) -> float | None:
    return None if text.lower() in NOTHING else float(text) if "inf" in text else _number(text)


def _scalar(text: str) -> Any:
    """Whole numbers, 1e3 among them, come as ints, since `range` and shapes take no floats."""
    if re.fullmatch(r"[+-]?\d+,\d+%?|", text):
        raise ValueError(text)
    if re.fullmatch(r"[+-]?(0|[1-9]\d*)", text):
        return int(text)
    if DECIMAL.fullmatch(text.replace("_", "")) and not re.match(r"0\d|\d+_\d{1,2}$", text):
        return (
            int(number) if (number := _number(text)).is_integer() and abs(number) < 1e15 else number
        )
    return {"true": True, "false": False, **dict.fromkeys(NOTHING)}.get(text.lower(), text)


def file_name(text: str) -> str:
    if not text or not text.isprintable():
        raise ValueError(text)
    return f"./{text}" if text[0] in "=+-@" else text  # a spreadsheet would read a formula


def spelt_as_known(name: str, allowed: Iterable[str]) -> str:
    """The key that `name` means. Case matters only between keys that differ in nothing else."""
    known = list(allowed)
    alike = [key for key in known if key.lower() == name.lower()]
    if name not in known and len(alike) == 1:
        return alike[0]
    refuse_unknown([name], known)
    return name


def refuse_unknown(names: Iterable[str], allowed: Iterable[str]) -> None:
    known = list(allowed)
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(OTHER_NAMES.get(name, name), known, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            raise ValueError(f"unknown key {name!r}{hint}; the keys are {', '.join(known)}")
