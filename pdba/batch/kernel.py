"""Execute a notebook with papermill, on this very interpreter.

`workers` starts this module as a process of its own, in a scratch folder.
"""

import json
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

START_ATTEMPTS = 3


class OwnInterpreter(AsyncKernelManager):
    """Ignores installed kernelspecs: a `python3` among them may belong to another environment."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=launch, language="python")


def execute(source: Path, target: Path, parameters: dict[str, Any]) -> None:
    """Parallel kernels can clash on a port, so retry a failed start; never a computation."""
    import papermill

    began = threading.Event()
    for attempt in range(1, START_ATTEMPTS + 1):
        try:
            papermill.execute_notebook(
                source, target, parameters, kernel_name="python3", progress_bar=False,
                kernel_manager_class=OwnInterpreter, on_cell_execute=lambda **_: began.set(),
            )  # fmt: skip
            return
        except Exception:
            if began.is_set() or attempt == START_ATTEMPTS:
                raise


def _end_with_caller() -> None:
    """Standard input closes when the caller cancels or dies; the kernel must not outlive it."""
    os.read(0, 1)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)


def main() -> None:
    # An optional checker of web addresses, on which jsonschema spends seconds at each start.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    from papermill import PapermillExecutionError

    threading.Thread(target=_end_with_caller, daemon=True).start()
    parameters = json.loads(Path("parameters.json").read_text(encoding="utf-8"))
    try:
        execute(Path("source.ipynb"), Path("executed.ipynb"), parameters)
    except PapermillExecutionError as error:
        sys.exit(" ".join(f"{error.ename}: {error.evalue}".split()))


if __name__ == "__main__":
    main()
