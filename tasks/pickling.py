"""Pickling a task's arguments and results, for the cache and for worker processes."""

import copyreg
import io
import pickle
from typing import Any

import polars as pl

# A smaller frame pickles sooner as it is.
_LEAST_PACKED_ROWS = 2000


def pickled(value: object) -> bytes:
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream, protocol=5)
    pickler.dispatch_table = copyreg.dispatch_table | {pl.DataFrame: reduce_frame}
    pickler.dump(value)
    return stream.getvalue()


def reduce_frame(frame: pl.DataFrame) -> Any:
    """Pickle a large frame compressed. Its labels repeat, so that is quicker than moving it whole."""
    if frame.height < _LEAST_PACKED_ROWS:
        return frame.__reduce_ex__(5)
    return pl.read_ipc, (frame.write_ipc(None, compression="zstd").getvalue(),)
