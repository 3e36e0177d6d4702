"""What headers mean, in the languages that price files come in. A new language is a few more words."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from .vocabulary import WORD, Terms, Vocabulary, Words, words_of

DATE = Words("""date dates day datetime timestamp time unix epoch period tradedate tradingday dt ts t asof
    caldt datadate dlycaldt trddt tradedt
    datum tag zeit handelstag fecha dia data jour seance dato dag paiva paivamaara pvm tarih tanggal tarikh ngày
    dzien dtyyyymmdd дата ημερομηνία תאריך التاريخ تاريخ दिनांक तारीख วันที่ 日期 时间 時間 日付 年月日 日時 날짜 일자""")
TIME = Words("time zeit uhrzeit hora heure ora tijd czas saat время 时间 時間 時刻 시간")
# A date that is not the day of the price.
OTHER_DATE = Words("""ann announce announced announcement publish published publication release released report filed
    update updated modified created load loaded retrieved download downloaded settle settlement expiry expiration
    maturity delivery ex record pay payment payable prev previous prior next inception listing 公告 到期 更新""")
TICKER = Words("""ticker tickers symbol symbols sym tic ric isin cusip sedol permno secid stkcd tckr code
    series instrument security asset stock wkn simbolo symbole codigo ativo kod тикер код 代码 代碼 代號 コード
    코드""")
ADJUSTED = Words("""adj adjusted adjustment adjclose adjustedclose adjprice adjcloseprice ajustado ajustada ajust
    ajuste bereinigt bereinigter
    angepasst angepasster rettificata rettificato aggiustata aangepast aangepaste justerad justert
    skorygowane skorygowany düzeltilmiş скорр скорректированная 复权 復權 調整後
    调整后 還原 수정""")
CLOSE = Words("""close closing closeprice cls clsprc clspric prccd schluss schlusskurs schlußkurs schlusspreis cierre
    fechamento fecho clôture fermeture chiusura slot slotkoers slutkurs stängning stängningskurs sluttkurs lukkekurs
    luk päätös päätöskurssi zamknięcie zamknięcia závěr zavírací záró záróár închidere kapanış penutupan tutup đóng
    закрытие закрытия закриття κλείσιμο סגירה נעילה إغلاق الإغلاق बंद ปิด 收盘 收盤 收市 終値 종가""")
SETTLEMENT = Words("settle settlement sttlm")
LAST = Words("""last ltp trdprc settle settlement sttlm nav liquidative liquidativo rücknahmepreis anteilswert
    último última dernier letzter zuletzt laatste
    senaste siste sidste seneste viimeisin ostatnio ostatni şimdi son terakhir cuối последняя посл τελευταία
    最新 净值 淨值 基準価額 현재가""")
PRICE = Words("""price prices px prc pric dlyprc value level rate index mid fixing kurs preis wert precio
    valor preço cotação cotización prix cours valeur prezzo valore koers prijs pris hinta kurssi cena kurz
    árfolyam preț fiyat harga giá цена курс значение ціна τιμή שער السعر मूल्य ราคา 价格 價格 価格 株価 가격""")
RETURN = Words("""ret rets dlyret return returns logret logreturn rendite rendement rendimento rendimiento retorno
    rentabilidad rentabilidade zwrot getiri доходность 收益率 報酬率 収益率 リターン 수익률""")
# Parts of a day's bar that are also words in the names of funds and indices.
OPEN = Words("""open opening opn opnprc openprc openprice prcod eröffnung eröffnungskurs erster apertura abertura
    ouverture ouv otwarcie otwarcia açılış pembukaan mở откр открытие открытия 开盘 開盤 始値 시가""")
HIGH = Words("""high hgh hiprc highprice askhi prchd max highest hoch höchst tageshoch máximo máxima haut massimo hoog
    högsta najwyższy maks yüksek tertinggi cao макс максимум 最高 高値 고가""")
LOW = Words("""low lw loprc lowprice bidlo prcld min lowest tief tiefst tagestief mínimo mínima bas minimo laag lägsta
    najniższy düşük terendah thấp мин минимум 最低 安値 저가""")
BAR = Words(" ".join(OPEN.all | HIGH.all | LOW.all))
NO_PRICE = Words("""prev prvs previous prior pre preclose prevclose yesterday lag vortag vortages anterior
    précédent veille precedente vorige föregående poprzedni önceki пред bid ask offer geld brief compra
    venta venda achat vente vol volume volumes tickvol qty quantity turnover amount trades tradecount count
    shares openint interest spread volumen umsatz stücke stück volumi wolumen obrót hacim volym объем объём
    cap caps marketcap change chg pct % var variação variación variation veränderung zmiana fark изм
    dividend dividends split splits factor flag flags status note notes comment vwap average avg unnamed 前收
    昨收 前日 전일 成交 出来高 売買 거래 涨跌 漲跌 등락 대비 换手 市值 因子 买 卖 買 賣""")
_FILLER = Words("de do da di du of the day daily official eod us usd obs per share unit prezzo lần cửa 价")


class Role(IntEnum):
    """What a column holds. From PRICE on, the later is the better price."""

    UNKNOWN = 0
    NO_PRICE = 1
    BAR = 2
    RETURN = 3
    PRICE = 4
    LAST = 5
    CLOSE = 6
    ADJUSTED = 7


_FIELDS = Vocabulary({
    Role.NO_PRICE: Terms(NO_PRICE), Role.BAR: Terms(BAR), Role.ADJUSTED: Terms(ADJUSTED, unless="un non not 不"),
    Role.CLOSE: Terms(CLOSE), Role.LAST: Terms(LAST), Role.PRICE: Terms(PRICE),
})  # fmt: skip


@dataclass(frozen=True)
class Meaning:
    role: Role
    rest: str
    """What else the label says, such as a ticker."""


@lru_cache(maxsize=2**15)
def meaning(label: str) -> Meaning:
    """Tell what a header means.

    >>> [(found.role.name, found.rest) for found in map(meaning, ["BRK.B Adj Close", "PREV. CLOSE", "4. close"])]
    [('ADJUSTED', 'BRK.B'), ('NO_PRICE', ''), ('CLOSE', '')]
    """
    label = re.sub(r"(?i)net asset value", "NAV", re.sub(r"^\d+[a-z]?\. ", "", label))
    words = words_of(label)
    price_words = (ADJUSTED, CLOSE, LAST, PRICE)
    is_priced = any(kind.among(words) for kind in price_words[1:])
    # In LOW.Close or Close_OPEN the capitals are a ticker, where the field's own name is not in capitals.
    capitals = [] if label.isupper() else re.findall(r"(?<![^\W_])(?:LOW|OPEN|HIGH|MAX|PRE)(?![^\W_])", label)
    if not is_priced and not BAR.among(words_of(re.sub(r"[A-Z]{3,}", "", label))):
        capitals = []
    field = re.sub("|".join(capitals), " ", label) if capitals else label
    words = words_of(field)
    if RETURN.among(words) and not {"total", "index"} <= set(words):
        role = Role.RETURN
    elif is_priced and DATE.among(set(words) - {"day", "t", "dia", "data"}):
        role = Role.NO_PRICE
    else:
        role = _FIELDS.role(field) or Role.UNKNOWN

    def unless_known(found: re.Match[str]) -> str:
        known = (*price_words, RETURN, BAR, NO_PRICE)
        parts = words_of(found[0])
        is_field = all(any(kind.has(part) for kind in known) for part in parts) and found[0] not in capitals
        return "" if is_field else found[0]

    rest = WORD.sub(unless_known, label).strip(" _.,:;/*-'\"<>()[]")
    is_filler = all(word in _FILLER.all for word in words_of(rest)) and rest not in ("US", "USD", "DE", "DO")
    return Meaning(role, "" if is_filler else rest)


def is_adjusted(label: str) -> bool:
    return Role.ADJUSTED in _FIELDS.roles_in([label])


@lru_cache(maxsize=2**15)
def bar_part(label: str) -> str | None:
    """Return "open", "high" or "low" for a header that names one.

    >>> [bar_part(label) for label in ("LOW.High", "2. high", "mid l", "Open Interest", "52W H", "Close")]
    ['high', 'high', 'low', None, None, None]
    """
    found = meaning(label)
    if letter := re.fullmatch(r"(?:mid )?([ohl])", label, re.IGNORECASE):
        return {"o": "open", "h": "high", "l": "low"}[letter[1].lower()]
    if found.role != Role.BAR or re.search(r"(?i)\b52|week|year|ytd|limit|time", label.replace(found.rest or "\0", "")):
        return None
    words = words_of(label.replace(found.rest, " ", 1) if found.rest else label)
    kinds = [name for name, kind in (("open", OPEN), ("high", HIGH), ("low", LOW)) if kind.among(words)]
    return kinds[0] if len(kinds) == 1 else None


def is_field_label(label: str) -> bool:
    """Whether a header is a field's name and nothing else."""
    found = meaning(label)
    return found.role != Role.UNKNOWN and not found.rest


def is_key_label(label: str) -> bool:
    words = words_of(label)
    return bool(words) and all(DATE.has(word) or TIME.has(word) or TICKER.has(word) for word in words)


def is_date_label(label: str) -> bool:
    words = words_of(label)
    return 0 < len(words) <= 4 and DATE.among(words)


def looks_like_ticker(label: str) -> bool:
    return bool(re.fullmatch(r"[\^$.]?[A-Z0-9][A-Z0-9.=:/_&-]{0,14}", label))
