"""A results folder as the runner writes it. A run exists once its record does."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from pdba import atomic
from pdba.batch.grid import Grid
from pdba.batch.workers import Outcome

FORMAT = 1
PARTS = {"curves.csv": "curves/{}.csv", "picture.png": "pictures/{}.png"}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def run_name(run: dict[str, Any], *sources: str) -> str:
    """Readable, and ending in a hash of the parameters and of whatever else decides the result."""
    shown = [
        run[key] for key in ("family", "size", "method", "memory", "gamma", "kappa") if key in run
    ]
    label = re.sub(r"[^\w.-]", "", "_".join(map(str, shown)))
    return f"{label}_{digest(json.dumps([run, sources], sort_keys=True).encode())[:12]}"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def notebook(self, name: str) -> Path:
        return self.folder / "notebooks" / f"{name}.ipynb"

    def record(self, name: str) -> dict[str, Any] | None:
        """The run's record, if it and every file that it lists are whole."""
        try:
            record = json.loads((self.folder / "runs" / f"{name}.json").read_bytes())
            whole = record["format"] == FORMAT and self.notebook(name).is_file()
            for file, expected in record["files"].items():
                whole = whole and digest((self.folder / file).read_bytes()) == expected
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if whole else None

    def save(self, outcome: Outcome, parameters: dict[str, Any], code: str) -> str | None:
        """Keep what a run produced, its record last. Returns the reason if it failed."""
        atomic.write(self.notebook(outcome.name), outcome.notebook)
        if outcome.error:
            return outcome.error
        record = json.loads(outcome.files["run.json"])
        if record["code"] != code:
            return "it ran on other pdba source than this command's"
        files = {
            PARTS[part].format(outcome.name): outcome.files[part]
            for part in PARTS
            if part in outcome.files
        }
        for file, content in files.items():
            atomic.write(self.folder / file, content)
        record["parameters"] = parameters  # with the image under the user's name for it
        record["files"] = {file: digest(content) for file, content in files.items()}
        atomic.write(self.folder / "runs" / f"{outcome.name}.json", json.dumps(record, indent=1))
        return None

    def manifest(self) -> dict[str, Any]:
        path = self.folder / "study.json"
        try:
            manifest = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):
            return {}
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise ValueError(f"{path} is not in results format {FORMAT}; use another folder")
        return manifest

    def clear_report(self) -> None:
        """Remove half-written files, and the last report, which may be of another grid."""
        for file in self.manifest().get("report", []):
            if self.folder.resolve() in (self.folder / file).resolve().parents:
                (self.folder / file).unlink(missing_ok=True)
        for pattern in (".*.partial", "*/.*.partial"):
            for partial in self.folder.glob(pattern):
                partial.unlink()

    def gather(self, grid: Grid, names: list[str], failed: dict[str, str]) -> bool:
        """Write runs.csv, curves.csv and study.json for these runs. False if none has finished."""
        rows, curves = [], {}
        for name in names:
            if record := self.record(name):
                origin: dict[str, Any] = {
                    key: record[key] for key in ("image_sha256", "code", "format") if key in record
                }
                origin["versions"] = " ".join(f"{k}={v}" for k, v in record["versions"].items())
                rows.append({"run": name, **record["parameters"], **record["results"], **origin})
                curves[name] = pd.read_csv(self.folder / PARTS["curves.csv"].format(name))
        manifest = {"format": FORMAT, "study": grid.study.name, "title": grid.title}
        manifest |= {"note": grid.note, "failed": failed, "report": ["runs.csv", "curves.csv"]}
        atomic.write(self.folder / "study.json", json.dumps(manifest, indent=1))
        if rows:
            long = pd.concat(curves, names=["run"]).reset_index("run")
            for file, frame in (("runs.csv", pd.DataFrame(rows)), ("curves.csv", long)):
                atomic.write(self.folder / file, frame.to_csv(index=False, lineterminator="\n"))
        return bool(rows)

    def save_report(self, files: dict[str, bytes]) -> None:
        manifest = self.manifest()
        manifest["report"] += sorted(files)
        atomic.write(self.folder / "study.json", json.dumps(manifest, indent=1))
        for file, content in files.items():
            atomic.write(self.folder / file, content)
