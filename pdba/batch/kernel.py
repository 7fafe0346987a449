"""The two processes of a run: a kernel on this very interpreter, and papermill driving it.

No kernelspec is consulted: a `python3` among them may belong to another environment.
"""

import asyncio
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import Empty
from typing import Any

import numpy as np
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.manager import AsyncKernelManager

from pdba import atomic
from pdba.batch.outputs import OUT

# Files in the job's folder.
CONNECTION, BEGAN, ERROR = "connection.json", "began", "error"
PRELOADED = ("papermill", "ipykernel.kernelapp", "ipykernel.ipkernel", "ipykernel.debugger")


def preload() -> None:
    # An optional checker of web addresses, on which jsonschema spends seconds.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    for name in PRELOADED:
        import_module(name)
    nbformat = import_module("nbformat")
    nbformat.validate(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()]))
    del sys.modules["rfc3987_syntax"]


def run_kernel(folder: Path) -> None:
    """It chooses free ports itself, and writes them to the connection file."""
    from ipykernel.kernelapp import IPKernelApp

    (folder / "work").mkdir(exist_ok=True)
    os.chdir(folder / "work")
    sys.path.insert(0, str(folder / "work"))
    os.environ.update({OUT: str(folder / "out"), "IPYTHONDIR": str(folder / "ipython")})
    np.random.seed()  # noqa: NPY002 - a fork would repeat its parent's global stream
    options = ["-f", str(folder / CONNECTION), "--HistoryManager.enabled=False"]
    if os.name == "posix":
        options.append(f"--IPKernelApp.parent_handle={os.getppid()}")
    IPKernelApp.launch_instance(options)


class _Client(AsyncKernelClient):
    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """As the base class, without its fifth of a second to drain messages that nobody reads."""
        while True:
            self.kernel_info()
            await asyncio.wait_for(self.get_shell_msg(), timeout)
            with suppress(Empty):  # the output channel is not connected yet
                await self.get_iopub_msg(timeout=0.05)
                return


class _Attached(AsyncKernelManager):
    """The server starts, watches and ends the kernel. This only connects to it."""

    def client(self, **_: Any) -> Any:
        return _Client(parent=self, **self.get_connection_info(session=True))

    async def start_kernel(self, **_: Any) -> None:  # type: ignore[override]
        while True:
            with suppress(OSError, ValueError):  # not there yet, or half written
                return self.load_connection_file(CONNECTION)
            await asyncio.sleep(0.005)

    async def is_alive(self) -> bool:  # type: ignore[override]
        return True

    _async_is_alive = is_alive  # the client asks under this name

    async def shutdown_kernel(self, *_: Any, **__: Any) -> None:  # type: ignore[override]
        pass


def run_papermill(folder: Path, parameters: dict[str, Any]) -> None:
    import papermill

    os.chdir(folder)  # the executed notebook records these paths
    try:
        papermill.execute_notebook(
            "source.ipynb", "executed.ipynb", parameters, kernel_name="python3", language="python",
            progress_bar=False, kernel_manager_class=_Attached,
            on_cell_execute=lambda **_: (folder / BEGAN).touch(),
        )  # fmt: skip
    except Exception as error:
        name, text = getattr(error, "ename", type(error).__name__), getattr(error, "evalue", error)
        atomic.write(folder / ERROR, " ".join(f"{name}: {text}".split()))
