"""What the columns of a table of holdings are, by their headers."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ..tables.words import Words, words_of

# Each role has its words, the better ones first, and the words that rule a header out.
_NOT_A_HOLDING = "underlying account client contract order trade transaction exchange benchmark konto depot conid"
_DERIVED = """change chng chg % pct percent gain loss pl pnl unrealized unrealised realized realised cost
    basis average avg purchase buy entry open opening previous prior day today einstand
    einstandskurs einstandswert kaufkurs kaufwert revient medio gak weight accrued yield 成本 盈亏 取得"""
_ROLES = {
    "symbol": (
        [
            "ticker symbol sym symbole simbolo ric kurzel тикер 代码 代碼 コード 종목코드",
            "code codigo codice epic kod",
            "isin",
            "cusip sedol wkn valor",
            "instrument asset security stock holding wertpapier titre valeur titolo activo ativo",
        ],
        f"{_NOT_A_HOLDING} currency class type category name description price value split",
    ),
    "name": (
        [
            """name description product produkt produit producto prodotto bezeichnung nom libelle
            nombre nome naam namn navn nazwa descripcion descrizione descricao omschrijving
            investment наименование название 名称 名稱 銘柄 종목명"""
        ],
        f"{_NOT_A_HOLDING} field type",
    ),
    "quantity": (
        [
            """quantity qty quantite cantidad quantita quantidade qtd qte stuck stuckzahl stk anzahl
            menge aantal antal antall maara ilosc liczba adet pocet количество кол 数量 數量 株数 股数 수량""",
            "shares units nominal nominale titulos acciones azioni parts lots contracts",
            "position positions pos holding holdings held bestand posicion",
        ],
        f"{_DERIVED} price value per outstanding type date currency available traded side name",
    ),
    "price": (
        [
            """price px kurs cours precio prezzo preco cotacao koers pris cena hinta fiyat цена 价格 现价
            市价 単価 現在値 현재가""",
            "close closing last mark slotkoers schlusskurs nav",
        ],
        f"{_DERIVED} currency strike date",
    ),
    "value": (
        [
            """value val mv wert kurswert marktwert valeur valorisation valor valore controvalore
            waarde varde verdi wartosc стоимость 市值 評価額 평가금액"""
        ],
        f"{_DERIVED} currency notional par face field date",
    ),
    "amount": (
        [
            "net netto",
            """amount total betrag montant importe importo bedrag belopp proceeds consideration сумма
            金额 金額""",
        ],
        f"{_DERIVED} currency fee fees tax commission",
    ),
    "balance": (["cash balance saldo solde kontostand"], "starting settled beginning prior change %"),
    "currency": (
        [
            """currency ccy cur curr crncy wahrung devise moneda divisa valuta moeda waluta валюта 币种
            通貨 통화"""
        ],
        "summary base result fee tax rate commission",
    ),
    "date": (
        ["date asof datum fecha data dato stichtag tarih дата 日期 日付 일자", "time timestamp datetime day"],
        """settlement settle settled from purchase purchased acquired acquisition open opened buy
        kauf kaufdatum achat expiry expiration maturity accrual ex dividend inception effective
        price discriminator""",
    ),
    "action": (
        [
            """action side direction operation operacion operazione aktion transaktion sens richtung
            buy операция 买卖 売買""",
            "transaction activity trans",
            "type typ tipo art",
        ],
        "account asset security date description id order fee price",
    ),
    "class": (
        ["class category klasse anlageklasse gattung kind", "type typ tipo art"],
        "account transaction order sub",
    ),
    "fee": (
        [
            """fee fees commission commissions comm gebuhr gebuhren frais comision commissioni kosten
            courtage"""
        ],
        "currency",
    ),
    "multiplier": (["multiplier mult"], ""),
    "notional": (["notional"], f"{_DERIVED} currency"),
    "account": (["account konto depot compte cuenta conto rekening portfolio"], "% percent type"),
    "tag": (["tag", "strategy desk group sector sektor secteur settore"], ""),
    "high": (["high hoch"], "52 week"),
}
_WORDS = {role: ([Words(tier) for tier in tiers], Words(against)) for role, (tiers, against) in _ROLES.items()}
_MARKET = Words("market local listing price trading")


_LONG_WORDS = {word for tiers, against in _WORDS.values() for known in (*tiers, against) for word in known.all}
_GLUED = re.compile(
    "|".join(sorted((word for word in _LONG_WORDS if len(word) > 3), key=lambda word: (-len(word), word)))
)


def _parted(label: str) -> list[str]:
    """Return a header's words. One with no spaces, as ENDINGCASH, is parted by the words that are known."""
    words = words_of(label)
    is_glued = len(words) == 1 and len(words[0]) > 7 and words[0] not in _LONG_WORDS
    return (_GLUED.findall(words[0]) if is_glued else []) or words


@lru_cache(maxsize=4096)
def _rank(role: str, label: str) -> tuple[int, int] | None:
    words, (tiers, against) = _parted(label), _WORDS[role]
    if len(words) > 8 or against.among(words):
        return None
    tier = next((place for place, known in enumerate(tiers) if known.among(words)), None)
    return None if tier is None else (tier, len(words))


def candidates(role: str, header: Sequence[str]) -> list[int]:
    """Return the columns that could have a role, the likeliest first."""
    ranks = {column: rank for column, label in enumerate(header) if label and (rank := _rank(role, label))}
    if role == "currency":
        # A fund's file has its own currency beside each holding's.
        return sorted(ranks, key=lambda column: (not _MARKET.among(words_of(header[column])), ranks[column]))
    return sorted(ranks, key=ranks.__getitem__)


def roles_in(header: Sequence[str]) -> set[str]:
    return {role for role in _ROLES if candidates(role, header)}


def mentions_quantity(text: str) -> bool:
    words = {word for word in words_of(text) if not word.isdecimal()}
    return any(known.among(words) for known in _WORDS["quantity"][0])
