"""Terms from symbols and names."""

from datetime import date

import pytest

from tailcast.readers.holdings.terms import terms_of
from tailcast.schemas.books import ContractTerms

TODAY, JUNE = date(2024, 2, 16), date(2024, 6, 21)


@pytest.mark.parametrize(
    "text",
    [
        "XOM   240621P00097500", "XOM240621P00097500", "O:XOM240621P00097500", "-XOM240621P97.5", ".XOM240621P97.5",
        "XOM 21JUN24 97.5 P", "XOM 06/21/2024 97.50 P", "XOM Jun 21 '24 $97.5 Put", "XOM JUN 21 2024 $97.5 PUT",
        "XOM Jun21'24 97.5 PUT", "XOM 6/21/2024 Put $97.50", "XOM US 06/21/24 P97.5", "XOM 2024-06-21 97.5 put",
        "XOM 240621 97.50P", "XOM    JUN2024 97.5 P [XOM   240621P00097500 100]", "XOM PUT 97.5 21.06.2024",
    ],
)  # fmt: skip
def test_the_spellings_of_an_option(text):
    assert terms_of(text, day=TODAY) == ("option", ContractTerms("XOM", "put", 97.5, JUNE))


@pytest.mark.parametrize(
    ("symbol", "name", "terms"),
    [
        ("SOFI240621C20000", None, ContractTerms("SOFI", "call", None, JUNE)),
        ("SOFI240621C20000", "SOFI 240621 20.00C", ContractTerms("SOFI", "call", 20, JUNE)),
        ("100 (Weeklys) 21 JUN 24 4650 PUT", None, ContractTerms(None, "put", 4650, JUNE)),
        ("X1", "CALL APPLE INC $200 EXP 06/21/24", ContractTerms(None, "call", 200, JUNE)),
        ("X1", "DELTA AIR LINES 06/21/24 40 CALL", ContractTerms(None, "call", 40, JUNE)),
        ("LOJ4 P7000", "CL FOP (LO) Apr'24 70 PUT @NYMEX", ContractTerms("CL", "put", 70)),
        ("SPX 06/21/2024 5,000 P", None, ContractTerms("SPX", "put", 5000, JUNE)),
        ("KO 21JUN24 60 C", "COCA-COLA", ContractTerms("KO", "call", 60, JUNE)),
        ("WDC 06/21/2024 60.00 C", "CALL WESTERN DIGITAL", ContractTerms("WDC", "call", 60, JUNE)),
        ("X1", "SPX 06/21/24 4000 PUT KNOCK-OUT", ContractTerms()),
    ],
)
def test_what_an_option_leaves_in_doubt_is_not_given(symbol, name, terms):
    assert terms_of(symbol, name, "option", TODAY)[1] == terms


@pytest.mark.parametrize(
    ("text", "currency", "coupon", "maturity"),
    [
        ("T 4.25 05/15/34", "USD", 4.25, date(2034, 5, 15)),
        ("T 1 1/2 01/15/30", None, 1.5, date(2030, 1, 15)),
        ("UNITED STATES TREAS SER AT-2029 4.87500% 10/15/2029 NTS NOTE", "USD", 4.875, date(2029, 10, 15)),
        ("US TREASURY BILL DUE 08/15/24", "USD", 0, date(2024, 8, 15)),
        ("B 08/15/24", "USD", 0, date(2024, 8, 15)),
        ("2,30% Bundesanleihe 15.02.2033", "EUR", 2.3, date(2033, 2, 15)),
        ("Treasury 4.25% 31/07/2034", "GBP", 4.25, date(2034, 7, 31)),
        ("Treasury 4.25% 07/06/2032", "GBP", None, None),
        ("TII 0 1/8 01/15/30", "USD", None, None),
        ("ACME CONV 0.5% 01/15/30", "USD", None, None),
        ("U S TREASURY BILL 2024", "USD", None, None),
    ],
)
def test_a_bond_has_terms_only_if_its_coupon_is_fixed_and_its_maturity_clear(text, currency, coupon, maturity):
    assert terms_of("X1", text, "bond", TODAY, currency)[1] == ContractTerms(coupon=coupon, maturity=maturity)


def test_forwards_and_futures():
    assert terms_of("FWD EUR/USD 1.0850 2024-06-21") == ("forward", ContractTerms("EURUSD", strike=1.085, expiry=JUNE))
    assert terms_of("ESM4", "ES 21JUN24", "future") == ("future", ContractTerms("SPX", expiry=JUNE))


@pytest.mark.parametrize("text", ["AAPL", "3M CO", "Global X Nasdaq 100 Covered Call ETF", "CITIGROUP C 500", "600519"])
def test_a_share_has_none(text):
    assert terms_of(text, text) == (None, ContractTerms())
