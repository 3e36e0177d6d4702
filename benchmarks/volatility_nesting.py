"""How far any volatility model falls below one that it nests, on the last 2,000 returns of each price file.

python benchmarks/volatility_nesting.py FOLDER
"""

import sys
from itertools import chain
from pathlib import Path

import tailcast as tc

SAME_START_UP = [
    ("garch-t", "gjr-t"),
    ("gjr-t", "gjr21-t"),
    ("gjr-t", "gjr-skewt"),
    ("gjr-t", "arma11-gjr-t"),
    ("figarch-t", "fiaparch-t"),
    ("figarch-t", "hygarch-t"),
]
OTHERS = [("garch-normal", "garch-t"), ("gjr-t", "aparch-t"), ("garch-t", "figarch-t"), ("aparch-t", "fiaparch-t")]


def main(folder):
    pairs, logliks = SAME_START_UP + OTHERS, {}
    for file in sorted(folder.glob("*.csv")):
        returns = tc.log_returns(tc.read_prices(file)).tail(2000)
        logliks[file.stem] = {name: tc.fit(returns, name).loglik for name in set(chain(*pairs))}
    for inner, outer in pairs:
        gaps = sorted((round(fits[outer] - fits[inner], 3), series) for series, fits in logliks.items())
        print(f"{outer} less {inner}, lowest: {gaps[:3]}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
