import numpy as np
import polars as pl
import pytest
from markets import LAST, day, held, market, priced

import tailcast as tc
from tailcast.models.calendar import ONE_DAY
from tailcast.schemas.exchanges import FIRST_DAY, open_days

CLOSES = market()
PRICES, A = priced(CLOSES), CLOSES["a"]
pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")


def first_line(book, prices=PRICES, as_of=None, currency="USD", **options):
    return tc.book_risk(book, prices, as_of, currency=currency, **options).holdings["exposure", "flag"].row(0)


@pytest.mark.parametrize(
    ("currency", "price", "exposure", "flag"),
    [
        ("USD", 101.0, 1000, None),
        ("GBP", 1.0, 16, "price_in_hundredths"),
        ("GBP", 10_000.0, 1600, "price_in_hundredths"),
        ("GBX", 100.0, 16, None),
        ("USD", 404.0, 4000, "split_adjusted"),
        ("USD", 10.0, 100, "split_adjusted"),
        ("EUR", 100 / 1.1, 1000, "other_listing"),
        ("JPY", 14_000.0, 1000, "other_listing"),
        # Dividends explain this as well as the euro does.
        ("USD", 111.5, 1115, "price_differs"),
    ],
)
def test_a_position_is_compared_with_the_stored_price(currency, price, exposure, flag):
    book = held((LAST, "a", 10, currency, price, 10 * price), columns="date symbol quantity currency price value")
    assert first_line(book) == (pytest.approx(exposure), flag and f"warning:{flag}")


@pytest.mark.parametrize("when", [LAST, None])
@pytest.mark.parametrize("price", [270.0, 43.0])
def test_a_price_that_nothing_explains_is_refused(when, price):
    with pytest.raises(tc.InputError, match=f"multiplier = 1 .* make that multiplier {price / 100}"):
        first_line(held((when, "a", 10, "USD", price)))


@pytest.mark.parametrize("name", ["VOD.L", "vodafone"])
def test_a_london_share_without_a_price_needs_its_unit(name):
    sessions = (FIRST_DAY + np.flatnonzero(open_days("XLON")) * ONE_DAY)[-12_000:][: A.size]
    prices = pl.concat(pl.DataFrame({"series": each, "date": sessions, "close": A}) for each in (name, "ftse"))
    with pytest.raises(tc.InputError, match=f'"{name}" = .*currency = "GBX"'):
        first_line({name: 10}, prices, currency="GBP")
    for key in (name, "GBP shares"):
        for code, exposure in (("GBX", 10), ("GBP", 1000)):
            found = first_line({name: 10}, prices, currency="GBP", symbols={key: {"currency": code}})
            assert found == (pytest.approx(exposure), None)
    assert first_line({"ftse": 10}, prices, currency="GBP") == (pytest.approx(1000), None)
    ledger = pl.DataFrame({"date": sessions[-2:], "symbol": name, "quantity": 10.0, "price": [A[-2] / 100, None]})
    assert first_line(ledger, prices, currency="GBP")[0] == pytest.approx(10)


def test_an_index_without_a_currency_is_in_its_own():
    prices = priced({"dax": A, "EURUSD": 1.1 * CLOSES["b"] / CLOSES["b"][-1]})
    assert first_line({"dax": 10}, prices) == (pytest.approx(1100), "warning:other_listing")
    assert first_line({"dax": 10}, prices.filter(series="dax")) == (pytest.approx(1000), "warning:other_listing")
    assert first_line({"dax": 10}, prices, symbols={"dax": {"currency": "USD"}}) == (pytest.approx(1000), None)
    assert first_line({"dax": 10}, prices, currency=None) == (pytest.approx(1000), None)


def test_a_pair_of_currencies_is_no_share_in_another_currency_and_its_rate_is_not_inverted():
    prices = priced({"a": A, "USDJPY": 1.5 * CLOSES["b"], "yen": 1.5 * CLOSES["b"]})
    for book in ({"USDJPY": 1000}, held(("USDJPY", 1000, "JPY"), columns="symbol quantity currency")):
        with pytest.raises(tc.InputError, match="as cash in USD and in JPY"):
            first_line(book, prices)
    assert first_line({"USDJPY": 1}, prices, currency="JPY")[0] == pytest.approx(1.5 * CLOSES["b"][-1])
    for series in ("USDJPY", "yen"):
        with pytest.raises(tc.InputError, match="Write USDJPY in place of JPYUSD"):
            first_line({"a": 1, "JPY": 100}, prices, rates={"JPYUSD": series})


def test_a_multiplier_settles_it():
    book = held((LAST, "a", 10, "USD", 400.0))
    assert first_line(book, symbols={"a": {"multiplier": 1}}) == (pytest.approx(1000), None)


def test_an_undated_file_is_dated_by_its_other_prices():
    a, b, c, eurusd = (CLOSES[name][-20] for name in ("a", "b", "c", "eurusd"))
    book = held((None, "a", 10, "EUR", a / eurusd), (None, "b", 1, "USD", b), (None, "c", 1, "USD", c))
    assert first_line(book) == (pytest.approx(1000), "warning:other_listing")
    alone = tc.book_risk(held((None, "a", 10, "EUR", 100 / 1.1)), PRICES)
    assert 'currency = "USD"' in alone.warnings[0]


def test_stale_prices_are_no_split():
    prices = priced({"a": np.where(np.arange(A.size) < 700, A, np.nan), "b": CLOSES["b"]})
    book = held((LAST, "a", 10, "USD", A[699] / 2), (LAST, "b", 1, "USD", None))
    exposure, flag = first_line(book, prices)
    assert exposure == pytest.approx(10 * A[699] / 2)
    assert "price_differs" in flag


def test_a_ledgers_shares_count_as_adjusted_until_each_split_is_booked():
    book = held(
        (day(100), "a", 10, "USD", 8 * A[100]), (day(300), "a", 20, "USD", None), (day(500), "a", 80, "USD", None)
    )
    for row, flag in (
        (100, "warning:split_adjusted"),
        (299, "warning:split_adjusted"),
        (499, "warning:split_adjusted"),
        (500, None),
    ):
        assert first_line(book, as_of=day(row)) == (pytest.approx(80 * A[row]), flag)


def test_a_split_that_a_ledger_never_booked_is_refused():
    book = held((day(100), "a", 10, "USD", 4 * A[100]), (day(500), "a", 15, "USD", A[500]))
    assert first_line(book, as_of=day(499)) == (pytest.approx(40 * A[499]), "warning:split_adjusted")
    with pytest.raises(tc.InputError, match=r"4-for-1 split .* the 10 shares became 40, .* the quantity 30"):
        tc.book_risk(book, PRICES)


def test_a_ratio_that_years_of_dividends_explain_as_well_as_a_split_is_refused():
    closes = np.tile(A, 4)
    prices = priced({"a": closes})
    book = held((day(100), "a", 10, "USD", 1.5 * closes[100]), (day(101), "a", 10, "USD", None))
    with pytest.raises(tc.InputError, match="a split or the dividends"):
        tc.book_risk(book, prices)


def test_dividends_since_an_old_trade_change_nothing():
    book = held((day(100), "a", 10, "USD", A[100] * CLOSES["eurusd"][100] * 1.001), (LAST, "a", 10, "USD", None))
    assert first_line(book) == (pytest.approx(1000), None)


def test_a_split_in_the_stored_prices_is_told():
    with pytest.warns(tc.DataWarning, match=f"on {day(600)}, as in a 4-for-1 split"):
        tc.book_risk({"a": 1}, priced({"a": np.where(np.arange(A.size) < 600, 4 * A, A)}))
