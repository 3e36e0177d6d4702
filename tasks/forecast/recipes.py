"""From settings to the recipes that a run follows."""

from ...models.catalogue import parse_model
from ...models.engine.schedule import Recipe
from ...models.interface import AnyModel
from ...schemas.settings.root import Settings


def configured_model(name: str, settings: Settings) -> AnyModel:
    """Return a model with the options that the settings give it, under its name or an alias."""
    options = {parse_model(key).name: values for key, values in settings.options.items()}
    return parse_model(name, options.get(parse_model(name).name))


def configured_recipes(settings: Settings) -> tuple[Recipe, ...]:
    """Return the recipes of the models in the settings, and of a blend's members, which are stored too."""
    for name in settings.options:
        configured_model(name, settings)
    named = [_recipe(name, settings) for name in settings.models]
    return tuple(dict.fromkeys(each for recipe in named for each in (recipe, *recipe.members)))


def _recipe(name: str, settings: Settings) -> Recipe:
    model = configured_model(name, settings)
    members = tuple(_recipe(part.name, settings) for part in model.parts)
    return Recipe(model, settings.window, settings.refit_every, members)
