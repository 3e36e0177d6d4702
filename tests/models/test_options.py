import pytest

from tailcast.models.catalogue import examples, parse_model
from tailcast.schemas.errors import InputError
from tailcast.schemas.settings.root import Settings
from tailcast.tasks.forecast.recipes import configured_model


@pytest.mark.parametrize("name", examples())
def test_every_option_may_be_given_as_text(name):
    model = parse_model(name)
    texts = {key: ", ".join(value) if isinstance(value, tuple) else str(value) for key, value in model.options.items()}
    assert parse_model(name, texts) == model


def test_settings_hold_numbers_from_quotes_and_from_the_environment(monkeypatch):
    monkeypatch.setenv("TAILCAST_OPTIONS__HS__DAYS", "300")
    monkeypatch.setenv("TAILCAST_OPTIONS__BLEND__MEMBERS", "hs,ewma")
    settings = Settings(options={"ewma": {"decay": "0.97"}})
    assert settings.options["ewma"] == configured_model("ewma", settings).options == {"decay": 0.97}
    assert configured_model("hs", settings).options == {"days": 300, "rule": "linear"}
    assert configured_model("blend", settings).options == {"members": ("hs", "ewma")}


@pytest.mark.parametrize(
    ("name", "key", "value", "cause"),
    [
        ("hs", "days", True, "not a switch"),
        ("hs", "days", "2.5", "integer"),
        ("ewma", "decay", "high", "number"),
        ("ewma", "decay", "none", "number"),
        ("blend", "members", "", "no members"),
    ],
)
def test_a_wrong_type_is_refused_with_the_cause(name, key, value, cause):
    with pytest.raises(InputError, match=cause):
        parse_model(name, {key: value})
