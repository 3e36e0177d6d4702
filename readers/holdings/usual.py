"""The usual indices and futures, as `futures.toml` declares them."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

AssetClass = Literal["share", "index", "currency", "commodity", "bond"]
_MONTH = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
# A root, and then a month's letter and a year, a month by name, or a vendor's sign for the nearest contract.
_FUTURE = re.compile(
    rf"\.?/?(\w{{1,4}}?)(?: ?[FGHJKMNQUVXZ](?:\d\d?|20\d\d)\b| (?:\d\d)?(?:{_MONTH})|=F$|\d!$)|/(\w+)$"
)


class UsualAsset(NamedTuple):
    """What contracts are written on. `series` are the names that its prices go by, of which `tickers` are in doubt."""

    name: str
    asset_class: AssetClass
    currency: str
    series: tuple[str, ...]
    tickers: tuple[str, ...]


class UsualFuture(NamedTuple):
    """`size` is the money that a point of its quoted price is worth."""

    root: str
    size: float
    asset: UsualAsset


def usual_future(text: str) -> UsualFuture | None:
    """Return the future that a code names, or that of an option on one.

    >>> [usual_future(code).size for code in ("ESH4", "/MESM24", "FDAX MAR 24", "Z H6", "CL=F", "LOJ4 P7000")]
    [50, 5, 25, 10, 1000, 1000]
    """
    match = _FUTURE.match(text.strip().upper())
    return _declared()[0].get(match[1] or match[2]) if match else None


def usual_asset(name: str) -> tuple[UsualAsset, float] | None:
    """Return the asset that a series or an option's root names, and the share of its price that is meant."""
    return _declared()[1].get(name.strip().upper().removesuffix(" INDEX"))


@cache
def _declared() -> tuple[dict[str, UsualFuture], dict[str, tuple[UsualAsset, float]]]:
    futures, assets = dict[str, UsualFuture](), dict[str, tuple[UsualAsset, float]]()
    for name, facts in tomllib.loads(Path(__file__).with_name("futures.toml").read_text("utf-8")).items():
        asset = UsualAsset(
            name, facts["class"], facts["currency"], *(tuple(facts.get(key, ())) for key in ("series", "tickers"))
        )
        futures |= {root: UsualFuture(root, size, asset) for root, size in facts["futures"].items()}
        futures |= {root: futures[own] for root, own in facts.get("futures_options", {}).items()}
        # WTI, GOLD and CORN are the tickers of shares too.
        if asset.asset_class == "index":
            shares = dict.fromkeys(asset.series, 1.0) | facts.get("options", {})
            assets |= {each.upper(): (asset, share) for each, share in shares.items()}
    return futures, assets
