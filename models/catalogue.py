"""From names to models."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, get_args, get_origin, get_type_hints

from ..schemas.errors import InputError, UnknownModelError, did_you_mean
from .interface import AnyModel, Family

# Each of these packages has a module `family` with a `FAMILY`. They are imported only until one knows the name.
_PACKAGES = (
    "baselines",
    "volatility",
    "har",
    "acdpot",
    "quantile",
    "blend",
)


def families() -> Iterator[Family]:
    for package in _PACKAGES:
        yield import_module(f".{package}.family", __package__).FAMILY


def examples() -> dict[str, str]:
    """Return names and descriptions of models among which every part of every family appears."""
    return {name: text for family in families() for name, text in family.examples.items()}


def parse_model(name: str, options: Mapping[str, Any] | None = None) -> AnyModel:
    """Return the model of this name or alias, with the given options set."""
    model = _parse(str(name).strip())
    return _with_options(model, options) if options else model


@cache
def _parse(name: str) -> AnyModel:
    for family in families():
        if model := family.parse(name.lower()):
            return model
    known = [known for family in families() for known in (*family.examples, *family.names, *family.grid)]
    grammars = "".join(f"\n  {family.title}: {family.grammar}" for family in families())
    raise UnknownModelError(f"There is no model {name!r}.{did_you_mean(name.lower(), known)} The names are:{grammars}")


def _with_options(model: AnyModel, options: Mapping[str, Any]) -> AnyModel:
    from pydantic import TypeAdapter, ValidationError

    types, checked = get_type_hints(type(model)), {}
    for key, value in options.items():
        if key not in model.options:
            offered = f"Its options are: {', '.join(model.options)}." if model.options else "It has none."
            raise InputError(f"{model.name} has no option {key!r}.{did_you_mean(key, model.options)} {offered}")
        if isinstance(value, bool):
            raise InputError(f"The option {key} of {model.name} is {value!r}, but it is not a switch. Give a value.")
        try:
            checked[key] = TypeAdapter(types[key]).validate_python(_from_text(value, types[key]))
        except ValidationError as error:
            raise InputError(f"The option {key} of {model.name} is {value!r}. {error.errors()[0]['msg']}.") from None
    return replace(model, **checked)


def _from_text(value: Any, declared: Any) -> Any:
    """Read a list or "none" as a command line or the environment spells it. Pydantic reads numbers."""
    if not isinstance(value, str):
        return value
    if get_origin(declared) is tuple:
        return [item.strip(" \"'") for item in value.strip("[] ").split(",") if item.strip()]
    return None if type(None) in get_args(declared) and value.strip().lower() in ("none", "null") else value
