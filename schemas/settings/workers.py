"""Where the computing is done."""

import re


def check_dask(dask: str) -> str:
    if dask in ("off", "local") or re.fullmatch(r"(tcp|tls)://[^\s/]+:\d{1,5}/?", dask):
        return dask.rstrip("/")
    raise ValueError(f"{dask!r} names no cluster. Give 'local', 'off', or a scheduler's address: 'tcp://HOST:8786'.")
