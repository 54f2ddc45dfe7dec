"""Each package imports only from those above it in `docs/architecture.md`, so no two import each other."""

import ast
import re
from functools import cache

import pytest

from tests.conftest import CHECKOUT

TOP = ("optimizer", "pipeline", "flows")
THIRD_PARTY = {
    "optimizer": {"prefect", "prefect_dask", "pandas", "geopandas", "gtfs_kit"},
    "pipeline": {"prefect", "prefect_dask"},
}


def documented_order():
    """The layout's packages and loose modules, as dotted names."""
    layout = re.search(r"(?ms)^```text\n(.*?)^```", (CHECKOUT / "docs/architecture.md").read_text(encoding="utf-8"))[1]
    order, parents = [], []
    for indent, name in re.findall(r"(?m)^( *)(\w+)(?:/|\.py)", layout):
        parents[len(indent) // 2 :] = [name]
        order.append(".".join(parents))
    return order


ORDER = documented_order()
FILES = [file.relative_to(CHECKOUT) for top in TOP for file in (CHECKOUT / top).rglob("*.py")]


@cache
def unit_of(module):
    return max((unit for unit in ORDER if f"{module}.".startswith(f"{unit}.")), key=len, default=None)


def statements(node):
    """At any depth. Expressions are most of a tree, and hold no import."""
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from statements(child)


def imported(file):
    for node in statements(ast.parse((CHECKOUT / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_layout_names_every_package_and_loose_module():
    packages = {".".join(file.parent.parts) for file in FILES}
    loose = {".".join(file.with_suffix("").parts) for file in FILES if len(file.parts) == 2 and file.stem != "__init__"}
    assert set(ORDER) == packages | loose | {"syncbus"}


@pytest.mark.parametrize("unit", ORDER[:-1])
def test_a_package_imports_only_from_those_before_it(unit):
    later = {*ORDER[ORDER.index(unit) + 1 :]}
    barred = {"tests", "benchmarks", *THIRD_PARTY.get(unit.partition(".")[0], ())}
    files = [file for file in FILES if unit_of(".".join(file.with_suffix("").parts)) == unit]
    assert files
    names = {name for file in files for name in imported(file)}
    assert {name for name in names if unit_of(name) in later or name.partition(".")[0] in barred} == set()
