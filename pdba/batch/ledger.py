"""Which files in a folder pdba wrote. It replaces or deletes no others."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from pdba import atomic
from pdba.batch.origin import digest


class Ledger:
    """A hidden file that lists them with their hashes, so an edited file is no longer pdba's.

    Where there is none yet, `inherited` names those that an earlier version of pdba wrote.
    """

    def __init__(self, path: Path, inherited: Callable[[], Iterable[str]]) -> None:
        self.path, self.folder = path, path.parent
        self.written: dict[str, list[str]]
        try:
            self.written = dict(json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            self.written = {name: [self._digest(name)] for name in inherited()}

    def _digest(self, name: str) -> str:
        file = self.folder / name
        inside = not Path(name).is_absolute() and ".." not in Path(name).parts
        return digest(file.read_bytes()) if inside and file.is_file() else ""

    def owns(self, name: str) -> bool:
        return (found := self._digest(name)) != "" and found in self.written.get(name, [])

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on if any of these is someone else's."""
        for name in names:
            if (self.folder / name).exists() and not self.owns(name):
                why = (
                    "has been changed since pdba wrote it"
                    if name in self.written
                    else "is not pdba's"
                )
                raise ValueError(f"{self.folder / name} {why}; move it, or choose another --out")

    def replace_all(self, files: Mapping[str, bytes]) -> None:
        """Write these, and then delete whatever else of pdba's the ledger lists."""
        self.check(files)
        new = {name: [digest(content)] for name, content in files.items()}
        # The ledger goes first, and allows either version, in case this is cut short.
        either = self.written | {name: self.written.get(name, []) + new[name] for name in new}
        contents = {self.folder / name: content for name, content in files.items()}
        atomic.write_all({self.path: json.dumps(either).encode()} | contents)
        for name in self.written.keys() - new.keys():
            if self.owns(name):
                (self.folder / name).unlink()
        self.written = new
        atomic.write(self.path, json.dumps(new))
