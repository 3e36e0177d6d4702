import re

import pytest
from workspaces import tailcast

from tailcast.schemas.errors import SettingsError
from tailcast.schemas.settings.root import Settings, load_settings
from tailcast.schemas.workspace import Workspace


def load(folder, text, **flags):
    (folder / "tailcast.toml").write_text(text)
    return load_settings(Workspace(folder), **flags)


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILCAST_LEVELS", "0.9,0.95")
    monkeypatch.setenv("TAILCAST_WINDOW", "expanding")
    settings = load(tmp_path, "window = 700\nlevels = [0.99]\nrefit_every = 5", window="900")
    assert (settings.window, settings.levels, settings.refit_every) == (900, (0.9, 0.95), 5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("windw = 3", "no key 'windw'. Did you mean 'window'"),
        ("[[sources]]\npath = 'a'\ncolum = 'b'", "sources.1: There is no key 'colum'. Did you mean 'column'"),
        ("levels = [99]", "Did you mean 0.99"),
        ("refit_every = 0", "refit_every is 0"),
        ("window = ", "line 1|end of document"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    with pytest.raises(SettingsError, match=words):
        load(tmp_path, text)


def test_init_writes_the_defaults_as_comments_and_never_overwrites(tmp_path):
    assert tailcast("init", "--workspace", tmp_path).code == 0
    assert tailcast("init", "--workspace", tmp_path).code == 2
    uncommented = re.sub(r"(?m)^#(?=\S)", "", (tmp_path / "tailcast.toml").read_text())
    assert load(tmp_path, uncommented).model_fields_set == set(Settings.model_fields)
    # `events` has no default to show, so its line is an example.
    plain = load(tmp_path, uncommented.split("\n[")[0])
    assert plain.model_dump(exclude={"events"}) == Settings().model_dump(exclude={"events"})
