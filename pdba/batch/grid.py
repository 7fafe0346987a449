"""Grid files: read, check and expand them before anything runs."""

import codecs
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from pdba.batch import parameters
from pdba.batch.study import Run, Study

FORMAT = 1
MAX_RUNS = 10_000
MAX_BYTES = 200_000
HEADER = ("format", "study", "notebook", "title", "note", "runs")


@dataclass(frozen=True)
class Grid:
    study: Study
    title: str
    note: str
    runs: list[Run]  # their files are read once, so that an edit during a study cannot mix two


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text, and refuses a repeated key where YAML would drop one."""

    def construct_scalar(self, node: Any) -> str:
        text = super().construct_scalar(node)
        return parameters.Quoted(text) if node.style in ("'", '"') else text

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = {}
        for key_node, value_node in node.value:
            key = self.construct_scalar(key_node).strip()
            key = key.lower() if key.lower() in HEADER else key
            if key in mapping:
                raise ValueError(f"line {key_node.start_mark.line + 1}: {key} is given twice")
            mapping[key] = self.construct_object(value_node, deep)
        return mapping


def read_grid(path: Path, find_study: Callable[[Mapping[str, str]], Study]) -> Grid:
    """`find_study` is given the header."""
    try:
        return _grid(_document(path), path, find_study)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None


def _document(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"a grid file may have at most {MAX_BYTES // 1000} kB")
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    # A stray byte in a comment is harmless; `_text` refuses one in a value.
    text = re.sub("[\ufeff\u200b\x1a]", "", raw.decode(encoding, errors="replace"))
    text = text.replace("\xa0", " ").replace("\u2212", "-").expandtabs(2)
    try:
        document = yaml.load(text, _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        place += "indent with spaces, not tabs; " * (b"\t" in raw)
        raise ValueError(
            f"{place}not valid YAML ({getattr(error, 'problem', 'unreadable')})"
        ) from None
    if not isinstance(document, dict):
        raise ValueError("a grid is made of lines like `gamma: [0.01, 1.5]`")
    return document


def _text(value: Any, key: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} cannot hold a nested list or mapping")
    if "\ufffd" in value:
        raise ValueError(f"{key} has a character in an unknown encoding; save the file as UTF-8")
    return value if isinstance(value, parameters.Quoted) else value.strip()


def _grid(
    document: dict[str, Any], path: Path, find_study: Callable[[Mapping[str, str]], Study]
) -> Grid:
    header = {key: _text(document[key], key).strip() for key in HEADER[:-1] if key in document}
    if header.get("format", str(FORMAT)) != str(FORMAT):
        raise ValueError(f"format must be {FORMAT}, not {header['format']!r}; is pdba up to date?")
    study = find_study(header)
    for key in document:
        parameters.spelt_as_known(key, [*study.parameters, *HEADER])
    shared = _block(study, {key: value for key, value in document.items() if key not in HEADER})
    listed = document.get("runs", [{}])
    if not isinstance(listed, list) or not listed or not all(isinstance(b, dict) for b in listed):
        raise ValueError("runs must be a list of blocks, each starting with a dash")

    blocks, total = [], 0
    for given in listed:
        block = _block(study, given)
        inherited = {key: shared[key] for key in shared if not _rivals(study, [key, *block])}
        blocks.append(inherited | block)
        total += math.prod(map(len, blocks[-1].values()))
        if total > MAX_RUNS:
            raise ValueError(f"the grid has at least {total:,} runs, and the limit is {MAX_RUNS:,}")
    runs = {}
    for block in blocks:
        for values in product(*block.values()):
            run = study.prepare(dict(zip(block, values, strict=True)))
            runs[repr(run.values)] = run
    return Grid(study, header.get("title", path.stem), header.get("note", ""), [*runs.values()])


def _rivals(study: Study, keys: list[str]) -> list[str]:
    """Those of the keys that stand in for another of them."""
    return [key for key in keys if study.parameters[key].instead_of in keys]


def _block(study: Study, block: dict[str, Any]) -> dict[str, list[Any]]:
    lists: dict[str, list[Any]] = {}
    for spelling, value in block.items():
        key = parameters.spelt_as_known(spelling, study.parameters)
        parameter, values = study.parameters[key], value if isinstance(value, list) else [value]
        if key in lists:
            raise ValueError(f"{key} is given twice")
        if not values:
            raise ValueError(f"{key} is an empty list; it must hold {parameter.allowed}")
        lists[key] = [parameter.read(key, _text(one, key)) for one in values]
    for key in _rivals(study, list(lists)):
        raise ValueError(f"give {key} or {study.parameters[key].instead_of}, not both")
    return lists
