"""On files of noise, a replication's sentences describe the noise."""

import re

import numpy as np
import polars as pl
import pytest

from tailcast.studies.replication import dias, haerdle_mungo, herrera_schipp, schaumburg, sterling
from tailcast.studies.simulations import kernel_study, tail_study


def notes_on_noise(paper, folder, names, start, end):
    days, random = np.arange(start, end, dtype="datetime64[D]"), np.random.default_rng(0)
    days = days[np.is_busday(days)]
    for name in names:
        closes = 100 * np.exp(np.cumsum(random.normal(0, 0.012, days.size)))
        pl.DataFrame({"date": days, "close": closes}).write_csv(folder / f"{name}.csv")
    sheets = paper.sheets(folder)
    notes = " ".join(paragraph for sheet in sheets for paragraph in sheet.paragraphs)
    assert not re.search(r"\b(nan|inf|None|match|matches|agree)\b", notes)
    return notes, {heading: table for sheet in sheets for heading, table in sheet.tables.items()}


def keep(monkeypatch, paper, table, *keys):
    """Cut a printed table down, so that few models are fitted."""
    monkeypatch.setattr(paper, table, {key: getattr(paper, table)[key] for key in keys})


def test_dias(tmp_path):
    notes, tables = notes_on_noise(dias, tmp_path, dias._SERIES, "1984-01-01", "2007-06-01")
    _, longer, every = tables["Equal weights"]["count"]
    assert every != 337
    assert f"gives {every} clusters, and it prints 200. Leaving out those of one day gives {longer}." in notes
    assert "asymptotically dependent does not hold up" in notes
    nikkei = tables["Margins"].filter(maxima="quarter", series="nikkei225")
    gaps = 100 * (nikkei["tailcast"] / nikkei["paper"] - 1).abs()
    assert f"nikkei225 by {gaps.min():.1f} to {gaps.max():.1f} %" in notes


def test_haerdle_mungo(tmp_path, monkeypatch):
    monkeypatch.setattr(haerdle_mungo, "_SERIES", ("ftse",))
    monkeypatch.setattr(haerdle_mungo, "_HELD_OUT", 10)
    # Long-memory fits to noise are slow, so GARCH stands in wherever no d is needed.
    fit, blank = haerdle_mungo._fit, ((0.5,) * 4,)
    monkeypatch.setattr(
        haerdle_mungo, "_fit", lambda sample, model, *side: fit(sample, "garch-t" if side else model, *side)
    )
    monkeypatch.setattr(haerdle_mungo, "_TABLES_4_AND_5", {"figarch-t": ((-2292.49, 0.42, 119.2),)})
    monkeypatch.setattr(haerdle_mungo, "_TABLES_11_AND_12", {"ewma-t-ahead": blank, "garch-t-ahead": blank})
    notes, _ = notes_on_noise(haerdle_mungo, tmp_path, ["ftse_2000_2006"], "2000-01-01", "2006-10-01")
    assert "absolute returns have long memory does not hold up" in notes
    assert "about as often as it should be holds up" in notes


def test_sterling(tmp_path, monkeypatch):
    keep(monkeypatch, sterling, "_TABLES_B2_B5", "bACD2", "gACD2")
    keep(monkeypatch, sterling, "_TABLE_B6", "caviar-adaptive")
    notes, tables = notes_on_noise(sterling, tmp_path, sterling.PORTFOLIO.inputs, "1990-11-01", "2002-01-10")
    assert f"shape is {tables['Fits']['xi'].min():.3f}" in notes
    gaps = 100 * (tables["Returns"]["rebuilt"] / tables["Returns"]["paper"] - 1).abs()
    assert f"to {gaps.max():.1f} %" in notes


def test_schaumburg(tmp_path, monkeypatch):
    monkeypatch.setattr(schaumburg, "kernel_study", lambda: kernel_study(2))
    monkeypatch.setattr(schaumburg, "tail_study", lambda: tail_study(1))
    keep(monkeypatch, schaumburg, "_TABLE_5_1", ("dax", "caviar-as"), ("sp500", "caviar-as"))
    keep(monkeypatch, schaumburg, "_TABLE_5_2", ("dax", "dkll"))
    keep(monkeypatch, schaumburg, "_TABLE_5_4", ("dax", "dkll"))
    notes, tables = notes_on_noise(schaumburg, tmp_path, schaumburg._STARTS, "1995-01-01", "2008-06-01")
    assert "DQ rejects CAViaR nearly everywhere does not hold up" in notes
    assert f"on {tables['Returns']['days'][0]:,} days against 9,954" in notes


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_herrera_schipp(tmp_path, monkeypatch):
    keep(monkeypatch, herrera_schipp, "_EARLY_FITS", "gACDu", "gACDl")
    keep(monkeypatch, herrera_schipp, "_EARLY_BACKTESTS", "gACDl")
    monkeypatch.setattr(herrera_schipp, "_LATE_GRID", ["bACD2", "gACD2", "gLog-ACD2"])
    notes, _ = notes_on_noise(herrera_schipp, tmp_path, ["bayer", "dax_weekdays"], "2002-01-01", "2008-02-15")
    assert "a moving scale fits better than a constant one does not hold up" in notes
    assert "remove the clustering of violations holds up" in notes
    assert "we have 19." in notes
