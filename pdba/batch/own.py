"""A user's notebook as a study."""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import nbformat

from pdba.batch.parameters import Parameter, like
from pdba.batch.study import Run, Setup, Study

NAME = "notebook"
MAX_BYTES = 100_000_000  # of the files that travel with a run
QUOTED = re.compile(r"""(?<=["'])(?:\./)?([^"'/\\\n]+)(?=["'/\\])""")  # a path's first part
IMPORTED = re.compile(r"(?m)(?:^|;)\s*(?:from +(\w+)|import +([\w., ]+))")


def own_study(path: Path, setup: Setup) -> Study:
    notebook = _read(path)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    tagged = [cell.source for cell in cells if "parameters" in cell.metadata.get("tags", [])]
    if not tagged:
        raise ValueError(f'{path.name} has no cell tagged "parameters", so nothing can vary')
    parameters = dict(_parameters(tagged[0], path))
    for cell in cells:
        cell.outputs, cell.execution_count = [], None
    beside, read = _Neighbours(path.parent), cache(Path.read_bytes)
    always = beside.named_in(cell.source for cell in cells)

    def prepare(given: dict[str, Any]) -> Run:
        values = {name: one.default for name, one in parameters.items()} | given
        paths = always | beside.named_in(f"'{value}'" for value in given.values())
        if sum(map(beside.size, paths)) > MAX_BYTES:
            raise ValueError(
                f"the files beside {path.name} that it names exceed {MAX_BYTES // 10**6} MB, the "
                f"limit; give an absolute path to {max(paths, key=beside.size).name}"
            )
        files = {one.relative_to(path.parent).as_posix(): read(one) for one in sorted(paths)}
        return Run(values, given, files)

    content, label = nbformat.writes(notebook).encode(), tuple(parameters)[:3]
    return Study(NAME, content, parameters, label, prepare, setup)


def _read(path: Path) -> Any:
    if not path.is_file():
        raise ValueError(f"there is no notebook {path}")
    try:
        with warnings.catch_warnings(action="ignore"):  # remarks on cells without an id
            return nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise ValueError(f"{path.name} is not a Jupyter notebook in UTF-8") from None


def _parameters(source: str, path: Path) -> Iterator[tuple[str, Parameter]]:
    try:
        statements = ast.parse(re.sub(r"(?m)^[%!].*", "", source)).body
    except SyntaxError as error:
        raise ValueError(f"the parameters cell of {path.name} is not Python: {error}") from None
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            for target in targets:
                yield from _assigned(target, statement.value)


def _assigned(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, Parameter]]:
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        for pair in zip(target.elts, value.elts, strict=False):
            yield from _assigned(*pair)
    elif isinstance(target, ast.Name):
        if target.id == "run":
            raise ValueError("a parameter cannot be called run: that column names the runs")
        try:
            default = ast.literal_eval(value)
        except ValueError:
            default = ast.unparse(value)
        is_scalar = isinstance(default, int | float | str | None)
        yield target.id, like(default if is_scalar else ast.unparse(value))


class _Neighbours:
    """The files, folders and modules beside a notebook. Those that it names travel with it."""

    def __init__(self, folder: Path) -> None:
        self.entries = {path.name: path for path in folder.iterdir()}
        self.size, self._files = cache(lambda path: path.stat().st_size), cache(_files_in)

    def named_in(self, sources: Iterable[str]) -> set[Path]:
        found: set[Path] = set()
        unread = list(sources)
        while unread:
            for name in _names_in(unread.pop()) & self.entries.keys():
                new = set(self._files(self.entries[name])) - found
                unread += [one.read_text("utf-8", "replace") for one in new if one.suffix == ".py"]
                found |= new
        return found


def _names_in(source: str) -> set[str]:
    listed = (",".join(match).split(",") for match in IMPORTED.findall(source))
    modules = {name for names in listed for one in names for name in re.findall(r"\w+", one)[:1]}
    return {*QUOTED.findall(source), *modules, *(f"{module}.py" for module in modules)}


def _files_in(path: Path) -> list[Path]:
    """Without caches, hidden files and results folders, which change by themselves."""
    if path.name.startswith((".", "__pycache__")) or (
        (path / "runs").is_dir() and (path / "notebooks").is_dir()
    ):
        return []
    if path.is_dir():
        return [file for child in path.iterdir() for file in _files_in(child)]
    return [path] if path.is_file() else []
