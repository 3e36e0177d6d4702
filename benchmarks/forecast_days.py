"""How often is the day that is forecast not the series' next day?

    python benchmarks/forecast_days.py FOLDER

FOLDER has a CSV file for each series, with a column `date`. Each of a series' last 2,000 days is foretold from the days
before it. A closure is invented if the series traded before the day that was forecast, and missed if it did so later.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

from tailcast.models.calendar import matching_exchange, sessions_ahead

DAYS = 2000


def count_wrong_days(path: Path) -> dict[str, object]:
    days = pl.read_csv(path, columns=["date"], try_parse_dates=True)["date"].to_numpy()
    origins = np.arange(days.size - 1)[-DAYS:]
    foretold, following = sessions_ahead(days, origins, 1)[:, 0], days[origins + 1]
    matches = Counter(matching_exchange(days[: origin + 1]) or "none" for origin in origins[::20])
    return {
        "series": path.stem,
        "days": origins.size,
        "invented": int(np.sum(foretold > following)),
        "missed": int(np.sum(foretold < following)),
        "calendars": " ".join(name for name, _ in matches.most_common()),
    }


if __name__ == "__main__":
    table = pl.DataFrame([count_wrong_days(path) for path in sorted(Path(sys.argv[1]).glob("*.csv"))])
    with pl.Config(tbl_rows=-1, fmt_str_lengths=60):
        print(table, table.select(pl.col("days", "invented", "missed").sum()), sep="\n")
