"""What the columns of a table of holdings are, by their headers."""

import re
from collections.abc import Sequence

from ..tables.numbers import is_number
from ..tables.spellings import is_spelled_date
from ..tables.vocabulary import Terms, Vocabulary, Words, words_of

NUMBERS = ("quantity", "price", "value", "amount", "balance", "fee", "multiplier", "notional", "weight")
_NOT_A_HOLDING = "underlying account client contract order trade transaction exchange benchmark konto depot conid"
DERIVED = """change chng chg % pct percent gain loss pl pnl unrealized unrealised realized realised cost
    basis average avg purchase buy entry open opening previous prior day today einstand
    einstandskurs einstiegskurs einstandswert kaufkurs kaufwert revient medio gak weight accrued yield 成本 盈亏 取得"""
_NOT_HELD = "outstanding available traded target sold bought pledged ordered lent"
_ROLES = {
    "symbol": Terms(
        "ticker symbol sym symbole simbolo ric kurzel тикер 代码 代碼 コード 종목코드",
        "code codigo codice epic kod",
        "isin",
        "cusip sedol wkn valor",
        "instrument asset security stock holding wertpapier titre valeur titolo activo ativo identifier",
        unless=f"{_NOT_A_HOLDING} currency class type category name description price value split "
        "country sector industry gics issue risk status parent",
    ),
    "name": Terms(
        """name description product produkt produit producto prodotto bezeichnung nom libelle
            nombre nome naam namn navn nazwa descripcion descrizione descricao omschrijving
            investment наименование название 名称 名稱 銘柄 종목명""",
        "company issuer fund",
        unless=f"{_NOT_A_HOLDING} field type ticker symbol code",
    ),
    "quantity": Terms(
        """quantity qty quantite cantidad quantita quantidade qtd qte stuck stuckzahl stk anzahl
            menge aantal antal antall volym kpl darab mennyiseg cantitate mnozstvi kusu jumlah ποσοτητα
            口数 持股 maara ilosc liczba adet pocet количество кол 数量 數量 株数 股数 수량""",
        "shares units nominal nominale titulos acciones azioni parts lots contracts share",
        "face par parvalue facevalue nominalvalue paramount faceamount nominalamount",
        "position positions pos holding holdings held bestand posicion",
        unless=f"{DERIVED} {_NOT_HELD} price value per class code type date currency side name",
    ),
    "price": Terms(
        """price px kurs cours precio prezzo preco cotacao koers pris cena hinta fiyat цена 价格 现价
            市价 単価 現在値 현재가""",
        "close closing last mark slotkoers schlusskurs bewertungskurs ltp nav",
        unless=f"{DERIVED} currency strike date paid target limit stop underlying exercise",
    ),
    "value": Terms(
        """value val mv wert kurswert marktwert valeur valorisation valor valore controvalore
            waarde varde verdi wartosc стоимость 市值 評価額 평가금액""",
        unless=f"{DERIVED} currency notional par face field date book nominal",
    ),
    "amount": Terms(
        "net netto",
        """amount total betrag montant importe importo bedrag belopp proceeds consideration сумма
            金额 金額""",
        unless=f"{DERIVED} currency fee fees tax commission",
    ),
    "balance": Terms("cash balance saldo solde kontostand", unless="starting settled beginning prior change %"),
    "currency": Terms(
        """currency ccy cur curr crncy wahrung devise moneda divisa valuta moeda waluta валюта 币种
            通貨 통화""",
        unless="summary base result fee tax rate commission",
    ),
    "date": Terms(
        "date asof datum fecha data dato stichtag tarih дата 日期 日付 일자",
        "time timestamp datetime day",
        unless="""settlement settle settled from purchase purchased acquired acquisition open opened buy
        sell sold sale exit kauf kaufdatum achat expiry expiration exp maturity coupon issue accrual ex dividend
        inception effective price discriminator""",
    ),
    "action": Terms(
        """action side direction operation operacion operazione aktion transaktion sens richtung
            buy операция 买卖 売買""",
        "transaction activity trans",
        "type typ tipo art",
        unless="account asset security date description id order fee price",
    ),
    "class": Terms(
        "class category klasse anlageklasse gattung kind", "type typ tipo art", unless="account transaction order sub"
    ),
    "fee": Terms(
        """fee fees commission commissions comm gebuhr gebuhren frais comision commissioni kosten
            courtage""",
        unless="currency",
    ),
    "multiplier": Terms("multiplier mult lotsize contractsize"),
    "notional": Terms("notional", unless=f"{DERIVED} currency"),
    "account": Terms("account konto depot compte cuenta conto rekening portfolio", unless="% percent type"),
    "tag": Terms("tag", "strategy desk group sector sektor secteur settore"),
    "high": Terms("high hoch", unless="52 week"),
    "weight": Terms(
        "weight weighting wgt wt gewicht gewichtung poids peso weging vikt 权重 比率",
        unless="target benchmark index active model change average avg risk soll ziel max min",
    ),
    "exchange": Terms("exchange mic venue borse bourse bolsa borsa beurs marknad handelsplatz", unless="rate traded"),
    "isin": Terms("isin", unless="underlying"),
    "cusip": Terms("cusip", unless="underlying"),
    "sedol": Terms("sedol wkn valor", unless="underlying"),
    "underlying": Terms("underlying underlier basiswert", unless="price last value quantity currency type"),
    "right": Terms("right call put cp"),
    "strike": Terms("strike basispreis", unless="currency"),
    "expiry": Terms("expiry expiration expires exp verfall verfallstag", unless="days dte"),
    "style": Terms("style exercise", unless="price date"),
    "dividend_yield": Terms("dividendyield"),
    "coupon": Terms("coupon cpn kupon cupon cedola", unless="frequency freq date type next amount"),
    "maturity": Terms("maturity matures falligkeit echeance vencimiento scadenza", unless="yield years days"),
    "frequency": Terms("frequency freq"),
    "duration": Terms("duration", unless="spread contribution"),
    "spread": Terms("spread oas", unless="duration bid ask"),
}
_MARKET = Words("market local listing price trading")
_PHRASES = re.compile(r"\b(dividend yield|as of|(lot|contract) size|(par|face|nominal) (value|amount))\b")
_KNOWN = {word for terms in _ROLES.values() for word in terms.words.all | terms.unless.all}
_GLUED = re.compile("|".join(sorted((word for word in _KNOWN if len(word) > 3), key=lambda word: (-len(word), word))))


