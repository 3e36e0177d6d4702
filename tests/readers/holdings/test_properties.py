"""Whatever is added to a book's file, the result is the truth or a refusal. Whatever is done to it, nothing crashes."""

import json
import tracemalloc
from random import Random

import pytest

import tailcast as tc

pytestmark = pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
HEADERS = [
    ("Symbol", "Name", "Quantity", "Price", "Market Value", "Acquired"),
    ("Ticker", "Bezeichnung", "Stück", "Kurs", "Kurswert", "Kaufdatum"),
    ("Code", "Description", "Units", "Last", "Value", "Purchase date"),
]
TICKERS = ("KO", "PG", "BA", "XOM", "JPM", "WMT", "IBM", "CAT")


def random_book(random):
    held = random.sample(TICKERS, random.randint(2, 6))
    return {
        symbol: (random.randint(12, 900) * random.choice((1, 1, -1)), random.randint(500, 40_000) / 100)
        for symbol in held
    }


def row_of(symbol, quantity, price, acquired=""):
    return [symbol, symbol and f"{symbol} Inc", quantity, price, round(quantity * price, 2), acquired]


def with_lots(random, book):
    label, rows = random.choice(("same", "blank", "date", "alike")), []
    for symbol, (quantity, price) in book.items():
        part = int(quantity / 3)
        own = {"blank": "", "date": "2021-03-15"}.get(label, symbol)
        lots = [row_of(own, each, price, "" if label == "alike" else "2021-03-15") for each in (part, quantity - part)]
        rows += [row_of(symbol, quantity, price), *lots]
    return rows


def disguised(random, book):
    """Return the lines of a file that holds just this book, and whether it is plain enough that it must be read."""
    header, plain = list(random.choice(HEADERS)), [row_of(symbol, *figures) for symbol, figures in book.items()]
    total = round(sum(row[4] for row in plain), 2)
    has_lots = random.random() < 0.3
    rows = with_lots(random, book) if has_lots else list(plain)
    if not has_lots and random.random() < 0.3:
        rows.insert(2, [random.choice(("Subtotal", "", "Industrials")), "", "", "", round(rows[0][4] + rows[1][4], 2)])
    if random.random() < 0.6:
        rows.append([random.choice(("Total", "Grand total", "Summe", "Account value", "")), "", "", "", total])
    footers = [
        ["Prices may be late, and 100 shares are a lot."],
        ["Number of positions", "", len(book)],
        ["Page 1 of 1"],
    ]
    rows += random.sample([*footers, ["Buying power", "", "", "", 5000.5], ["Total gain", "", "", "", 12.25]], 2)
    lines = [*random.choice(([], [["Holdings as of 2024-02-16"], []])), header, *rows]
    others = [
        [header, *plain],
        [["Largest holdings"], header, *plain[:2]],
        [["Watch list"], header, row_of("ZZZ", 10, 5.5)],
        [["Lots"], header, *(row for row in with_lots(random, book) if row[5])],
        [["Symbol", "Ex date", "Shares", "Dividend"], [plain[0][0], "2024-01-22", plain[0][2], 0.25]],
        [["Mo", "Gruppe", "Zahl"], ["a", 1, 2], ["b", 3, 4]],
        plain,
    ]
    has_other = random.random() < 0.4
    return lines + ([[], *random.choice(others)] if has_other else []), not (has_lots or has_other)


def as_text(lines, separator):
    def cell(value):
        text = str(value).replace(".", ",") if separator == ";" and isinstance(value, float) else str(value)
        return f'"{text}"' if separator in text else text

    return "".join(separator.join(map(cell, line)) + "\n" for line in lines)


def held_in(path, text):
    path.write_text(text, encoding="utf-8")
    try:
        rows = tc.read_holdings(path)
    except tc.InputError:
        return None
    return dict(rows.filter(rows["date"].eq_missing(rows["date"].max())).select("symbol", "quantity").rows())


def test_repeats_lots_totals_and_footers_give_the_truth_or_a_refusal(tmp_path):
    for seed in range(150):
        random = Random(seed)
        book = random_book(random)
        lines, is_plain = disguised(random, book)
        text = as_text(lines, random.choice(",;\t"))
        found = held_in(tmp_path / "book.csv", text)
        assert found == {symbol: quantity for symbol, (quantity, _) in book.items()} or not (found or is_plain), text


