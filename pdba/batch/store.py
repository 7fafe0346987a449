"""A results folder as the runner writes it. A run exists once its record does."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pdba import atomic
from pdba.batch.grid import Grid
from pdba.batch.ledger import Ledger
from pdba.batch.origin import FORMAT, ORIGIN_COLUMNS, digest
from pdba.batch.workers import Outcome

PARTS = {"curves.csv": "curves/{}.csv", "picture.png": "pictures/{}.png"}
TABLES = ("study.json", "runs.csv", "curves.csv")
REPORT = ("report.html", "notebooks/report.ipynb")


def run_name(values: Mapping[str, Any], shown: tuple[str, ...], origin: Mapping[str, str]) -> str:
    """Readable, and ending in a hash of all that decides the result. So no run replaces another."""
    label = "_".join(re.sub(r"[^A-Za-z0-9.-]", "", str(values[key]))[:12] for key in shown)
    return f"{label.lstrip('.-') or 'run'}_{digest([values, origin])[:12]}"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def ledger(self) -> Ledger:
        """Of the tables and the report. A run's own files are pdba's by their names."""
        return Ledger(self.folder / ".pdba-results.json", self._listed_in_manifest)

    def _listed_in_manifest(self) -> list[str]:
        try:
            manifest = json.loads((self.folder / "study.json").read_bytes())
            if manifest["format"] != FORMAT:
                return []
            return [*TABLES, *map(str, manifest["report"])]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return []

    def remove_partial_files(self) -> None:
        for place in (".", "runs", "curves", "pictures", "notebooks", "tables", "figures"):
            for partial in (self.folder / place).glob(atomic.PARTIAL):
                partial.unlink()

    def notebook(self, name: str) -> Path:
        return self.folder / "notebooks" / f"{name}.ipynb"

    def _record_path(self, name: str) -> Path:
        return self.folder / "runs" / f"{name}.json"

    def record(self, name: str) -> dict[str, Any] | None:
        """The run's record, if it and every file that it lists are whole."""
        try:
            record = json.loads(self._record_path(name).read_bytes())
            whole = record["format"] == FORMAT and self.notebook(name).is_file()
            for file, expected in record["files"].items():
                whole = whole and digest((self.folder / file).read_bytes()) == expected
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if whole else None

    def earlier_records(self) -> Iterator[dict[str, Any]]:
        """Of any grid that was run here, the oldest first."""
        paths = (self.folder / "runs").glob("*.json")
        for path in sorted(paths, key=lambda path: path.stat().st_mtime):
            if record := self.record(path.stem):
                yield record

    def save(self, outcome: Outcome, values: dict[str, Any], origin: dict[str, str]) -> str | None:
        """Keep what a run produced, its record last. Returns the reason if it failed."""
        atomic.write(self.notebook(outcome.name), outcome.notebook)
        if outcome.error:
            return outcome.error
        if "numbers.json" not in outcome.files:
            return "the notebook never called pdba.study.record"
        numbers = json.loads(outcome.files["numbers.json"])
        if taken := numbers.keys() & {"run", *values, *ORIGIN_COLUMNS}:
            return f"it recorded {min(taken)!r}, but runs.csv has that column already"
        parts = {PARTS[k].format(outcome.name): v for k, v in outcome.files.items() if k in PARTS}
        record = {
            "format": FORMAT, "parameters": values, "results": numbers,
            "code": digest(outcome.software)[:16], "versions": outcome.versions, "origin": origin,
            "files": {file: digest(content) for file, content in parts.items()},
        }  # fmt: skip
        files = {self.folder / file: content for file, content in parts.items()}
        files[self._record_path(outcome.name)] = json.dumps(record, indent=1).encode()
        atomic.write_all(files)
        return None

    def tables(self, grid: Grid, names: list[str], failed: dict[str, str]) -> dict[str, bytes]:
        """The contents of study.json and, if any of these runs has finished, of the CSV files."""
        rows, curves = [], {}
        for name in names:
            if record := self.record(name):
                record["versions"] = " ".join(f"{k}={v}" for k, v in record["versions"].items())
                origin = {key: record[key] for key in ORIGIN_COLUMNS}
                rows.append({"run": name, **record["parameters"], **record["results"], **origin})
                curves[name] = pd.read_csv(self.folder / PARTS["curves.csv"].format(name))
        manifest = {"format": FORMAT, "study": grid.study.name, "title": grid.title}
        manifest |= {"note": grid.note, "parameters": [*grid.study.parameters], "failed": failed}
        files = {"study.json": json.dumps(manifest | {"report": []}, indent=1)}
        if rows:
            long = pd.concat(curves, names=["run"]).reset_index("run")
            for file, frame in (
                ("runs.csv", pd.DataFrame(rows, dtype=object)),
                ("curves.csv", long),
            ):
                files[file] = frame.to_csv(index=False, lineterminator="\n")
        return {file: text.encode() for file, text in files.items()}

    def publish(self, files: dict[str, bytes]) -> None:
        """Put new tables and their report in place of the last ones."""
        listed = {"report": sorted(files.keys() - {"study.json"})}
        manifest = json.dumps(json.loads(files["study.json"]) | listed, indent=1).encode()
        self.ledger().replace_all(files | {"study.json": manifest})
