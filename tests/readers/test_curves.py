"""Reading yield curves."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from samples import shared, weekdays

import tailcast as tc

FIRST, SECOND = date(2021, 3, 15), date(2021, 3, 16)
EXPECTED = [(FIRST, 0.25, -0.61), (FIRST, 10.0, 1.5), (SECOND, 0.25, -0.6), (SECOND, 10.0, 1.55)]
BODY = "2021-03-16,-0.6,1.55\n2021-03-15,-0.61,1.5\n"


def read(tmp_path, text, **options):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    return tc.read_curve(tmp_path / "curve.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        f"Date,3 Mo,10 Yr\n{BODY}",
        f",CMT_3M,CMT_10Y\n{BODY}2021-03-17,ND,ND\n",
        f"observation_date,DGS3MO,DGS10\n{BODY}2021-03-17,.,.\n",
        f"Unit:,Percent,Percent\nTime Period,RIFLGFCM03_N.B,RIFLGFCY10_N.B\n{BODY}",
        f"Spot curve\nmonths:,3,120\n{BODY}",
        f"date,0.25,10\n{BODY}",
        f"基準日,3月,10年\n{BODY}",
        "Datum;3 Monate;10 Jahre\n15.03.2021;-0,61;1,5\n16.03.2021;-0,6;1,55\n",
        "date,3m,10y\n2021-03-15,-0.61%,1.5%\n2021-03-16,-0.6%,1.55%\n",
        "date,tenor,rate\n" + "".join(f"{day},{tenor},{rate}\n" for day, tenor, rate in EXPECTED),
        "Date,Maturity,Yield\n" + "".join(f"{day},{'3M' if t < 1 else '10Y'},{rate}\n" for day, t, rate in EXPECTED),
    ],
)
def test_layouts_give_the_same_curve(tmp_path, text):
    assert read(tmp_path, text).rows() == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Date,Open,Close\n{BODY}", "no yield curve"),
        (f"Date,1M return,1Y return\n{BODY}", "no yield curve"),
        (f"Date,T10Y2Y,T10Y3M\n{BODY}", "no yield curve"),
        (f"Date,US 10Y,DE 10Y\n{BODY}", "two yields for 10 years"),
        (f"Date,3,6\n{BODY}", "months or years"),
        (f"Forward rates\nDate,3M,10Y\n{BODY}", "forward rates"),
        ("Date,2Y,10Y\n2021-03-15,0.0150,0.0310\n2021-03-16,0.0152,0.0314\n", "look like fractions"),
        ("Date,2Y,10Y\n2021-03-15,150,310\n2021-03-16,152,314\n", "look like basis points"),
        ("Date,2Y,10Y\n2021-03-15,1.5,3.1\n2021-03-16,1.52,-999\n2021-03-17,1.5,-999\n", "no yield"),
    ],
)
def test_what_is_no_curve_in_percent_is_refused(tmp_path, text, message):
    with pytest.raises(tc.InputError, match=message):
        read(tmp_path, text)


def test_a_unit_can_be_given_and_yields_near_zero_need_none(tmp_path):
    fractions = read(tmp_path, "Date,10Y\n2021-03-15,0.0310\n2021-03-16,0.0314\n", unit="fraction")
    assert fractions["rate"].to_list() == pytest.approx([3.1, 3.14])
    assert read(tmp_path, "Date,10Y\n2021-03-15,0.105\n2021-03-16,0.099\n")["rate"].to_list() == [0.105, 0.099]


def test_bad_yields_are_kept_and_named_and_a_lasting_jump_is_not(tmp_path):
    rates = 4 + np.random.default_rng(0).normal(0, 0.03, 60).cumsum() + 3 * (np.arange(60) >= 45)
    rates[[20, 30, 59]] *= 10, 1.5, 100
    with pytest.warns(tc.DataWarning, match="3 yields far off"):
        curve = read(tmp_path, pl.DataFrame({"date": weekdays(60), "10y": rates}).write_csv())
    assert curve["rate"].to_list() == pytest.approx(rates)


@pytest.mark.parametrize(
    ("name", "day", "ten_years", "tenors"),
    [
        ("us_treasury_archive.csv", date(2023, 12, 29), 3.88, 13),
        ("us_treasury_recent.csv", date(2026, 1, 2), 4.19, 14),
        ("fed_h15.csv", date(1981, 9, 8), 15.59, 9),
        ("fred_DGS10.csv", date(1962, 1, 2), 4.06, 1),
    ],
)
def test_published_curves(name, day, ten_years, tenors):
    curve = tc.read_curve(shared(f"data/curves/{name}")).filter(date=day)
    assert (curve.height, curve.filter(tenor=10)["rate"].item()) == (tenors, ten_years)


def test_a_workbook_gives_its_spot_rates_and_not_its_forward_rates():
    curve = tc.read_curve(shared("data/curves/bank_of_england.xlsx")).filter(date=date(2025, 1, 2))
    assert curve.filter(tenor=1)["rate"].item() == pytest.approx(4.309411821)
    assert {1.0833, 40} <= set(curve["tenor"])
