"""The rooms, and what each may import."""

import ast
import doctest
import subprocess
import sys
from importlib import import_module

import pytest
from samples import REPOSITORY

import tailcast

ROOMS = ["cli", "api", "flows", "tasks", "models", "schemas"]
FILES = [path.relative_to(REPOSITORY) for room in ROOMS for path in sorted((REPOSITORY / room).rglob("*.py"))]


def module_parts(path):
    return ["tailcast", *path.with_suffix("").parts[path.parts[0] == "api" :]]


def imports(path):
    for node in ast.walk(ast.parse((REPOSITORY / path).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = (module_parts(path)[: -node.level] if node.level else []) + (node.module or "").split(".")
            yield from ([part for part in base if part] + [alias.name] for alias in node.names)


def test_imports_point_down():
    for path in FILES:
        for parts in imports(path):
            if parts[0] == "tailcast":
                room = parts[1] if parts[1:] and parts[1] in ROOMS else "api"
                assert ROOMS.index(room) >= ROOMS.index(path.parts[0]), f"{path} imports {'.'.join(parts)}"


def test_libraries_stay_in_their_rooms():
    for path in FILES:
        libraries = {parts[0] for parts in imports(path)}
        if path.parts[0] == "models":
            assert not libraries & {"polars", "pandas", "plotly"}, path
        if "duckdb" in libraries:
            assert path.parts[:2] == ("tasks", "store"), path
        if "prefect" in libraries:
            assert path.parts[0] == "flows" or path.name in ("task.py", "caching.py"), path


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import tailcast.cli.app", ["prefect", "polars", "numpy", "numba", "pydantic"]),
        ("import tailcast as tc; [getattr(tc, name) for name in tc.__all__]", ["prefect"]),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, heavy):
    check = f"{code}; import sys; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(tailcast, "no_such_name")


def test_the_examples_in_docstrings_run():
    for path in FILES:
        if ">>>" in (REPOSITORY / path).read_text():
            assert doctest.testmod(import_module(".".join(module_parts(path)))).failed == 0, path
