import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd

from patchwave.cli.output import print_record, print_rows

ROWS = [
    {"name": "=1+1", "count": np.int64(3), "value": 0.1 + 0.2},
    {"name": "[red]:smile:[/red]", "count": None, "value": np.nan},
    {"name": Path("é.nc"), "count": 123456, "value": -np.inf},
]


def test_json_has_null_for_the_undefined_and_every_digit(capsys):
    print_rows(ROWS, "json")
    assert json.loads(capsys.readouterr().out) == [
        {"name": "=1+1", "count": 3, "value": 0.30000000000000004},
        {"name": "[red]:smile:[/red]", "count": None, "value": None},
        {"name": "é.nc", "count": 123456, "value": None},
    ]


def test_csv_keeps_text_as_text_and_counts_whole(capsys):
    print_rows(ROWS, "csv")
    assert list(csv.reader(io.StringIO(capsys.readouterr().out))) == [
        ["name", "count", "value"],
        ["'=1+1", "3", "0.30000000000000004"],
        ["[red]:smile:[/red]", "", ""],
        ["é.nc", "123456", "-inf"],
    ]


def test_a_table_reads_no_markup(capsys):
    print_rows(ROWS, "table")
    assert [line.split() for line in capsys.readouterr().out.splitlines()[2:]] == [
        ["=1+1", "3", "0.3"],
        ["[red]:smile:[/red]", "NaN", "NaN"],
        ["é.nc", "123456", "-inf"],
    ]


def test_a_narrow_terminal_wraps_prose_but_splits_no_name(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    name = "a-rather-long-name-for-an-archive.nc"
    print_rows([{"file": name, "reason": "word " * 30}], "table")
    printed = capsys.readouterr().out
    assert name in printed and printed.count("word") == 30
    assert max(map(len, printed.splitlines())) <= 60


def test_columns_line_up_under_wide_characters(capsys):
    print_record({"東京": 135, "Chur": 7}, "table")
    assert capsys.readouterr().out.splitlines()[2:] == ["東京     135", "Chur       7"]


def test_no_rows_are_an_empty_json_list(capsys):
    print_rows(pd.DataFrame(), "json")
    assert json.loads(capsys.readouterr().out) == []
