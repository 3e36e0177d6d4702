"""Damaged and swollen files give an InputError and nothing else, within a cap on time and memory."""

import bz2
import gzip
import io
import json
import lzma
import random
import re
import subprocess
import sys
import zipfile
from contextlib import suppress

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from price_files import bars, csv_of, weekdays

import tailcast as tc
from tailcast.schemas.errors import InputError

DAYS = weekdays(15)
ONE, OTHER = (bars(np.random.default_rng(seed), len(DAYS)) for seed in (0, 1))
TEXT = csv_of("Date,Open,High,Low,Close", DAYS, *ONE.prices).encode()
PIECES = [
    *(bytes([letter]) for letter in b"\"',;\t\n\r\0 -.:/%()[]{}<>&\xff\xe9"),
    *(
        word.encode()
        for word in ["1e999", "nan", "9" * 40, "0", "null", "Date", "Close", "2023-02-30", "²", "٣", "元年"]
    ),
]


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook_parts(*stray):
    with xlsxwriter.Workbook(packed := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([("Date", "Close"), *zip(map(str, DAYS), ONE.close, strict=True)]):
            sheet.write_row(at, 0, row)
        if stray:
            sheet.write(*stray, 1)
    with zipfile.ZipFile(packed) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "core" not in name}


def parquet(frame):
    frame.write_parquet(packed := io.BytesIO())
    return packed.getvalue()


def spreadsheet_xml(rows):
    cells = ("".join(f"<Cell><Data>{cell}</Data></Cell>" for cell in row) for row in rows)
    body = "".join(f"<Row>{row}</Row>" for row in cells)
    return f'<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet>{body}</Worksheet></Workbook>'


def samples():
    stamps = [1_672_617_600 + 86_400 * day for day in range(len(DAYS))]
    pairs = list(zip(map(str, DAYS), ONE.close.tolist(), strict=True))
    texts = [
        csv_of("", stamps, *ONE.prices, ONE.volume),
        csv_of("Title\n,A,B", [f"{day:%d/%m/%y %H:%M}" for day in DAYS], ONE.close, OTHER.close),
        csv_of("date,ticker,close", DAYS, "A", ONE.close) + csv_of("", DAYS, "B", OTHER.close),
        csv_of("date,field,value", DAYS, "open", ONE.open) + csv_of("", DAYS, "close", ONE.close),
        csv_of("Date,A.Open,A.Close,LOW.Open,LOW.Close", DAYS, ONE.open, ONE.close, OTHER.open, OTHER.close),
        csv_of("A,,,B,\nDate,Last,,Date,Last", DAYS, ONE.close, "", DAYS, OTHER.close),
        json.dumps({"data": [{"date": day, "close": close} for day, close in pairs]}),
        json.dumps({"prices": pairs, "market_caps": pairs}),
        json.dumps({"columns": ["date", "close"], "data": pairs}),
        spreadsheet_xml([("Date", "Close"), *pairs]),
    ]
    packed = [gzip.compress(TEXT, mtime=0), lzma.compress(TEXT), zipped({"a.csv": TEXT}), zipped(workbook_parts())]
    return [TEXT, *map(str.encode, texts), *packed, parquet(pl.DataFrame({"date": DAYS, "close": ONE.close}))]


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 6])):
        at = chance.randrange(min(len(data), chance.choice([60, len(data)])) + 1)
        piece, span = chance.choice(PIECES), chance.choice([1, 1, 8, 200])
        data = chance.choice(
            [
                data[:at] + piece + data[at:],
                data[:at] + piece + data[at + len(piece) :],
                data[:at] + data[at + span :],
                data[: at + span] + data[at:],
                data[:at] if span > 1 else data[at:],
                data.replace(data[at : at + 1] or b",", piece),
            ]
        )
    return data


def fuzzed(seed, originals):
    chance = random.Random(seed)
    if seed % 20:
        return damaged(chance.choice(originals), chance)
    parts, sheet = workbook_parts(), "xl/worksheets/sheet1.xml"
    return zipped(parts | {sheet: damaged(parts[sheet], chance)})


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
def test_a_damaged_file_is_read_or_refused(tmp_path):
    originals, read = samples(), 0
    for seed in range(100):
        (path := tmp_path / f"{seed}.csv").write_bytes(fuzzed(seed, originals))
        with suppress(InputError):
            closes = tc.read_prices(path, ranges=True)["close"]
            assert (closes.is_finite() & (closes > 0)).all(), seed
            read += 1
    assert 5 < read < 95


def bombs():
    far = {name: re.sub(rb"<dimension[^>]*>", b"", part) for name, part in workbook_parts(1_000_000, 16_000).items()}
    repeated = (
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    )
    lines = b"\n" * 2**22
    return {
        "gzip": gzip.compress(lines) * 240,
        "bzip2": bz2.compress(lines) * 240,
        "small gzip of blank lines": gzip.compress(b"date,close\n" + lines),
        "zip": zipped({"a.csv": 5 * lines}),
        "nested": gzip.compress(gzip.compress(lines) * 240),
        "far cell": zipped(far),
        "repeated cells": zipped({"content.xml": repeated}),
        "parquet": parquet(pl.select(date=pl.repeat(DAYS[0], 5_000_000), close=1.0)),
        "ragged": b"," * 19_000 + b"\n" + b"2023-01-02,1\n" * 9_000,
        "one cell": b"date,close\n2023-01-02," + b"1" * 3_000_000,
        "blanks": b"date close\nx" + b" " * 300_000 + b"x\n",
        "deep JSON": b"[" * 200_000,
        "sparse JSON": json.dumps([{"date": "2023-01-02", f"k{at}": 1} for at in range(15_000)]).encode(),
        "entities": b'<!DOCTYPE a [<!ENTITY b "c">]>' + spreadsheet_xml([("&b;",)]).encode(),
    }


CAPPED = """
import pathlib, resource, sys
import tailcast as tc
from tailcast.schemas.errors import InputError

resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        tc.read_prices(path)
    except InputError:
        # ru_maxrss would count the memory of the process that started this one.
        print(path.name, pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0], sep=":")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak of memory from /proc.")
def test_small_files_that_swell_are_refused_within_a_cap(tmp_path):
    for name, data in (files := bombs()).items():
        (tmp_path / name).write_bytes(data)
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path], capture_output=True, text=True, check=False)
    peaks = dict(line.split(":") for line in done.stdout.splitlines())
    assert set(peaks) == set(files), done.stderr[-2000:]
    assert [name for name, kibibytes in peaks.items() if int(kibibytes) > 2**20] == []
