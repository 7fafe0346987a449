"""The help that `?` shows in Jupyter: its examples run, and the public API has all of it."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from pdba.study.paths import PACKAGE

PROMPT = re.compile(r"^ *>>> ", re.MULTILINE)


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if PROMPT.search(path.read_text(encoding="utf-8")):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = import_module(name)
    # With no globals, an example must make its own imports, as a user who pastes it must.
    failed, attempted = doctest.testmod(
        module, globs={}, optionflags=doctest.ELLIPSIS, verbose=False
    )
    assert failed == 0
    assert attempted == len(PROMPT.findall(inspect.getsource(module))), "doctest missed an example"
