"""Run the code blocks of a page of the manual, in the current folder."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

from pdba import cli
from pdba.study.paths import DATA, GRIDS, NOTEBOOKS, ROOT


def run_command(words):
    """Those that take minutes or start a server are checked here, and run by other tests."""
    program, *arguments = words
    if program == "make" and shutil.which("make"):
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True)
    elif program == "papermill":
        subprocess.run([sys.executable, "-m", *words], check=True)
    elif program == "pdba" and (arguments[0] in ("lab", "explore") or "--live" in arguments):
        cli._parser().parse_args(arguments)
    elif program == "pdba":
        assert cli.main(arguments + ["--list"] * (arguments[0] == "reproduce")) == 0
    else:
        assert program in ("make", "pip", "python", "conda", "dask")


def run_examples(blocks):
    """`blocks` are pairs of a language and its code."""
    shutil.copy(GRIDS / "quick.yml", "my.yml")
    shutil.copytree(NOTEBOOKS, "notebooks")
    with Image.open(DATA / "cat.png") as photo:
        photo.save("photo.jpg")
        Image.fromarray(np.eye(photo.height, photo.width, dtype=bool)).save("mask.png")

    names = {}
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            Path("example.yml").write_text(code, encoding="utf-8")
            run_command(["pdba", "reproduce", "--grid", "example.yml"])
        else:
            for line in code.splitlines():
                run_command(shlex.split(line, comments=True))
