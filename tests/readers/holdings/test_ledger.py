"""Ledgers in plain tables."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
START = "Date,Side,Type,Symbol,Quantity,Price,Amount,Currency\n2024-01-02,deposit,,USD,,,1000,USD\n2024-01-03,buy,,COP,10,60,600,USD\n"  # noqa: E501


def books(tmp_path, text, **options):
    (tmp_path / "trades.csv").write_text(text)
    days = tc.read_holdings(tmp_path / "trades.csv", **options).partition_by("date")
    return {day["date"][0]: dict(day.select("symbol", "quantity").rows()) for day in days}


@pytest.mark.parametrize(
    ("row", "book"),
    [
        (",Dividend,COP,10,0.5,5", {"COP": 10, "USD": 405}),
        ("dividend,,COP,,,5", {"COP": 10, "USD": 405}),
        ("split,,COP,30,,", {"COP": 40, "USD": 400}),
        ("transfer out,,COP,4,,", {"COP": 6, "USD": 400}),
        ("fee,,,,,3", {"COP": 10, "USD": 397}),
        ("buy,,COP,1,,", {"COP": 11}),
    ],
)
def test_what_a_row_does(tmp_path, row, book):
    assert books(tmp_path, f"{START}2024-01-04,{row},USD\n")[date(2024, 1, 4)] == book


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("rebate,,,,,3", "'rebate' is not known"),
        (",Rights,COP,10,1,10", "no action"),
        ("stock dividend,,COP,1,,", "not known"),
        ("buy cancelled,,COP,1,60,60", "not known"),
        ("split,,COP,,,4", "not known"),
        ("split,,COP,2,,", "no usual split"),
        ("buy,,KO,100,60,4700", "another currency"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, row, message):
    with pytest.raises(tc.InputError, match=message):
        books(tmp_path, f"{START}2024-01-04,{row},USD\n")


def test_a_running_balance_shows_a_late_start(tmp_path):
    text = "Date,Side,Symbol,Quantity,Price,Amount,Balance,Currency\n2024-01-03,buy,KO,10,60,-600,400,USD\n"
    with pytest.raises(tc.InputError, match=r"1,000\.00 USD before the first row"):
        books(tmp_path, text)
    assert books(tmp_path, text, accept=True) == {date(2024, 1, 3): {"KO": 10, "USD": 400}}


@pytest.mark.parametrize("seed", range(3))
def test_each_day_is_the_sum_of_the_trades_up_to_it(tmp_path, seed):
    draw, first = random.Random(seed), date(2024, 1, 1)
    trades = [
        (first + timedelta(draw.randrange(30)), draw.choice(["KO", "PG", "BA"]), draw.choice([-2, -1, 1, 2]))
        for _ in range(80)
    ]
    rows = [f"{day},{'buy' if count > 0 else 'sell'},{symbol},{abs(count)},10,USD" for day, symbol, count in trades]
    text = "\n".join(["date,side,symbol,quantity,price,currency", f"{first},deposit,USD,5,1,USD", *rows])
    found = books(tmp_path, text)
    assert set(found) == {first, *(day for day, *_ in trades)}
    for day, book in found.items():
        truth = Counter(USD=5)
        for _, symbol, count in (trade for trade in trades if trade[0] <= day):
            truth.update({symbol: count, "USD": -10 * count})
        assert book == {symbol: count for symbol, count in truth.items() if count}
