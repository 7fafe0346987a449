"""Every example and link in the README and the manual."""

import re

import pytest
from examples import PAGES, code_blocks, run_examples

from pdba.study.paths import ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(code_blocks(page))


@each_page
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!https:|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/*.py"))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in tests
