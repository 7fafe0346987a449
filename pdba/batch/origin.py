"""The software that a run's numbers depend on."""

import ast
import hashlib
import json
import platform
import sys
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

FORMAT = 1  # of results
ORIGIN_COLUMNS = ("code", "format", "versions")
PACKAGE = Path(__file__).resolve().parents[1]
RECORDED = ("numpy", "scipy", "numba", "pandas", "papermill")


def digest(content: Any) -> str:
    """SHA-256 of bytes, or of anything that JSON can hold."""
    raw = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(raw).hexdigest()


def code_digest(source: str) -> str:
    """The same for any comments, docstrings and layout."""
    try:
        tree = ast.parse(source)
    except SyntaxError:  # a cell with IPython's magics
        return digest(source)[:12]
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return digest(ast.dump(tree))[:12]


def software(sources: Iterable[str]) -> dict[str, str]:
    """What decides the numbers: these files of pdba, and the versions that do its arithmetic."""
    files = sorted(path for pattern in sources for path in PACKAGE.glob(pattern))
    found = {
        f"pdba/{path.relative_to(PACKAGE).as_posix()}": code_digest(path.read_text("utf-8"))
        for path in files
    }
    found["Python"] = "{}.{}".format(*sys.version_info)
    return found | {name: metadata.version(name) for name in ("numpy", "scipy")}


def versions() -> dict[str, str]:
    """For the record."""
    found = {"pdba": sys.modules["pdba"].__version__, "python": platform.python_version()}
    installed = (name for name in RECORDED if any(metadata.distributions(name=name)))
    return found | {name: metadata.version(name) for name in installed}


def changes(before: Mapping[str, str], now: Mapping[str, str]) -> str:
    """What differs, in words."""
    names = [name for name in {**now, **before} if before.get(name) != now.get(name)]
    shown = [
        f"{name} ({before[name]}, not {now[name]})" if name in ("Python", *RECORDED) else name
        for name in names[:4]
    ]
    return ", ".join(shown) + f" and {len(names) - 4} more" * (len(names) > 4)
