"""Released stores hold these digests, and released forecasts used these seeds."""

from datetime import date

import numpy as np
import polars as pl

from tailcast.schemas.digests import digest, price_hashes, scramble, seed_of


def test_digests_and_seeds_keep_their_released_values():
    assert scramble(np.array([1, 2**63], np.uint64)).tolist() == [6238072747940578789, 2720858781877447050]
    day, close = np.array([19000], np.uint64), np.array([101.5]).view(np.uint64)
    assert price_hashes("spx", day, close).tolist() == [17315049703454741570]
    assert seed_of("ewma 2024-01-02 10") == 7608424113139025421
    assert digest(pl.DataFrame({"date": [date(2024, 1, 2)], "ret": [0.5]})) == "fe815dede042bfbc1098f66c6f3dbb6f"
