"""Known series in random layouts, under names made of the reader's own words: the truth, or a refusal."""

import json
import random
from contextlib import suppress

import numpy as np
import pytest
from price_files import bars, csv_of, weekdays

import tailcast as tc
from tailcast.readers.tables import words
from tailcast.schemas.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")

WORDS = sorted({word for kind in vars(words).values() if isinstance(kind, words.Words) for word in kind.all} - {"%"})
STYLES = [str.upper, lambda word: f"{word.upper()}.PA", lambda word: f"{word.title()} Group", str.title]
FIELDS = ["Open", "High", "Low", "Close", "Volume"]
PER_FILE = 5
FILES = len(WORDS) // PER_FILE + 1


def columns_of(one):
    return [*one.prices, one.volume]


def closes_only(days, market, pick):
    return csv_of(",".join([pick(["Date", "date", "DATE", ""]), *market]), days, *(b.close for b in market.values()))


def long_form(days, market, pick):
    header = ",".join(["Date", pick(["Ticker", "Name", "Firma"]), *FIELDS])
    return header + "\n" + "".join(csv_of("", days, name, *columns_of(one)) for name, one in market.items())


def two_header_rows(days, market, pick):
    rows = [["Price", *FIELDS * len(market)], ["Ticker", *(name for name in market for _ in FIELDS)]]
    header = "\n".join(",".join(row) for row in rows[:: pick([1, -1])]) + "\nDate" + "," * len(FIELDS) * len(market)
    return csv_of(header, days, *(column for one in market.values() for column in columns_of(one)))


def joined_headers(days, market, pick):
    pattern = pick(["{0}.{1}", "{0} {1}", "{1}_{0}"])
    header = ",".join(["Date", *(pattern.format(name, field) for name in market for field in FIELDS)])
    return csv_of(header, days, *(column for one in market.values() for column in columns_of(one)))


def dates_along_a_row(days, market, pick):
    rows = [["Name", *days], *([name, *one.close] for name, one in market.items())]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def keyed_json(days, market, pick):
    def records(one):
        rows = zip(map(str, days), *(column.tolist() for column in one.prices), strict=True)
        return [dict(zip(["date", "open", "high", "low", "close"], row, strict=True)) for row in rows]

    return json.dumps({name: records(one) for name, one in market.items()})


WITH_RANGES = [long_form, two_header_rows, joined_headers, keyed_json]
LAYOUTS = [closes_only, closes_only, closes_only, dates_along_a_row, *WITH_RANGES]


def random_market(seed):
    """Any `FILES` seeds in a row use every word."""
    chance, rng = random.Random(seed), np.random.default_rng(seed)
    shuffled = random.Random(seed // FILES).sample(WORDS, len(WORDS))
    style, days = chance.choice(STYLES), weekdays(chance.choice([12, 40, 120]))
    names = [*shuffled[seed % FILES :: FILES], *chance.sample(["acme", "zeta", "kiwi"], chance.randint(1, 3))]
    names = list(dict.fromkeys(map(style, chance.sample(names, len(names)))))
    spread = chance.choice([0.05, 1.5])
    market = {name: bars(rng, len(days), 80 * np.exp(spread * rng.normal()), decimals=4) for name in names}
    layout = chance.choice(LAYOUTS)
    return market, layout, layout(days, market, chance.choice)


def outcome(path, seed):
    market, layout, text = random_market(seed)
    path.write_text(text, encoding="utf-8")
    try:
        found = tc.read_prices(path, ranges=True).partition_by("series", as_dict=True)
    except InputError as error:
        if all(name.isascii() and name.isupper() and len(name) <= 15 for name in market):
            return "wrongly refused"
        if layout in WITH_RANGES or "--column '*'" not in str(error):
            return "refused"
        found = tc.read_prices(path, column="*", ranges=True).partition_by("series", as_dict=True)
    if len(found) != len(market):
        return "wrong"
    for name, one in market.items():
        rows = next((rows for rows in found.values() if rows["close"].to_list() == one.close.tolist()), None)
        if rows is None or rows["series"][0] not in name:
            return "wrong"
        truth = [one.high.tolist(), one.low.tolist()] if layout in WITH_RANGES else [[None] * rows.height] * 2
        if [rows["high"].to_list(), rows["low"].to_list()] != truth:
            return "wrong ranges"
    return "right"


def test_any_names_give_the_truth_or_a_refusal(tmp_path):
    outcomes = {seed: outcome(tmp_path / "x.csv", seed) for seed in range(FILES)}
    assert {seed: found for seed, found in outcomes.items() if found.startswith("wrong")} == {}
    assert list(outcomes.values()).count("refused") < 0.05 * FILES


@pytest.mark.parametrize("seed", range(15))
def test_fields_under_unknown_names_never_become_series(tmp_path, seed):
    chance, days = random.Random(seed), weekdays(60)
    one = bars(np.random.default_rng(seed), len(days))
    columns = chance.sample([*one.prices, *chance.choice([[], [one.volume]])], 4) if seed % 3 == 0 else one.prices
    columns = chance.sample(columns, len(columns))
    names = [chance.choice(STYLES[::3])("".join(chance.sample("bcfgjkqwxz", 4))) for _ in columns]
    (tmp_path / "x.csv").write_text(csv_of(",".join(["Date", *names]), days, *columns))
    with suppress(InputError):
        assert tc.read_prices(tmp_path / "x.csv")["close"].to_list() == one.close.tolist()
