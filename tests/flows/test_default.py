"""The default model in a run, on a file with ranges and on a new listing."""

import re

import pytest
from arch.data import nasdaq
from workspaces import table, tailcast

import tailcast as tc


def test_ranges_reach_the_evenings_forecasts_and_a_new_listing_has_the_default(tmp_path, prefect_api):
    prices, files = nasdaq.load().drop(columns="Volume"), [tmp_path / "index.csv", tmp_path / "listing.csv"]
    (tmp_path / "tailcast.toml").write_text('models = ["ewma", "default"]\nlevels = [0.99]\nstale_after = 100000')
    prices["Close"].tail(130).to_csv(files[1])
    for days in (298, 300):
        prices.tail(300).head(days).to_csv(files[0])
        assert tailcast("run", *files, "--workspace", tmp_path).code == 0
    rolled = tc.roll(tc.log_returns(tc.read_prices(files[0], ranges=True)), "default", "2018-12-20", levels=[0.99])
    stored = table(tmp_path, "forecasts", series="index", model="har-t-evt").tail(rolled.height)
    assert stored["var"].to_list() == pytest.approx(rolled["var"].to_list(), abs=1e-9)
    assert set(stored["flag"]) == {"note:ranges"}
    status = tailcast("status", "--json", "--workspace", tmp_path).json()
    assert [(row["headline"], row["ranges"]) for row in status["series"]] == [
        ("har-t-evt", "used"),
        ("har-t-evt", "not used"),
    ]
    fitted = tailcast("fit", "--all", "index", "--model", "default", "--workspace", tmp_path).out
    assert re.search(r"share_of_days_with_range +1\n", fitted)
