"""What Pyodide lacks, packed from this environment, so that a site needs no package index."""

import zipfile
from collections.abc import Iterable, Mapping
from importlib.metadata import distribution, distributions
from pathlib import Path

from pdba import __version__
from pdba.study.paths import DATA, PACKAGE

IN_PYODIDE = ("matplotlib", "numpy", "pandas", "pillow", "scipy")
# All pure Python; psygnal's compiled modules only shadow their sources.
PACKED = (
    "anywidget", "ipywidgets", "psygnal", "pylops", "pyproximal", "tabulate", "tqdm",
    "typing_extensions",
)  # fmt: skip
FOR_THE_KERNEL = "comm"  # it installs this one itself, as it starts
COMPILED = (".pyc", ".so", ".pyd", ".nbi", ".nbc")
INSTALLERS_OWN = ("METADATA", "WHEEL", "RECORD", "INSTALLER", "REQUESTED", "direct_url.json")


def write_all(folder: Path) -> None:
    """Installing `pdba` then brings in all the others."""
    folder.mkdir()
    for name in (*PACKED, FOR_THE_KERNEL):
        installed = distribution(name)
        files = {
            path.as_posix(): Path(path.locate())
            for path in installed.files or ()
            if ".." not in path.parts and path.name not in INSTALLERS_OWN
        }
        _write(folder, name, installed.version, files)
    sources = (path for path in PACKAGE.rglob("*.py") if "_bundled" not in path.parts)
    files = {f"pdba/{path.relative_to(PACKAGE).as_posix()}": path for path in sources}
    for path in DATA.rglob("*"):
        if path.is_file() and path.suffix != ".bmp":  # data/bitmap.yml's picture is not ours
            files[f"pdba/_bundled/data/{path.relative_to(DATA).as_posix()}"] = path
    for installed in distributions(name="pdba"):  # none, if it runs from a bare checkout
        licences = (path for path in installed.files or () if path.name == "LICENSE")
        files |= {f"pdba/{path.name}": Path(path.locate()) for path in licences}
    pinned = [f"{name}=={distribution(name).version}" for name in PACKED]
    _write(folder, "pdba", __version__, files, [*IN_PYODIDE, *pinned])


def _write(
    folder: Path, name: str, version: str, files: Mapping[str, Path], requires: Iterable[str] = ()
) -> None:
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    about = {
        "METADATA": metadata + "".join(f"Requires-Dist: {one}\n" for one in requires),
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "RECORD": "",
    }
    contents = {f"{name}-{version}.dist-info/{key}": text.encode() for key, text in about.items()}
    contents |= {
        key: path.read_bytes() for key, path in files.items() if path.suffix not in COMPILED
    }
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        for key in sorted(contents):
            wheel.writestr(zipfile.ZipInfo(key), contents[key], zipfile.ZIP_DEFLATED)
