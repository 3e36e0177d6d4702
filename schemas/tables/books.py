"""What is stored of books. `series` is the book's name, and money is in the book's currency."""

import pandera.polars as pa
import polars as pl

from ..books import KINDS
from .base import Table


class Holdings(Table):
    """The whole book at the close of each `date`. Where it is not `dated`, that is the day on which a run first saw it.

    `price`, `value`, `multiplier` and `total` are the file's own. `source` is a digest of the setting that
    named the files.
    """

    __table__ = "holdings"
    __key__ = ("series", "date", "symbol", "currency", "kind")

    series: str
    date: pl.Date
    symbol: str
    quantity: float = pa.Field(nullable=True)
    currency: str = pa.Field(nullable=True)
    kind: str = pa.Field(isin=list(KINDS))
    price: float = pa.Field(nullable=True)
    value: float = pa.Field(nullable=True)
    name: str = pa.Field(nullable=True)
    tag: str = pa.Field(nullable=True)
    multiplier: float = pa.Field(nullable=True)
    kind_assumed: bool = pa.Field(nullable=True)
    total: float = pa.Field(nullable=True)
    total_currency: str = pa.Field(nullable=True)
    cash_unknown: bool = pa.Field(nullable=True)
    notional: float = pa.Field(nullable=True)
    underlying: str = pa.Field(nullable=True)
    right: str = pa.Field(nullable=True)
    strike: float = pa.Field(nullable=True)
    expiry: pl.Date = pa.Field(nullable=True)
    style: str = pa.Field(nullable=True)
    dividend_yield: float = pa.Field(nullable=True)
    coupon: float = pa.Field(nullable=True)
    maturity: pl.Date = pa.Field(nullable=True)
    frequency: int = pa.Field(nullable=True)
    duration: float = pa.Field(nullable=True)
    spread: float = pa.Field(nullable=True)
    ticker: str = pa.Field(nullable=True)
    isin: str = pa.Field(nullable=True)
    cusip: str = pa.Field(nullable=True)
    exchange: str = pa.Field(nullable=True)
    dated: bool
    source: str


class BookForecasts(Table):
    """VaR and ES, and the hypothetical `loss` up to `date`. `days` is the number of returns in the window.

    `settings`, `inputs` and `outcome_inputs` are digests of what the figures and the loss were made from. `for_date`
    is the horizon's last day, as the calendar foretold it at the origin. `loss_prices` says whose prices of the
    contracts the loss rests on, and `model_loss` is that with the model's alone; both are null without contracts.
    The challengers' figures are null for origins that were stored before format 3.
    """

    __table__ = "book_forecasts"
    __key__ = ("series", "origin", "level", "horizon")

    series: str
    origin: pl.Date
    level: float = pa.Field(gt=0.5, lt=1)
    horizon: int = pa.Field(ge=1)
    var: float
    es: float
    value: float
    net_assets: float = pa.Field(nullable=True)
    currency: str = pa.Field(nullable=True)
    flag: str = pa.Field(nullable=True)
    date: pl.Date = pa.Field(nullable=True)
    loss: float = pa.Field(nullable=True)
    uncovered: int = pa.Field(ge=0)
    held_on: pl.Date = pa.Field(nullable=True)
    days: int = pa.Field(ge=0)
    reference_var: float = pa.Field(nullable=True)
    settings: str
    inputs: str
    outcome_inputs: str = pa.Field(nullable=True)
    for_date: pl.Date = pa.Field(nullable=True)
    model_loss: float = pa.Field(nullable=True)
    loss_prices: str = pa.Field(isin=["files", "mixed", "model"], nullable=True)
    top_down_var: float = pa.Field(nullable=True)
    top_down_es: float = pa.Field(nullable=True)
    bottom_up_var: float = pa.Field(nullable=True)
    bottom_up_es: float = pa.Field(nullable=True)
    hs_var: float = pa.Field(nullable=True)
    hs_es: float = pa.Field(nullable=True)
    ewma_var: float = pa.Field(nullable=True)
    ewma_es: float = pa.Field(nullable=True)


