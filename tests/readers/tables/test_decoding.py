"""A file in an older encoding is read as it is in UTF-8, or refused with the option that settles it."""

import pytest
from price_files import weekdays

import tailcast as tc
from tailcast.readers.tables.decoding import to_utf8

DAYS = weekdays(40)
CLOSES = [150 + (7 * at) % 11 / 4 for at in range(40)]


def saved(tmp_path, header, row, encoding):
    rows = [row.format(day=day, close=close) for day, close in zip(DAYS, CLOSES, strict=True)]
    (path := tmp_path / "x.csv").write_bytes("\n".join([header, *rows, ""]).encode(encoding))
    return path


@pytest.mark.filterwarnings("ignore:.*was taken for (windows|iso|cp|gb|shift)")
@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Data;Najwyższy;Zamknięcie", "cp1250"),
        ("Data;Najwyższy;Zamknięcie", "iso8859_2"),
        ("Data;Máxima;Último", "cp1252"),
        ("Дата;Максимум;Закрытие", "cp1251"),
        ("日付;高値;終値", "cp932"),
        ("日期;最高价;收盘价", "gbk"),
        ("Date;High;Close", "utf-16-be"),
    ],
)
def test_the_header_is_understood(tmp_path, header, encoding):
    assert tc.read_prices(saved(tmp_path, header, "{day};{close}1;{close}", encoding))["close"].to_list() == CLOSES


def test_a_garbled_header_is_refused_until_the_encoding_is_given(tmp_path):
    path = saved(tmp_path, "Date;Clôture;Opérations", "{day};{close};7", "mac_roman")
    with pytest.raises(tc.InputError, match="--encoding"):
        tc.read_prices(path)
    assert tc.read_prices(path, encoding="mac_roman")["close"].to_list() == CLOSES


def test_a_guessed_code_page_is_reported(tmp_path):
    with pytest.warns(tc.DataWarning, match="taken for windows-125"):
        prices = tc.read_prices(saved(tmp_path, "Date;Société Générale;Nestlé", "{day};{close};9{close}", "cp1252"))
    assert set(prices["series"]) == {"Société Générale", "Nestlé"}
    (path := tmp_path / "book.csv").write_bytes("Name;Stück\nMünchener Rück;5\n".encode("cp1252"))
    with pytest.warns(tc.DataWarning, match="--encoding"):
        assert tc.read_holdings(path)["symbol"].to_list() == ["Münchener Rück"]


def test_a_late_letter_in_utf8_is_no_code_page():
    data = ("A,1\n" * 100_000 + "Ø,2\n").encode()
    assert to_utf8(data, "book.csv") == (data, "utf-8")


@pytest.mark.parametrize("sign", "£¥€")
@pytest.mark.parametrize("text", ["Date,Price {0}\n2021-03-01,5\n", "Date,Close\r\n2021-03-01,{0}5\r\n2021-03-02,{0}6"])
def test_a_currency_sign_alone_is_western(sign, text):
    text = text.format(sign)
    assert to_utf8(text.encode("cp1252"), "x.csv") == (text.encode(), "windows-1252")
    assert to_utf8(text.encode(), "x.csv") == (text.encode(), "utf-8")
