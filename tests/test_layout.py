"""Which part of the package may import which."""

import ast
import subprocess
import sys

import pytest

from pdba.study.paths import PACKAGE

HELPERS = {"checks", "atomic"}
MAY_IMPORT = {
    "method": set(),
    "solvers": {"method", "functions", *HELPERS},
    "imaging": {"method", "solvers", "functions", *HELPERS},
    "batch": HELPERS,
}


def imports(part):
    for path in (PACKAGE / part).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_point_one_way(part):
    used = {(*name, "everything")[1] for name in imports(part) if name[0] == "pdba"}
    assert used - {part} <= MAY_IMPORT[part]


def test_the_method_is_numpy_alone():
    assert {name[0] for name in imports("method")} - sys.stdlib_module_names == {"numpy", "pdba"}


def test_a_solve_loads_only_numpy_and_scipy():
    script = """
import sys, numpy, scipy.linalg, scipy.optimize, scipy.sparse
before = set(sys.modules)
import pdba
for size in (3, 30_000):
    problem = pdba.Problem(pdba.functions.L1(), [(pdba.functions.Point(1), numpy.ones((1, size)))])
    for method in ("best", "fejer"):
        pdba.solve(problem, numpy.zeros(size), method=method, max_iter=30)
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) - {"numpy", "scipy"} == {"pdba"}
