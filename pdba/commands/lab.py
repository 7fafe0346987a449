"""Start JupyterLab on the notebooks, or Voilà on the explorer."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import nbformat

from pdba import atomic
from pdba.study.paths import IN_CHECKOUT, NOTEBOOKS, all_notebooks

# The kernel starts beside its notebook, and an upload is to be saved where the user is.
EXPLORER = """import os
from pdba.study.widgets.explorer import Explorer
os.chdir({folder!r})
Explorer()"""


def copy_notebooks(folder: Path) -> int:
    """Copy those that are not there yet, so that no edit is ever lost. Returns how many."""
    copied = 0
    for source in all_notebooks():
        target = folder / source.relative_to(NOTEBOOKS)
        if not target.exists():
            atomic.write(target, source.read_bytes())
            copied += 1
    return copied


def lab(folder: Path | None, port: int | None, browser: bool) -> int:
    """A checkout works on its own notebooks by default."""
    if folder is None and IN_CHECKOUT:
        folder = NOTEBOOKS
    else:
        folder = (folder or Path("pdba-notebooks")).resolve()
        print(f"{copy_notebooks(folder)} notebooks copied to {folder}; any already there are kept")
    options = [f"--ServerApp.root_dir={folder}", "--LabApp.default_url=/lab/tree/explorer.ipynb"]
    return _serve(["jupyterlab", *options], port, browser)


def explore(port: int | None, browser: bool) -> int:
    cell = nbformat.v4.new_code_cell(EXPLORER.format(folder=str(Path.cwd())))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "title": "pdba explorer"}
    with tempfile.TemporaryDirectory(prefix="pdba-") as scratch:
        notebook = Path(scratch, "explorer.ipynb")
        nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=metadata), notebook)
        return _serve(["voila", str(notebook), "--token", "--show_tracebacks=True"], port, browser)


def _serve(arguments: list[str], port: int | None, browser: bool) -> int:
    command = [sys.executable, "-m", *arguments]
    command += [f"--port={port}"] * (port is not None) + ["--no-browser"] * (not browser)
    # This environment's kernel and commands, ahead of any other `python3` kernelspec.
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1", "PATH": search_path}
    with subprocess.Popen(command, env=environment) as server:
        try:
            while True:
                with suppress(KeyboardInterrupt):  # the server got it too, and may ask first
                    return server.wait()
        finally:
            server.terminate()
