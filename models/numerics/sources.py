"""Which source files a module's kernels can reach, through the names that they use."""

import ast
import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_COMPILING = {"kernel", "brief", "exact", "template"}

# A name in a file. None stands for all of the file's names.
_Name = tuple[Path, str | None]


@cache
def kernel_digest(module: Path, notes: Path) -> str:
    """Return a digest of the module, and of each file that defines something that its compiled code uses.

    Finding those files takes longer than reading them, so a folder of `notes` lists them. A list holds for as long as
    its files give the digest that it was made with.
    """
    note = notes / hashlib.sha256(ascii((module, _PACKAGE, _source(Path(__file__)))).encode()).hexdigest()[:16]
    with suppress(OSError, ValueError):
        noted, *names = note.read_text("utf-8").split("\n")
        if (digest := _digest(map(Path, names))) == noted:
            return digest
    paths = _reached(module)
    with suppress(OSError, ValueError):
        notes.mkdir(exist_ok=True)
        note.write_text("\n".join([_digest(paths), *map(str, paths)]), "utf-8")
    return _digest(paths)


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(sorted(map(_source, paths)))).hexdigest()[:16]


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


def _reached(module: Path) -> set[Path]:
    waiting: list[_Name] = [(module, name) for name, used in _uses(module).items() if _compiles(module, used)]
    seen = set(waiting)
    while waiting:
        path, name = waiting.pop()
        uses = _uses(path)
        found = (set().union(*uses.values()) if name is None else uses.get(name, set())) - seen
        seen |= found
        waiting += found
    return {module, *(path for path, _ in seen)}


def _compiles(module: Path, used: set[_Name]) -> bool:
    return any((module, name) in used for name in _COMPILING)


@cache
def _uses(module: Path) -> dict[str, set[_Name]]:
    """Return for each name that a module binds the names that its definition mentions."""
    uses: dict[str, set[_Name]] = defaultdict(set)
    for statement in ast.parse(_source(module)).body:
        nodes = list(ast.walk(statement))
        imported = [pair for node in nodes for pair in _imports(node, module)]
        mentioned: set[_Name] = {(module, node.id) for node in nodes if isinstance(node, ast.Name)}
        for name, source in imported:
            uses[name].add(source)
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            uses[statement.name] |= mentioned | {source for _, source in imported}
        else:
            changed = [
                node.value if isinstance(node, ast.Subscript | ast.Attribute) else node for node in _stores(nodes)
            ]
            for name in {node.id for node in changed if isinstance(node, ast.Name)}:
                uses[name] |= mentioned
    return dict(uses)


def _stores(nodes: list[ast.AST]) -> list[ast.AST]:
    return [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]


def _imports(node: ast.AST, importer: Path) -> Iterator[tuple[str, _Name]]:
    if isinstance(node, ast.Import):
        for alias in node.names:
            if (path := _located(alias.name, 0, importer)).is_file():
                yield alias.asname or alias.name.partition(".")[0], (path, None)
    elif isinstance(node, ast.ImportFrom):
        for alias in node.names:
            if (path := _located(f"{node.module or ''}.{alias.name}", node.level, importer)).is_file():
                yield alias.asname or alias.name, (path, None)
            elif node.module and (path := _located(node.module, node.level, importer)).is_file():
                yield alias.asname or alias.name, (path, alias.name)


def _located(name: str, level: int, importer: Path) -> Path:
    root = importer.parents[level - 1] if level else _PACKAGE
    return root.joinpath(*name.removeprefix("tailcast.").split(".")).with_suffix(".py")
