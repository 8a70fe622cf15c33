"""Which packages may import which, and what none of them may do."""

import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "compiler"
# Of these, each may import only those that are listed.
LAYERS = {
    "data": set(),
    "tables": set(),
    "sql": {"data", "tables"},
    "sources": {"data", "tables", "sql"},
    "cli": {"data", "tables", "sql", "sources"},
    **{
        name: set() for name in ("graph", "frontend", "calculus", "backends", "building", "runtime")
    },
}


def imported_by(package):
    for path in (PACKAGE / package).rglob("*.py"):
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                yield from (
                    [node.module.split(".")[0]] if node.module else (a.name for a in node.names)
                )


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_only_those_below_it(package):
    assert {*imported_by(package)} & {"data", "tables", "sql", "sources", "cli"} <= LAYERS[package]


@pytest.mark.parametrize("package", ["tables", "sql", "sources", "runtime", "frontend"])
def test_no_warning_is_caught(package):
    assert not [p for p in (PACKAGE / package).rglob("*.py") if "catch_warnings" in p.read_text()]


@pytest.mark.parametrize("package", ["tables", "sql", "sources"])
def test_only_the_kernel_reads_a_modules_private_names(package):
    private = re.compile(r"\b(module|holder)\._[A-Za-z]")
    assert not [p for p in (PACKAGE / package).rglob("*.py") if private.search(p.read_text())]
