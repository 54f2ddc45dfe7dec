"""Imports run one way: flows, then pipeline, then optimizer."""

import ast

import pytest

from tests.conftest import CHECKOUT

OUTSIDE = {"syncbus", "benchmarks", "tests"}
FORBIDDEN = {
    "optimizer": OUTSIDE | {"flows", "pipeline", "prefect", "prefect_dask", "pandas", "geopandas", "gtfs_kit"},
    "pipeline": OUTSIDE | {"flows", "prefect", "prefect_dask"},
    "flows": OUTSIDE,
}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_imports_nothing_from_above_it(package):
    files = list((CHECKOUT / package).rglob("*.py"))
    assert files
    assert {(file.name, name) for file in files for name in imported(file) if name in FORBIDDEN[package]} == set()