def test_a_wrong_figure_or_a_lost_row_is_refused(tmp_path):
    for seed in range(30):
        random = Random(seed)
        rows = [row_of(symbol, abs(count), price) for symbol, (count, price) in random_book(random).items()]
        rows.sort(key=lambda row: -row[4])
        rows.append(["Total", "", "", "", round(sum(row[4] for row in rows), 2)])
        if seed % 3:
            rows[0][random.choice((2, 3, 4))] *= random.choice((-1, 2, 10, 1000)) if seed % 3 == 1 else 1.1
        else:
            del rows[0]
        text = as_text([HEADERS[0], *rows], ",")
        assert held_in(tmp_path / "book.csv", text) is None, text


def test_an_unknown_action_with_shares_is_refused(tmp_path):
    for seed, action in enumerate(("Lend", "Pledge", "Rights issue", "XQZ", "Conversion", "Gift", "")):
        random = Random(seed)
        lines = [[f"2024-01-{13 + at}", "Buy", symbol, 10, 5.5] for at, symbol in enumerate(random_book(random))]
        lines.insert(random.randrange(len(lines)), ["2024-01-22", action or "?x", "KO", 3, 5.5])
        assert (
            held_in(tmp_path / "book.csv", as_text([("Date", "Action", "Symbol", "Qty", "Price"), *lines], ",")) is None
        )


def samples_to_damage(random):
    records = [
        {"ticker": symbol, "quantity": count, "price": price} for symbol, (count, price) in random_book(random).items()
    ]
    flex = '<OpenPosition symbol="KO" position="3" markPrice="2" positionValue="6" currency="USD" assetCategory="STK"/>'
    return [
        as_text(disguised(random, random_book(random))[0], random.choice(",;")),
        json.dumps({"asOf": "2024-02-16", "cash": 5, "positions": records}),
        f'<FlexQueryResponse><FlexStatement toDate="20240216">{flex * 2}</FlexStatement></FlexQueryResponse>',
        "date,symbol,side,quantity,price,fee\n2024-01-02,USD,deposit,900,1,0\n2024-01-15,KO,buy,10,60,1\n",
        "Symbol,Qty,Price,Value,Weight,Currency,Strike,Expiry,Right\nKO,1,6,6,60%,USD\nK1,2,2,4,40%,EUR,5,2024-06-21,C\n",
    ]


def damaged(random, text):
    pieces = (
        "0",
        "-",
        "1e308",
        "1e-320",
        "9" * 400,
        "nan",
        '"',
        "\n",
        ",",
        ";",
        "\0",
        "<",
        "[",
        "$",
        "%",
        "Total",
        "Cash",
        "",
    )
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(text) + 1)
        end = start + random.choice((0, 1, 2, 5, 30))
        text = text[:start] + random.choice((*pieces, text[start:end] * 3)) + text[end:]
    return text


def test_damaged_files_give_only_input_errors(tmp_path):
    for seed in range(50):
        random = Random(seed)
        for text in samples_to_damage(random):
            held_in(tmp_path / "book.csv", damaged(random, text))


LAUGHS = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(9))


@pytest.mark.parametrize(
    "data",
    [
        f'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e9;</a>'.encode(),
        f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e9;</a>'.encode("utf-16"),
        b'<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a><b symbol="&e;" quantity="1"/></a>',
        b"<a>" * 5000 + b"</a>" * 5000,
        b'{"a":' * 5000 + b"1" + b"}" * 5000,
        b"<r>" + b"".join(b'<p symbol="K" quantity="1" k%d="1"/>' % at for at in range(6000)) + b"</r>",
        b"<r " + b" ".join(b'k%d="1"' % at for at in range(3000)) + b">" + b'<p symbol="K" qty="x"/>' * 3000 + b"</r>",
        b"symbol,quantity\nKO," + b"," * 100_000 + b"\n" + b"KO,1\n" * 5000,
    ],
    ids=[
        "entities",
        "entities in UTF-16",
        "external entity",
        "deep XML",
        "deep JSON",
        "fields",
        "outer fields",
        "wide",
    ],
)
def test_a_small_file_that_unfolds_is_refused_in_little_memory(tmp_path, data):
    (tmp_path / "book.xml").write_bytes(data)
    held_in(tmp_path / "first.csv", "symbol,quantity\nKO,1\n")
    tracemalloc.start()
    try:
        with pytest.raises(tc.InputError):
            tc.read_holdings(tmp_path / "book.xml")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
