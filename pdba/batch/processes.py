"""Start, watch and end processes, in the same way on every system."""

import json
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from pdba.batch.origin import PACKAGE

# The new process gets this one's search path, so that it imports this very copy of pdba.
CALL = """import json, pkgutil, sys
sys.path[:], function, arguments = json.loads(sys.argv[1])
pkgutil.resolve_name(function)(*arguments)"""
POLL_SECONDS = 0.2  # trades idle work against the delay in noticing that a process has ended


def launch(function: str, *arguments: Any, **options: Any) -> Any:
    """Call "module:function" in a new Python process. The `options` are those of `Popen`."""
    search_path = [Path(entry).resolve() for entry in sys.path]
    if search_path[0] == Path.cwd():  # `python -m` adds it, and a kernel would not have it
        del search_path[0]
    if PACKAGE.parent not in search_path:
        search_path.insert(0, PACKAGE.parent)
    call = json.dumps([search_path, function, arguments], default=str)
    return psutil.Popen([sys.executable, "-c", CALL, call], **options)


def how_it_ended(process: Any, seconds: float = 0) -> str:
    """Wait this long for a child process to end. The answer is empty if it is still running."""
    try:
        status = process.wait(seconds)
    except psutil.TimeoutExpired:
        return ""
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"


def kill_descendants(root: Any) -> None:
    """Kill the children of a process, their children, and so on."""
    with suppress(psutil.Error):
        for process in root.children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def kill_tree(root: Any) -> None:
    """Kill a process with all its descendants."""
    kill_descendants(root)
    with suppress(psutil.Error):
        root.kill()


def end_with(pid: int) -> None:
    """Have this process killed, with its descendants, as soon as that one has ended.

    That one need not be the parent: in a Windows environment, the parent is a launcher of Python.
    """

    def watch() -> None:
        with suppress(psutil.Error):
            while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                time.sleep(POLL_SECONDS)
        kill_tree(psutil.Process())

    threading.Thread(target=watch, daemon=True).start()
