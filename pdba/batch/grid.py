"""Grid files: read, check and expand them before anything runs."""

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from pdba import checks
from pdba.batch import parameters
from pdba.batch.study import Study

FORMAT = 1
MAX_RUNS = 10_000
MAX_BYTES = 200_000
HEADER = ("format", "study", "title", "note", "runs")


@dataclass(frozen=True)
class Grid:
    study: Study
    title: str
    note: str
    runs: list[dict[str, Any]]
    files: dict[str, bytes]  # read once, so that an edit during a study cannot mix two pictures


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text, and refuses a repeated key where YAML would drop one."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = {}
        for key_node, value_node in node.value:
            key = self.construct_scalar(key_node).strip().lower()
            if key in mapping:
                raise ValueError(f"line {key_node.start_mark.line + 1}: {key} is given twice")
            mapping[key] = self.construct_object(value_node, deep)
        return mapping


def read_grid(path: Path, studies: Mapping[str, Study]) -> Grid:
    """The first of the `studies` is the default."""
    try:
        return _grid(_document(path), path, studies)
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
    return value.strip()


def _grid(document: dict[str, Any], path: Path, studies: Mapping[str, Study]) -> Grid:
    header = {key: _text(document[key], key) for key in HEADER[:-1] if key in document}
    if header.get("format", str(FORMAT)) != str(FORMAT):
        raise ValueError(f"format must be {FORMAT}, not {header['format']!r}; is pdba up to date?")
    study = studies[
        checks.choice(header.get("study", next(iter(studies))).lower(), "study", [*studies])
    ]
    parameters.refuse_unknown(document, [*study.parameters, *HEADER])
    shared = _block(study, {key: value for key, value in document.items() if key not in HEADER})
    listed = document.get("runs", [{}])
    if not isinstance(listed, list) or not listed or not all(isinstance(b, dict) for b in listed):
        raise ValueError("runs must be a list of blocks, each starting with a dash")

    blocks, total = [], 0
    for block in listed:
        blocks.append(shared | _block(study, block))
        total += math.prod(map(len, blocks[-1].values()))
        if total > MAX_RUNS:
            raise ValueError(f"the grid has at least {total:,} runs, and the limit is {MAX_RUNS:,}")
    runs = {}
    for block in blocks:
        for values in product(*block.values()):
            run = study.complete(dict(zip(block, values, strict=True)))
            runs[tuple(run.values())] = run

    files = study.files([*runs.values()], path.parent)
    return Grid(
        study, header.get("title", path.stem), header.get("note", ""), [*runs.values()], files
    )


def _block(study: Study, block: dict[str, Any]) -> dict[str, list[Any]]:
    known = study.parameters
    parameters.refuse_unknown(block, known)
    lists = {key: value if isinstance(value, list) else [value] for key, value in block.items()}
    for key, values in lists.items():
        if not values:
            raise ValueError(f"{key} is an empty list; it must hold {known[key].allowed}")
    return {key: [known[key].read(key, _text(v, key)) for v in lists[key]] for key in lists}
