"""The `pdba` command."""

import argparse
import errno
import io
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pdba import __version__, checks
from pdba.study.parameters import STUDIES


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a run failed or did not converge, 2 bad input, 130 interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")  # a name that its encoding lacks
    options = _parser().parse_args(arguments)
    try:
        with _unwinding_on_termination():
            return int(options.command(options))
    except (ValueError, OSError, MemoryError) as error:
        print(f"pdba: {_cause(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\npdba: interrupted; finished work is kept", file=sys.stderr)
        return 130


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        temporary = str(error.filename).startswith(str(Path(tempfile.gettempdir(), "pdba-")))
        hint = "; set TMPDIR to a folder on another" * temporary
        return f"the disk that holds {error.filename} is full{hint} ({error.strerror})"
    return str(error) or "out of memory"


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """SIGTERM and SIGHUP would end Python at once, and leave servers and scratch folders behind."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [one for one in numbers if on_main_thread and signal.getsignal(one) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "pdba",
        description="Proximal primal-dual best approximation with memory.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pdba {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Callable[[argparse.Namespace], int]) -> Any:
        name, summary = function.__name__.lstrip("_"), function.__doc__
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=function)
        return sub

    sub = command(_reproduce)
    which = sub.add_mutually_exclusive_group()
    which.add_argument(
        "--grid",
        default="paper",
        help="a grid file, or a built-in one such as paper, atlas or depth",
    )
    which.add_argument("--quick", dest="grid", action="store_const", const="quick",
                       help="a reduced version of about a minute")  # fmt: skip
    sub.add_argument("--out", type=Path, help="the results folder (default: results/GRID)")
    where = sub.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, help="runs at a time (default: the cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    sub.add_argument("--deadline", type=float, default=3600, metavar="SECONDS",
                     help="for each run (default: 3600)")  # fmt: skip
    sub.add_argument("--list", action="store_true", help="check the grid, print its runs and stop")

    sub = command(_inpaint)
    sub.add_argument("image", type=Path, metavar="IMAGE")
    sub.add_argument("mask", type=Path, nargs="?", metavar="MASK", help="non-zero means missing")
    sub.add_argument("-o", "--out", type=Path, required=True)
    sub.add_argument("--invert-mask", action="store_true", help="zero means missing")
    sub.add_argument("--dilate", type=int, default=0, metavar="PIXELS", help="grow the holes")
    sub.add_argument("--drop", metavar="FRACTION", help="lose random pixels, and report the SNR")
    sub.add_argument("--seed", type=int, default=0, help="for --drop (default: 0)")
    sub.add_argument("--tol", type=float, default=1e-4, help="the duality gap (default: 1e-4)")
    sub.add_argument("--overwrite", action="store_true", help="allow OUT to replace an input")

    lab = command(_lab)
    lab.add_argument(
        "folder", type=Path, nargs="?", help="for your copies (default: pdba-notebooks)"
    )
    for sub in (lab, command(_explore)):
        sub.add_argument("--no-browser", action="store_true", help="only print the address")
        sub.add_argument("--port", type=int)

    sub = command(_export)
    sub.add_argument("--out", type=Path, default=Path("site"), help="(default: site)")
    sub.add_argument("--live", action="store_true", help="add copies that run in a browser")
    sub.add_argument("--pyodide", type=Path, metavar="FOLDER",
                     help="serve this Pyodide from the site (default: its CDN)")  # fmt: skip
    sub.add_argument("--no-solutions", action="store_true", help="for handing out to a class")
    return parser


def _reproduce(options: argparse.Namespace) -> int:
    """Run a grid through papermill, and write its report."""
    from pdba.study.grids import read_grid

    processes = None if options.jobs is None else checks.count(options.jobs, "--jobs", least=1)
    deadline = checks.number(options.deadline, "--deadline", "(0, inf]")
    grid = read_grid(options.grid)
    if options.list:
        for run in grid.runs:
            print(*(f"{key}={value}" for key, value in run.values.items() if value != ""))
        return 0
    from pdba.batch.runner import FAILED_REPORT, reproduce
    from pdba.study.agreement import agreement
    from pdba.study.report_job import write_report

    folder = (options.out or Path("results", Path(options.grid).stem)).resolve()
    if grid.note:
        print(grid.note, file=sys.stderr)
    failed = reproduce(
        grid,
        folder,
        write_report,
        processes=processes,
        scheduler=options.scheduler,
        deadline=deadline,
    )
    for name, reason in failed.items():
        print(f"FAILED {name}: {reason}\n  {folder / 'notebooks' / name}.ipynb", file=sys.stderr)
    if len(failed) < len(grid.runs) and FAILED_REPORT not in failed:
        print(*agreement(folder), folder / "report.html", sep="\n")
    return 1 if failed else 0


def _inpaint(options: argparse.Namespace) -> int:
    """Fill the masked pixels of a picture with the least total variation."""
    from pdba.commands.inpaint import inpaint_file

    kappa = STUDIES["inpainting"]["kappa"].read("--drop", options.drop or 0)
    return inpaint_file(options, kappa)


def _lab(options: argparse.Namespace) -> int:
    """Open the explorer and the course in JupyterLab."""
    from pdba.commands.lab import lab

    return lab(options.folder, options.port, not options.no_browser)


def _explore(options: argparse.Namespace) -> int:
    """Open the explorer's sliders in a browser."""
    from pdba.commands.lab import explore

    return explore(options.port, not options.no_browser)


def _export(options: argparse.Namespace) -> int:
    """Write the course, the explorer and the reports as a static site."""
    from pdba.site.export import export

    choices = {"live": options.live, "solutions": not options.no_solutions}
    print(export(options.out, pyodide=options.pyodide, **choices).resolve())
    return 0
