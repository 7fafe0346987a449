"""The help that `?` shows in Jupyter: its examples run, and the public API has all of it."""

import doctest
import inspect
import re
from collections import defaultdict
from importlib import import_module

import pytest

import pdba
from pdba.study.paths import PACKAGE

PROMPT = re.compile(r"^ *>>> ", re.MULTILINE)
LONGEST_SIGNATURE = 700  # characters; room for the many options of `solve`, and no more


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


def public_api():
    """Each public function and class, and each public method that pdba gives those classes."""
    found = {}
    for module in (pdba, pdba.functions, pdba.study):
        for name in module.__all__:
            found[name] = getattr(module, name)
            if inspect.isclass(found[name]):
                found |= public_methods(found[name])
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


def public_methods(cls):
    return {
        f"{cls.__name__}.{name}": method
        for name, method in inspect.getmembers(cls, inspect.isfunction)
        if not name.startswith("_") and method.__module__.startswith("pdba.")
    }


API = public_api()


def sections(name):
    """The text under each heading of a NumPy-style docstring, and the "Summary" above them."""
    docstring = inspect.getdoc(API[name]) or ""
    parts = ["Summary", *re.split(r"^(.+)\n-{3,}\n", docstring, flags=re.MULTILINE)]
    return defaultdict(str, zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", API)
def test_the_help_describes_each_parameter(name):
    found = sections(name)
    assert found["Summary"].strip()

    # An entry is a line such as "gamma, mu : float", with an indented description below it.
    # The parameters of a record, such as Result, are its attributes.
    entries = re.findall(r"^(\S[^:\n]*).*\n +\S", found["Parameters"] + found["Attributes"], re.M)
    described = re.findall(r"\w+", " ".join(entries))
    for parameter in inspect.signature(API[name]).parameters:
        if parameter != "self" and not parameter.startswith("_"):
            assert parameter in described


@pytest.mark.parametrize("name", API)
def test_the_help_has_an_example(name):
    """A method may leave it to its class, if the example there calls the method."""
    if ">>> " not in sections(name)["Examples"]:
        cls, dot, method = name.partition(".")
        assert dot, "no example"
        assert f".{method}(" in sections(cls)["Examples"]


@pytest.mark.parametrize("name", API)
def test_the_signature_prints_short_and_names_its_types(name):
    signature = inspect.signature(API[name])
    assert len(str(signature)) <= LONGEST_SIGNATURE
    assert "numpy." not in str(signature), "an alias such as ArrayLike is spelt out"
    for parameter in signature.parameters.values():
        if parameter.kind != parameter.VAR_KEYWORD:
            assert not re.search(r": '?Any\b", str(parameter))
