"""`tailcast book` on files, with no workspace."""

import polars as pl
import pytest
from workspaces import tailcast, write_prices

import tailcast as tc


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices").mkdir()
    for name in ("sp500", "nasdaq"):
        write_prices(tmp_path / "prices" / f"{name}.csv", 300, name)
    (tmp_path / "held.csv").write_text("symbol,quantity,currency\nSPY,100,USD\nnasdaq,-10,USD\nUSD,5000,USD\n")


def book(*options):
    return tailcast("book", "held.csv", "--prices", "prices", "--symbol", "SPY=sp500", *options)


def test_it_answers_as_python_does_and_leaves_nothing_behind(tmp_path):
    risk = tc.book_risk(tc.read_holdings("held.csv"), tc.read_prices("prices"), symbols={"SPY": "sp500"})
    period = ("1999-07-16", "1999-08-10")
    options = ("--trade", "SPY=-30", "--trade", "SPY=-10", "--shock", "nasdaq=-20%", "--stress", ":".join(period))
    asked, after = book(*options, "--json").json(), risk.what_if({"SPY": -40})
    assert (asked["before"]["var"], asked["var"], asked["es"]) == (risk.var, after.var, after.es)
    assert asked["shock"]["loss"] == pytest.approx(after.stress(shocks={"nasdaq": -20}).loss, rel=1e-9)
    assert asked["stress"]["loss"] == pytest.approx(after.stress(*period).loss, rel=1e-9)
    assert sum(row["var"] for row in asked["holdings"]) == pytest.approx(after.var)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["held.csv", "prices"]


def test_a_large_book_fits_on_one_screen_with_the_answer_first(tmp_path):
    names = [f"{'Long name ' * 9}{number}" for number in range(30)]
    pl.DataFrame({"symbol": names, "quantity": range(-10_000_000, 20_000_000, 1_000_000)}).write_csv("held.csv")
    mapped = [word for name in names for word in ("--symbol", f"{name}=nasdaq")]
    lines, asked = book(*mapped).out.splitlines(), book(*mapped, "--json").json()
    assert f"VaR at 99 % for {asked['for_date']} is {asked['var']:,.0f}" in lines[0]
    assert (len(lines) <= 30, max(map(len, lines)) <= 120) == (True, True)


def test_limits_by_value_by_rule_and_by_reference(tmp_path):
    (tmp_path / "one.csv").write_text("symbol,quantity\nnasdaq,10\n")
    (tmp_path / "short.csv").write_text("symbol,quantity\nnasdaq,-10\n")
    limits = 'limits = [{ percent = 1 }, { rule = "ucits" }, { rule = "sec-18f-4", reference = "nasdaq" }]'
    (tmp_path / "tailcast.toml").write_text(
        "".join(f'[books.{name}]\nholdings = "{name}.csv"\n{limits}\n' for name in ("one", "short"))
    )
    asked = tailcast("book", "one", "--prices", "prices", "--json").json()
    found = {row["limit"].partition(" up to ")[2]: row for row in asked["limits"]}
    assert found["1 % of net assets"]["used"] == pytest.approx(100 * asked["var"] / asked["value"])
    assert found["20 % of net assets (ucits)"]["allowed"] == pytest.approx(asked["value"] / 5)
    # A book that is its own reference uses half of twice its VaR.
    assert found["twice that of nasdaq (sec-18f-4)"]["used"] == pytest.approx(0.5)
    assert [text for text in asked["warnings"] if "days of history" in text] == [
        "The rule sec-18f-4 asks for 750 days of history, and the figures rest on 299."
    ]
    short = tailcast("book", "short", "--prices", "prices", "--json").json()
    assert {(row["state"], row["used"]) for row in short["limits"]} == {("over", None)}


def test_it_tells_of_late_holdings_and_asks_for_a_new_symbols_currency(tmp_path):
    write_prices(tmp_path / "prices" / "eurusd.csv", 300, "nasdaq")
    (tmp_path / "held.csv").write_text("date,symbol,quantity,currency\n2000-06-01,SPY,100,USD\n")
    options = ("--currency", "EUR", "--trade", "nasdaq=5", "--json")
    assumed, told = book(*options), book(*options, "--quoted", "nasdaq=USD")
    assert "are valued at the last prices" in " ".join(told.json()["warnings"])
    assert ("--quoted" in assumed.err, "--quoted" in told.err) == (True, False)
    assert {row["symbol"]: row["currency"] for row in told.json()["holdings"]}["nasdaq"] == "USD"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("book prices/sp500.csv --prices prices", "looks like daily prices"),
        ("book held.csv --prices held.csv", "lists holdings"),
        ("ingest held.csv", "tailcast book"),
        ("run held.csv", "tailcast book"),
        ("book held.csv", "--prices"),
        ("book held.csv --prices prices", "--symbol"),
        ("book fund", "no book or file 'fund'"),
        ("book held.csv --trade SPY", "AAPL=-100"),
        ("book held.csv --shock SPY=nan", "has no number"),
    ],
)
def test_a_mistake_names_its_remedy(arguments, cause):
    outcome = tailcast(*arguments.split())
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err


def test_the_model_may_be_steady():
    risk = tc.book_risk(
        tc.read_holdings("held.csv"), tc.read_prices("prices"), symbols={"SPY": "sp500"}, model="steady"
    )
    assert book("--model", "steady", "--json").json()["var"] == risk.var != book("--json").json()["var"]


def test_the_causes_of_a_change_are_those_of_explain_and_a_day_is_no_name(tmp_path):
    (tmp_path / "1999-01-04.csv").write_text("symbol,quantity\nsp500,1000\n")
    # From a Thursday to a Friday, whose next day follows a weekend.
    printed = tailcast("book", "1999-01-04.csv", "--prices", "prices", "--as-of", "2000-03-03").out
    causes = tc.book_risk({"sp500": 1000}, tc.read_prices("prices"), as_of="2000-03-03").explain()
    assert printed.startswith("The book on 2000-03-03: ")
    for cause in ("calendar", "market"):
        assert f"{cause} {causes.filter(cause=cause)['var'].sum():+,.0f}" in printed


def test_a_source_that_is_not_stored_yet_is_named_as_a_cause(tmp_path):
    (tmp_path / "tailcast.toml").write_text('[[sources]]\npath = "prices"\n')
    assert "run `tailcast ingest` first" in tailcast("book", "held.csv").err
    (tmp_path / "curve.csv").write_text("Date,1 Yr,10 Yr\n1999-01-04,4.5,4.7\n1999-01-05,4.6,4.8\n")
    assert "There are no prices at all." in tailcast("book", "held.csv", "--curve", "USD=curve.csv").err
    assert tailcast("ingest", "prices/sp500.csv").code == 0
    assert "run `tailcast ingest` first" in tailcast("book", "held.csv", "--symbol", "SPY=sp500").err
    assert tailcast("ingest").code == tailcast("book", "held.csv", "--symbol", "SPY=sp500").code == 0
