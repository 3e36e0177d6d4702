import pytest
from samples import shared
from workspaces import write_prices

import tailcast as tc
from tailcast.studies.replication.herrera_schipp import sheets


def test_our_figures_stand_beside_the_printed_ones():
    early, late = sheets(shared("data/papers"))
    fits = early.tables["Fits"]
    constant = fits.filter(fits["model"].str.ends_with("u") & (fits["model"] != "gEXACDu"))
    assert (fits.height, constant.height) == (24, 7)
    assert (constant["gain"] - constant["printed_gain"]).abs().max() < 3
    assert late.tables["Backtest"].filter(series="DAX", model="gACD2").row(0)[2:] == (260, "25/6/1", "22/6/1")
    dax = late.tables["Fits"].filter(series="DAX")
    assert (dax["loglik"] - dax["printed_loglik"]).is_between(10, 20).all()
    assert "nan" not in (early.text() + late.text()).lower().split()


def test_a_missing_or_short_file_is_named(tmp_path):
    with pytest.raises(tc.InputError, match=r"bayer\.csv"):
        sheets(tmp_path)
    write_prices(tmp_path / "bayer.csv")
    with pytest.raises(tc.InputError, match=r"bayer\.csv has 899 returns"):
        sheets(tmp_path)
