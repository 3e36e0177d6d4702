"""The packages, and what each may import."""

import ast
import doctest
import re
import runpy
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import packages_distributions

import pytest
from samples import REPOSITORY

import tailcast

LAYERS = ["cli", "api", "server", "flows", "studies", "tasks", "readers", "render", "store", "models", "schemas"]
FILES = [path.relative_to(REPOSITORY) for layer in LAYERS for path in sorted((REPOSITORY / layer).rglob("*.py"))]


def module_parts(path):
    return ["tailcast", *path.with_suffix("").parts[path.parts[0] == "api" :]]


MODULES = {".".join(module_parts(path)).removesuffix(".__init__"): path for path in FILES}


@cache
def nodes(path):
    return list(ast.walk(ast.parse((REPOSITORY / path).read_bytes())))


def imports(path):
    """Yield the dotted name of all that a file imports, also within its functions."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = (module_parts(path)[: -node.level] if node.level else []) + (node.module or "").split(".")
            yield from (".".join(filter(None, [*base, alias.name])) for alias in node.names)


def own_imports(path):
    names = (name if name in MODULES else name.rpartition(".")[0] for name in imports(path))
    return {MODULES[name] for name in names if name in MODULES}


def libraries(path):
    return {name.partition(".")[0] for name in imports(path)} - {"tailcast", *sys.stdlib_module_names}


def test_imports_point_down():
    for path in FILES:
        for other in own_imports(path):
            assert LAYERS.index(other.parts[0]) >= LAYERS.index(path.parts[0]), f"{path} imports {other}"


def test_readers_know_nothing_of_the_store():
    imported = {other.parts[0] for path in FILES if path.parts[0] == "readers" for other in own_imports(path)}
    assert "store" not in imported


def test_no_imports_form_a_circle():
    assert len(list(TopologicalSorter({path: own_imports(path) for path in FILES}).static_order())) == len(FILES)


def test_no_two_packages_import_each_other():
    """Packages are compared with their siblings, at every depth, and a longer circle counts too."""
    imported = defaultdict(set)
    for path in FILES:
        for other in own_imports(path):
            for depth, (own, theirs) in enumerate(zip(path.parent.parts, other.parent.parts, strict=False), 1):
                if own != theirs:
                    imported[path.parts[:depth]].add(other.parts[:depth])
                    break
    assert ("tasks", "book") in imported["tasks", "monitor"]
    TopologicalSorter(imported).prepare()


def test_every_module_of_tasks_serves_a_flow():
    reached, waiting = set(), [MODULES["tailcast.flows.daily"], MODULES["tailcast.flows.backfill"]]
    while waiting:
        found = own_imports(waiting.pop()) - reached
        reached |= found
        waiting += found
    assert [
        path for path in FILES if path.parts[0] == "tasks" and path.stem != "__init__" and path not in reached
    ] == []


@pytest.mark.parametrize(
    ("library", "homes"),
    [
        ("duckdb", ["store"]),
        ("plotly", ["render"]),
        ("jinja2", ["render"]),
        ("numba", ["models", "server"]),
        ("polars", [layer for layer in LAYERS if layer != "models"]),
    ],
)
def test_a_library_stays_in_its_packages(library, homes):
    assert [path for path in FILES if library in libraries(path) and path.parts[0] not in homes] == []


def test_digests_have_one_home():
    """The hashes of polars and Python differ between versions or processes, so nothing uses them."""
    hashing = {"crc32", "adler32", "hash", "hash_rows"}
    users = [
        path.as_posix()
        for path in FILES
        if any(name.partition(".")[0] == "hashlib" or name.rpartition(".")[2] in hashing for name in imports(path))
        or any(getattr(node, "attr", getattr(node, "id", None)) in hashing for node in nodes(path))
    ]
    assert users == ["schemas/digests.py"]


def test_a_stage_meets_prefect_in_one_module():
    users = [path for path in FILES if "prefect" in libraries(path) and path.parts[0] not in ("server", "flows")]
    assert {path.name for path in users} == {"task.py", "caching.py"}


def test_every_imported_library_is_declared():
    def canonical(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    declared, providers = {canonical(entry) for group in groups for entry in group}, packages_distributions()
    used = set().union(*map(libraries, FILES))
    assert [name for name in used if declared.isdisjoint(map(canonical, providers.get(name, [name])))] == []


def test_no_package_has_more_than_16_files():
    sizes = Counter(path.parent.as_posix() for path in FILES)
    assert [folder for folder, size in sizes.items() if size > 16] == ["cli/commands"]


def test_no_two_classes_share_a_name():
    names = Counter(node.name for path in FILES for node in nodes(path) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import tailcast.cli.app", ["prefect", "polars", "numpy", "numba", "pydantic"]),
        ("import tailcast as tc; [getattr(tc, name) for name in tc.__all__]", ["prefect"]),
        (
            "import tailcast.cli.latest, tailcast.studies.status, tailcast.tasks.monitor.results",
            ["prefect", "numba", "pandas", "exchange_calendars", "chardet"],
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, heavy):
    check = f"{code}; import sys; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_the_benchmark_of_waits_has_a_case_for_every_command_and_public_name():
    cases = {name.partition("-")[0] for name in runpy.run_path(str(REPOSITORY / "benchmarks/waits.py"))["CASES"]}
    commands = {path.stem for path in FILES if path.parent.name == "commands"} - {"__init__"}
    public = {f"tc.{name}" for name in tailcast.__all__ if not name.endswith(("Error", "Warning", "__"))}
    assert (commands | public) - cases == set()


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(tailcast, "no_such_name")


def test_the_examples_in_docstrings_run():
    for name, path in MODULES.items():
        if b">>>" in (REPOSITORY / path).read_bytes():
            assert doctest.testmod(import_module(name)).failed == 0, path
