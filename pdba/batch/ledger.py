"""Keep a list of the files that pdba wrote in a folder, so that it never touches any other."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from pdba import atomic
from pdba.batch.origin import digest


class Ledger:
    """A hidden file that lists pdba's files with their hashes. An edited file is no longer pdba's.

    Where there is no ledger yet, `inherited` names the files that an earlier version wrote.
    """

    def __init__(self, path: Path, inherited: Callable[[], Iterable[str]]) -> None:
        self.path = path
        self.folder = path.parent
        try:
            self.hashes = dict(json.loads(path.read_bytes()))  # a list for each file's name
        except (FileNotFoundError, ValueError, TypeError):
            self.hashes = {name: [self._hash(name)] for name in inherited()}

    def _hash(self, name: str) -> str:
        """Hash a file. The hash is empty if the file is missing, or outside the folder."""
        file = self.folder / name
        if Path(name).is_absolute() or ".." in Path(name).parts or not file.is_file():
            return ""
        return digest(file.read_bytes())

    def owns(self, name: str) -> bool:
        """Whether this file is as pdba wrote it."""
        found = self._hash(name)
        return found != "" and found in self.hashes.get(name, [])

    def check(self, names: Iterable[str]) -> None:
        """Raise ValueError if any of these files exists, and is not pdba's."""
        for name in names:
            if (self.folder / name).exists() and not self.owns(name):
                reason = "is not pdba's"
                if name in self.hashes:
                    reason = "has been changed since pdba wrote it"
                raise ValueError(f"{self.folder / name} {reason}; move it, or choose another --out")

    def replace_all(self, files: Mapping[str, bytes]) -> None:
        """Write these files, and then delete pdba's other files."""
        self.check(files)
        new = {name: [digest(content)] for name, content in files.items()}
        # The ledger goes first, and allows either version, in case this is cut short.
        for name in new:
            self.hashes[name] = self.hashes.get(name, []) + new[name]
        contents = {self.folder / name: content for name, content in files.items()}
        atomic.write_all({self.path: json.dumps(self.hashes), **contents})
        for name in self.hashes:
            if name not in new and self.owns(name):
                (self.folder / name).unlink()
        self.hashes = new
        atomic.write(self.path, json.dumps(new))