class BookContributions(Table):
    """Each holding's part in the VaR and ES, at the level and horizon of the summaries and of each limit."""

    __table__ = "book_contributions"
    __key__ = ("series", "origin", "level", "horizon", "symbol", "currency", "kind", "quantity")

    series: str
    origin: pl.Date
    level: float
    horizon: int
    symbol: str
    quantity: float
    exposure: float
    var: float
    es: float
    flag: str = pa.Field(nullable=True)
    value: float
    currency: str = pa.Field(nullable=True)
    kind: str
    name: str = pa.Field(nullable=True)
    tag: str = pa.Field(nullable=True)
    method: str = pa.Field(nullable=True)
    notional: float = pa.Field(nullable=True)
    delta: float = pa.Field(nullable=True)
    gamma: float = pa.Field(nullable=True)
    vega: float = pa.Field(nullable=True)
    volatility: float = pa.Field(nullable=True)
    duration: float = pa.Field(nullable=True)


class BookUncovered(Table):
    """What an origin's figures leave out, with its value and its notional where they are known."""

    __table__ = "book_uncovered"
    __key__ = ("series", "origin", "symbol", "currency", "kind", "quantity")

    series: str
    origin: pl.Date
    symbol: str
    kind: str
    quantity: float = pa.Field(nullable=True)
    reason: str
    value: float = pa.Field(nullable=True)
    currency: str = pa.Field(nullable=True)
    notional: float = pa.Field(nullable=True)


class BookWarnings(Table):
    """The warnings of an origin, in sentences."""

    __table__ = "book_warnings"
    __key__ = ("series", "origin", "message")

    series: str
    origin: pl.Date
    message: str


class BookLimits(Table):
    """Each origin's `figure` against what was `allowed`. `used` is their ratio, and null if nothing was allowed.

    The state is "unknown", and `allowed` null, if the limit rests on net assets that are not known.
    """

    __table__ = "book_limits"
    __key__ = ("series", "origin", "limit")

    series: str
    origin: pl.Date
    limit: str
    measure: str = pa.Field(isin=["var", "es"])
    level: float
    horizon: int
    figure: float
    allowed: float = pa.Field(nullable=True)
    used: float = pa.Field(nullable=True)
    state: str = pa.Field(isin=["within", "near", "unknown", "over"])


class BookChanges(Table):
    """The causes of the change in VaR and ES `since` the book's day before."""

    __table__ = "book_changes"
    __key__ = ("series", "origin", "cause")

    series: str
    origin: pl.Date
    level: float
    horizon: int
    since: pl.Date
    cause: str = pa.Field(isin=["trades", "prices", "market"])
    var: float
    es: float


class BookFactors(Table):
    """The part of each group of risk factors in the VaR and ES."""

    __table__ = "book_factors"
    __key__ = ("series", "origin", "factor")

    series: str
    origin: pl.Date
    level: float
    horizon: int
    factor: str
    var: float
    es: float


class BookGrid(Table):
    """The `loss` of a book with options if every `price` and every `volatility` moves by so many percent of itself."""

    __table__ = "book_grid"
    __key__ = ("series", "origin", "price", "volatility")

    series: str
    origin: pl.Date
    price: float
    volatility: float
    loss: float


class BookCauses(Table):
    """The VaR of the day before, which is `since`, and the causes that lead to the origin's; "market" by symbol."""

    __table__ = "book_causes"
    __key__ = ("series", "origin", "cause", "symbol")

    series: str
    origin: pl.Date
    level: float
    horizon: int
    since: pl.Date
    cause: str
    symbol: str = pa.Field(nullable=True)
    var: float


class BookStresses(Table):
    """The `loss` of an origin's exposures in a past period, or their `var` and `es` over their worst 250 days."""

    __table__ = "book_stresses"
    __key__ = ("series", "origin", "scenario")

    series: str
    origin: pl.Date
    scenario: str
    start: pl.Date = pa.Field(nullable=True)
    end: pl.Date = pa.Field(nullable=True)
    loss: float = pa.Field(nullable=True)
    estimated: int = pa.Field(ge=0, nullable=True)
    var: float = pa.Field(nullable=True)
    es: float = pa.Field(nullable=True)
