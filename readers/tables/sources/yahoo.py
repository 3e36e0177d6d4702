"""Daily prices and earnings dates from Yahoo, through yfinance."""

import re
import time
from datetime import UTC, datetime
from typing import Any

from ....schemas.errors import InputError
from . import fetching

# Yahoo gives no more in one reply.
_MOST_REPORTS = 100


def yahoo_csv(ticker: str, keep_open_day: bool = False) -> bytes:
    """Return the ticker's whole history as CSV, less a day that is still trading unless the caller will judge that.

    Open, high, low and close are as traded, and the adjusted close beside them gives each day's factor.
    """
    try:
        import yfinance
    except ImportError:
        raise InputError(f"The Yahoo source {ticker} needs yfinance. Install `tailcast[yahoo]`.") from None
    # By default yfinance logs a failure and hands back an empty frame.
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    try:
        for attempt in range(1, fetching.ATTEMPTS + 1):
            try:
                return _history(yfinance.Ticker(ticker), keep_open_day)
            except Exception as error:
                reason = f"{type(error).__name__}: {error}"
                # yfinance reports a server's error as a missing ticker, so only Yahoo's own words are final.
                if re.search("No data found|Not Found", reason) or attempt == fetching.ATTEMPTS:
                    break
            # It also remembers the reply that failed.
            yfinance.data.YfData.cache_get.cache_clear()
            time.sleep(fetching.FIRST_PAUSE_SECONDS * 4**attempt / 2)
    finally:
        yfinance.config.debug.hide_exceptions = hidden
    raise InputError(f"Yahoo gave no prices for {ticker} ({reason}). Check the ticker, or try again later.")


def yahoo_earnings(ticker: str) -> tuple[list[str], str | None]:
    """Return the times of a share's reports, past and coming, as ISO text; and the zone of its exchange."""
    try:
        import yfinance

        share = yfinance.Ticker(ticker)
        facts = share.get_history_metadata()
        if facts.get("instrumentType") != "EQUITY":
            return [], None
        reports = share.get_earnings_dates(limit=_MOST_REPORTS)
        if reports is None or reports.empty:
            raise ValueError("it lists none")
        if "Event Type" in reports:
            reports = reports[reports["Event Type"] == "Earnings"]
        # Yahoo gives midnight in New York for a time that it does not know.
        times = [each.date() if each == each.normalize() else each for each in reports.index]
        return [each.isoformat() for each in times], facts.get("exchangeTimezoneName")
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
    raise InputError(f"Yahoo gave no earnings dates for {ticker} ({reason}). The stored ones apply, if there are any.")


def _history(ticker: Any, keep_open_day: bool) -> bytes:
    bars = ticker.history(
        period="max", interval="1d", auto_adjust=False, actions=False, timeout=fetching.TIMEOUT_SECONDS
    )
    if not (bars.empty or keep_open_day):
        session = ticker.get_history_metadata().get("currentTradingPeriod", {}).get("regular", {})
        now = datetime.now(UTC)
        if "end" not in session:
            bars = bars[bars.index.date < now.astimezone(bars.index.tz).date()]
        elif now < session["end"]:
            # A session that runs round the clock may end at the next midnight, so its middle gives its day.
            bars = bars[bars.index.date < (session["start"] + (session["end"] - session["start"]) / 2).date()]
    if bars.empty:
        raise ValueError("the history is empty")
    return str(bars.to_csv(index_label="Date", date_format="%Y-%m-%d")).encode()
