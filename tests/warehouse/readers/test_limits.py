"""Input past each limit is refused by a process with a cap on its memory and its processor time."""

import gzip
import json
import os
import re
import subprocess
import sys
import zipfile
from datetime import date

import polars as pl
import pytest
import xlsxwriter

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1536 << 20, 1536 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from lpf_core.errors import InputError
from warehouse.readers import read_input
for path in sys.argv[1:]:
    try:
        read_input([path])
        print(json.dumps("read"))
    except InputError as error:
        print(json.dumps(str(error)))
"""
HEAD = "sku,date,qty\nA,2024-01-01,1\nA,2024-01-02,1\n"


def far_cell(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)


def claims_to_be_vast(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.filelist[0].file_size = 2 << 30


def many_series(path):
    pl.select(unique_id=pl.int_range(2_000_001), ds=date(2024, 1, 1), y=1).write_parquet(path)


def mostly_gaps(path):
    rows = "".join(f"S{n},{ds},1\n" for n in range(100) for ds in (n, n + 1, 150_000 - n))
    path.write_text("sku,ds,y\n" + rows)


def long_series(path):
    pl.select(unique_id=pl.lit("a"), ds=pl.int_range(200_001), y=1).write_parquet(path)


CASES = {
    "series": (many_series, "2,000,001 series; the limit is 2,000,000"),
    "length": (long_series, "200,001 periods of 1i; the limit is 200,000"),
    "periods": (mostly_gaps, "300 rows spread over .* the limit is 5,000,000"),
    "columns": (lambda path: path.write_text("a," * 20_001 + "\n1,2\n"), "columns; the limit is 20,000"),
    "field": (lambda path: path.write_text(HEAD + "x" * 200_000 + ",2024-01-03,1\n"), "row 4.*limit of 131,072"),
    "id": (lambda path: path.write_text(HEAD + "x" * 1001 + ",2024-01-03,1\n"), "row 4.*limit of 1,000 bytes"),
    "line": (lambda path: path.write_text("x" * (20 << 20)), "limit of 16 MiB"),
    "value": (lambda path: path.write_text(HEAD + "A,2024-01-03,1e200\n"), "row 4.*the limit is 1e.100"),
    "year": (lambda path: path.write_text(HEAD + "A,9024-01-03,1\n"), "row 4.*mistyped"),
    "packed": (lambda path: path.write_bytes(gzip.compress(b"0" * (1 << 22)) * 200), "unpacks to more than the limit"),
    "workbook": (claims_to_be_vast, "limit of 1,024 MiB"),
    "cells": (far_cell, "1,048,576 rows and 16,384 columns"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_each_limit_is_refused_within_the_caps(tmp_path):
    for name, (write, _) in CASES.items():
        write(tmp_path / name)
    command = [sys.executable, "-c", CAPPED, *(str(tmp_path / name) for name in CASES)]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env={**os.environ, "POLARS_MAX_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"},
    )
    assert (done.returncode, done.stderr) == (0, "")
    for line, (_, message) in zip(done.stdout.splitlines(), CASES.values(), strict=True):
        assert re.search(message, json.loads(line))
