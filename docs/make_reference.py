"""Writes reference.md from the docstrings of the public names: python docs/make_reference.py"""

import inspect
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import tailcast

PAGE = Path(__file__).with_name("reference.md")
OPENING = """# API reference

This page is made from the docstrings by `python docs/make_reference.py`. [Python](python.md) has examples, and says
which frames the functions take. Returns, losses, VaR and ES are in percent of log return, unless an entry
says otherwise."""


def call(name, function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def members(kind):
    if is_dataclass(kind) and (names := [f"`{each.name}`" for each in fields(kind) if each.repr]):
        yield f"- {', '.join(names)}"
    inherited = {name: member for base in kind.__mro__[1:-1] for name, member in vars(base).items()}
    shown = {name: inherited[name] for name in ("summary", "plot", "to_pandas") if name in inherited}
    for name, member in (vars(kind) | shown).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property | cached_property)):
            text = " ".join((inspect.getdoc(member) or "").split())
            yield f"- `{call(name, member) if inspect.isfunction(member) else name}`{text and ': '}{text}"


def entry(name):
    thing = getattr(tailcast, name)
    if inspect.isclass(thing):
        return "\n\n".join(filter(None, [f"## {name}", inspect.getdoc(thing), "\n".join(members(thing))]))
    return f"## {name}\n\n`{call(name, thing)}`\n\n{inspect.getdoc(thing)}"


def reference():
    names = sorted(set(tailcast.__all__) - {"__version__"}, key=lambda name: (name[0].isupper(), name))
    return "\n\n".join([OPENING, *map(entry, names)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
