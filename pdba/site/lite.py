"""The notebooks in JupyterLite, which runs Python in the reader's browser."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
from jupyter_core.paths import jupyter_path

from pdba import atomic
from pdba.site import wheels

EXTRA = ("jupyterlite_core", "jupyterlite_pyodide_kernel", "pylops", "pyproximal")
PYODIDE_KERNEL = "@jupyterlite/pyodide-kernel-extension"
EXTENSIONS = (PYODIDE_KERNEL, "@jupyter-widgets/jupyterlab-manager", "anywidget")
KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}
INSTALL = "%pip install -q pdba\n"


def address(name: str) -> str:
    """Of a notebook's live copy, from the site's root."""
    return f"live/notebooks/index.html?path={name}.ipynb"


def build(notebooks: Mapping[str, Any], pyodide: Path | None) -> dict[str, bytes]:
    """The files under live/. Without a `pyodide` folder, readers fetch it from its own CDN."""
    if not all(map(find_spec, EXTRA)):
        raise ValueError('--live needs the extra: pip install ".[live]" in pdba\'s folder')
    if pyodide and not (pyodide / "pyodide-lock.json").is_file():
        raise ValueError(f"{pyodide} is not an unpacked Pyodide: it has no pyodide-lock.json")
    # The name pdba must never be looked up anywhere but on this site.
    kernel: dict[str, Any] = {"disablePyPIFallback": True}
    if pyodide:
        kernel["pyodideUrl"] = "./pyodide/pyodide.js"
    settings = {
        "appName": "pdba",
        "litePluginSettings": {f"{PYODIDE_KERNEL}:kernel": kernel},
        # Cells off the screen stay on the page, where the browser's search can find them.
        "settingsOverrides": {"@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"}},
    }
    options = {
        "output_dir": "live",
        "apps": ["notebooks", "tree", "edit", "lab"],
        "no_sourcemaps": True,
        "ignore_sys_prefix": True,
        "federated_extensions": [_extension(name) for name in EXTENSIONS],
    }
    files = {f"files/{name}.ipynb": _for_the_browser(one) for name, one in notebooks.items()}
    files["jupyter_lite_config.json"] = json.dumps({"LiteBuildConfig": options})
    files["jupyter-lite.json"] = json.dumps({"jupyter-config-data": settings})
    with tempfile.TemporaryDirectory(prefix="pdba-") as scratch:
        atomic.write_all({Path(scratch, name): text for name, text in files.items()})
        wheels.write_all(Path(scratch, "pypi"))
        command = [sys.executable, "-m", "jupyterlite_core", "build"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, errors="replace")
        if done.returncode:
            raise OSError(f"JupyterLite's build failed:\n{(done.stderr + done.stdout)[-2000:]}")
        built = _contents(Path(scratch, "live"), "live")
    return built | _contents(pyodide, "live/pyodide") if pyodide else built


def _contents(folder: Path, under: str) -> dict[str, bytes]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {f"{under}/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in paths}


def _extension(name: str) -> str:
    found = [Path(one) for one in jupyter_path("labextensions", name) if Path(one).is_dir()]
    if found:  # this environment's own, if it has one
        return str(max(found, key=lambda folder: folder.is_relative_to(sys.prefix)))
    raise ValueError(f"--live needs the JupyterLab extension {name}, and this environment lacks it")


def _for_the_browser(original: Any) -> str:
    notebook = deepcopy(original)
    notebook.metadata.kernelspec = KERNEL
    for cell in [cell for cell in notebook.cells if cell.cell_type == "code"][:1]:
        cell.source = INSTALL + cell.source
    return nbformat.writes(notebook)