def _header_words(label: str) -> list[str]:
    """Split a header, even one with no spaces, such as ENDINGCASH. A sentence is no header, and gives no words."""
    words = words_of(label)
    phrase = " ".join(words)
    if joined := _PHRASES.sub(lambda match: match[0].replace(" ", ""), phrase):
        words = joined.split()
    if len(words) == 1 and len(words[0]) > 7 and words[0] not in _KNOWN:
        words = _GLUED.findall(words[0]) or words
    return words if len(words) <= 8 else []


HEADERS = Vocabulary(_ROLES, _header_words)


def candidates(role: str, header: Sequence[str]) -> list[int]:
    """Return the columns that could have a role, the likeliest first."""
    found = HEADERS.columns(role, header)
    # A fund's file has its own currency beside each holding's.
    return sorted(found, key=lambda at: not _MARKET.among(words_of(header[at]))) if role == "currency" else found


def mentions_quantity(text: str) -> bool:
    return _ROLES["quantity"].words.among(words_of(text))


def is_header(cells: Sequence[str]) -> bool:
    if any(is_number(cell) or is_spelled_date(cell) for cell in cells):
        return False
    roles = HEADERS.roles_in(cells)
    named = sum(bool(HEADERS.role(cell)) for cell in cells)
    return (
        named > 1
        and bool(roles & {"quantity", "balance", "value", "amount", "price", "date"})
        and 3 * named > sum(map(bool, cells))
    )


def lists_holdings(header: Sequence[str]) -> bool:
    roles = HEADERS.roles_in(header)
    return "quantity" in roles and bool(roles & {"symbol", "name"})
