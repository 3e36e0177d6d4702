"""The one template environment, and the files that pages share."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from pydantic_core import to_json

from ..schemas.digests import short_digest
from ..schemas.files import write_whole
from ..schemas.version import VERSION
from ..schemas.wording import counted, describe_measure, listing
from . import formats
from .charts.style import CYCLE, INK
from .flags import describe_flag
from .text import cell

_HERE = Path(__file__).parent


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def macros(template: str) -> Any:
    return _environment().get_template(template).module


@cache
def edition() -> str:
    """Return a digest of all that makes a page, so that a new version writes every page again."""
    sources = sorted(path for path in _HERE.rglob("*") if path.suffix in (".py", ".html", ".css", ".js"))
    made_by = f"{VERSION} {version('plotly')}".encode() + b"".join(path.read_bytes() for path in sources)
    return short_digest(made_by, 12)


def write_assets(folder: Path) -> None:
    for name, content in assets().items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != content:
            write_whole(folder / name, content)


def compact_json(value: object, **_: object) -> str:
    """Write JSON in ASCII, which a script may be read as. The standard library would take a third of a page's time."""
    return to_json(value, ensure_ascii=True, inf_nan_mode="null", fallback=str).decode()


@cache
def _environment() -> Environment:
    loader = FileSystemLoader(_HERE / "templates")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.auto_reload = False
    pages.policies["json.dumps_function"] = compact_json
    pages.globals |= {"version": VERSION, "edition": edition(), "ink": INK, "cycle": CYCLE, "cell": cell}
    pages.globals |= {"describe_measure": describe_measure, "write_day": formats.day}
    pages.filters |= {"in_words": describe_flag, "counted": counted, "listing": listing}
    figures = ("percent", "loss_size", "money", "figure", "quantity", "level_name", "share_used", "day")
    pages.filters |= {name: getattr(formats, name) for name in (*figures, "tight", "page_name", "history_name")}
    return pages


def assets() -> dict[str, bytes]:
    """Return the scripts and the style sheet, by name."""
    sources = (*(_HERE / "assets").iterdir(), files("plotly") / "package_data" / "plotly.min.js")
    return {source.name: source.read_bytes() for source in sources}


def asset_text(name: str) -> str:
    return (_HERE / "assets" / name).read_text(encoding="utf-8")
