"""The base of limits in percent."""

from datetime import timedelta

import pytest
from markets import LAST, day, market, priced
from workspaces import tailcast

import tailcast as tc

CLOSES = market()
PRICES = priced(CLOSES)
HEADER = "Asset Class,Symbol,Quantity,Price,Market Value,Currency\nStock,a,100,100,10000,USD\n"
pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")


def risk_of(folder, rows, **options):
    (path := folder / f"held {LAST}.csv").write_text(HEADER + rows)
    return tc.book_risk(tc.read_holdings(path, **options), PRICES, currency="USD")


@pytest.mark.parametrize(
    ("rows", "net_assets"),
    [
        ("Swap,S1,1,,-7000,USD\n", 3000),
        ("Bond,B1,1000,,1000,EUR\nCash,USD,50,,50,USD\n", 11_150),
        ("Future,ESH4,2,4000,400000,USD\n", 10_000),
        ("Future,ESH4,2,4000,-312.5,USD\n", 9687.5),
        ("Future,ESH4,2,,,USD\n", 10_000),
        ("Future,ESH4,2,,400000,USD\n", None),
        ("Future,FDAXH4,1,17150,462000,USD\n", None),
        ("Option,O1,2,,,USD\n", None),
        ("Option,O1,2,,,USD\n,Total,,,10400,\n", 10_400),
        (",Net assets,,,10000,\n", 10_000),
        ("Stock,b,20,50,1000,EUR\n,Total,,,11090,USD\n", 11_090),
        ("Stock,b,20,50,1000,EUR\n,Total,,,10091,\n", 10_091 * 1.1),
        # Dollars and euros, simply added up.
        ("Stock,b,20,50,1000,EUR\n,Total,,,11000,\n", 11_100),
    ],
)
def test_net_assets_count_what_is_not_covered(tmp_path, rows, net_assets):
    risk = risk_of(tmp_path, rows)
    assert risk.net_assets == pytest.approx(net_assets)
    assert risk.what_if({"a": -30}).at(0.975).net_assets == risk.net_assets


@pytest.mark.parametrize(
    ("rows", "accepted"),
    [
        ("Stock,b,20,50,1000,EUR\n,Total,,,25000,USD\n", 11_100),
        ("Stock,b,20,,,USD\n,Total,,,25000,USD\n", 11_000),
        (",Net assets,,,8000,\n", 8000),
    ],
)
def test_a_book_that_is_not_worth_its_total_is_refused(tmp_path, rows, accepted):
    with pytest.raises(tc.InputError, match="a total of"):
        risk_of(tmp_path, rows)
    assert risk_of(tmp_path, rows, accept=True).net_assets == pytest.approx(accepted)


def test_an_options_value_follows_from_its_price_and_size(tmp_path):
    (path := tmp_path / "held.csv").write_text(
        "kind,symbol,quantity,price,multiplier\nstock,a,9,,\noption,O1,-2,3,100\n"
    )
    assert tc.book_risk(tc.read_holdings(path), PRICES).net_assets == pytest.approx(300)


def test_net_assets_move_with_the_prices_since_the_file(tmp_path):
    then, path = CLOSES["a"][-30], tmp_path / f"held {day(-30)}.csv"
    path.write_text(f"kind,symbol,quantity,value\nstock,a,100,{100 * then}\noption,O1,1,\n,Total,,{100 * then + 400}\n")
    assert tc.book_risk(tc.read_holdings(path), PRICES).net_assets == pytest.approx(10_400)


@pytest.mark.parametrize(
    ("setting", "nav", "allowed"),
    [
        ("", "", None),
        ("net_assets = 5000", "", 1000),
        ('net_assets = "nav.csv"', f"date,nav\n{LAST + timedelta(1)},9\n{day(-3)},4000\n{day(-9)},7\n", 800),
        ('net_assets = "nav.csv"', f'Fund\nDate,NAV,Shares,Total Net Assets\n{LAST},12.5,800,"$10,000.00"\n', 2000),
        ('net_assets = "nav.csv"', f"{day(-60)},4000\n", None),
        ('net_assets = "nav.csv"', f"{LAST + timedelta(1)},4000\n", None),
    ],
)
def test_a_limit_is_never_within_unknown_net_assets(tmp_path, monkeypatch, setting, nav, allowed):
    monkeypatch.chdir(tmp_path)
    limits = 'limits = [{ rule = "ucits" }, { rule = "sec-18f-4", reference = "a" }, { money = 1e6 }]'
    (tmp_path / "tailcast.toml").write_text(f'[books.fund]\nholdings = "held.csv"\n{limits}\n{setting}\n')
    (tmp_path / "held.csv").write_text(f"{HEADER}Option,O1,2,,,USD\n")
    (tmp_path / "nav.csv").write_text(nav)
    PRICES.write_csv("prices.csv")
    asked = tailcast("book", "fund", "--prices", "prices.csv", "--json").json()
    found = {row["limit"].rpartition(" ")[2]: row for row in asked["limits"]}
    rule, relative = found["(ucits)"], found["(sec-18f-4)"]
    assert (rule["allowed"], found["1,000,000"]["state"]) == (allowed, "within")
    screen = tailcast("book", "fund", "--prices", "prices.csv", "--html", "page.html").out
    if allowed:
        assert relative["used"] == pytest.approx(0.5 * 10_000 / (5 * allowed))
        assert f"({100 * asked['var'] / (5 * allowed):.2f} % of net assets)" in screen
    else:
        assert (rule["state"], relative["state"]) == ("unknown", "unknown")
        assert any("net assets are not known" in text for text in asked["warnings"])
        assert "UNKNOWN" in screen
        assert "not known" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("deposit", "net_assets"), [("", None), (f"{LAST},Deposit,,,,50000,USD\n", 50_000)])
def test_a_ledger_has_net_assets_only_with_its_cash(tmp_path, deposit, net_assets):
    rows = f"Date,Action,Symbol,Quantity,Price,Amount,Currency\n{deposit}{LAST},Buy,a,100,100,10000,USD\n"
    (path := tmp_path / "trades.csv").write_text(rows)
    assert tc.book_risk(tc.read_holdings(path), PRICES).net_assets == pytest.approx(net_assets)


def test_two_files_of_a_day_are_versions_only_if_they_mostly_agree(tmp_path):
    first, second = (tmp_path / f"{name} {LAST}.csv" for name in "xy")
    first.write_text("symbol,quantity\na,10\nb,20\n")
    second.write_text("symbol,quantity\na,10\nb,25\n")
    assert tc.read_holdings(tmp_path)["quantity"].to_list() == [10, 25]
    second.write_text("symbol,quantity\na,30\nb,60\n")
    with pytest.raises(tc.InputError, match="two accounts"):
        tc.read_holdings(tmp_path)
    for path, rows in ((first, "X1,a,10\nX1,b,20\n"), (second, "Y2,a,30\nY2,b,60\n")):
        path.write_text("account,symbol,quantity\n" + rows)
    assert tc.read_holdings(tmp_path)["quantity"].to_list() == [40, 80]


def test_a_new_symbol_needs_its_currency_among_several(tmp_path):
    risk = risk_of(tmp_path, "Stock,b,20,50,1000,EUR\n")
    with pytest.raises(tc.InputError, match="--quoted c=USD"):
        risk.what_if({"c": 10})
    held = tc.read_holdings(tmp_path)
    after = tc.book_risk(held, PRICES, currency="USD", symbols={"c": {"currency": "EUR"}}).what_if({"c": 10})
    assert after.holdings.filter(symbol="c")["exposure"].item() == pytest.approx(11 * CLOSES["c"][-1])
