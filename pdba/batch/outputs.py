"""The notebook's side of a run: what it hands back, and what it may share with other runs."""

import io
import json
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdba import atomic
from pdba.checks import Array

OUT, SHARED = "PDBA_RUN_FOLDER", "PDBA_SHARED_FOLDER"  # set by the runner, and only by it
SHARED_BYTES = 500_000_000


def record(numbers: Mapping[str, Any], curves: Any = None) -> None:
    """Hand a run's results to the grid that started it. Outside a grid, it only checks them.

    `numbers` become columns of runs.csv; each is a number or a short text. `curves` is a DataFrame
    or a dictionary of columns, of which the first is the horizontal axis.
    """
    hand_back(encoded(numbers, curves))


def hand_back(files: Mapping[str, str | bytes]) -> None:
    if folder := os.environ.get(OUT):
        if Path(folder, "numbers.json").exists():
            raise ValueError("record was called twice; a run has one row, so gather it first")
        atomic.write_all({Path(folder, name): content for name, content in files.items()})


def encoded(numbers: Mapping[str, Any], curves: Any) -> dict[str, str | bytes]:
    if not isinstance(numbers, Mapping | pd.Series):
        raise TypeError(f'record takes a dictionary like {{"error": 0.1}}, not {numbers!r}')
    row = {str(name): _scalar(name, value) for name, value in numbers.items()}
    table = _table(curves).to_csv(index=False, float_format="%.7g", lineterminator="\n")
    return {"numbers.json": json.dumps(row), "curves.csv": table}


def _scalar(name: Any, value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, int | float | str | None):
        raise TypeError(f"{name} must be one number or a text, not a {type(value).__name__}")
    return None if isinstance(value, float) and math.isnan(value) else value


def _table(curves: Any) -> pd.DataFrame:
    """A named index, as in `Result.history`, becomes the first column. A lone curve gets one."""
    try:
        table = pd.DataFrame({"n": []} if curves is None else curves).rename(columns=str)
    except ValueError as error:
        raise ValueError(f"curves must be columns of one length: {error}") from None
    if table.index.name is not None or (table.shape[1] == 1 and len(table)):
        table = table.rename_axis(table.index.name or "n").reset_index()
    for name, column in table.items():
        if name == "run" or (len(column) and column.dtype.kind not in "biuf"):
            raise TypeError(f"the curve {name!r} must hold numbers, and not be called run")
    return table


def shared(key: str, compute: Callable[[], Array]) -> Array:
    """An array that depends on `key` alone. In a grid, each machine computes it once."""
    if SHARED not in os.environ:
        return compute()
    from filelock import FileLock

    path = Path(os.environ[SHARED], f"{key}.npy")
    with FileLock(path.with_suffix(".lock")):
        with suppress(FileNotFoundError):
            return np.load(path)
        array, content = compute(), io.BytesIO()
        np.save(content, array)
        _make_room(path.parent)
        atomic.write(path, content.getvalue())
        return array


def _make_room(folder: Path) -> None:
    used = 0
    with suppress(OSError):  # another run is at it too
        for path in sorted(folder.glob("*.npy"), key=os.path.getmtime, reverse=True):
            used += path.stat().st_size
            if used > SHARED_BYTES:
                path.unlink()
