"""Write files so that each is either whole or absent, even if the process is killed."""

import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

# A glob pattern for the temporary files that a killed process can leave. A UUID has 32 hex digits.
PARTIAL = f".{'[0-9a-f]' * 32}.partial"


def write(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, and keep its permissions.

    Text is UTF-8 with Unix line ends on every system.
    """
    write_all({path: content})


def write_all(files: Mapping[Path, str | bytes]) -> None:
    """Write several files as `write` does, but replace none until all of them are on the disk."""
    partials = {path: path.with_name(f".{uuid.uuid4().hex}.partial") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with partials[path].open("wb") as file:
                # Before the content, so that a private file is never readable by others.
                with suppress(OSError):  # there is no such file yet, or the disk has no permissions
                    shutil.copymode(path, partials[path])
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        # Name the file that was asked for, not the temporary one.
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()
