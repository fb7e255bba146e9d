"""A table of finished runs: a `file` column, and a column for each parameter."""

import logging
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from patchwave._errors import InputError
from patchwave._files import as_path, existing_file
from patchwave._messages import listed, naming
from patchwave.datasets.text.cells import read_rows
from patchwave.datasets.text.decoding import read_text
from patchwave.datasets.text.delimited import (
    NumberFormat,
    Row,
    decimal_mark,
    is_gap,
    is_number,
    split_rows,
)
from patchwave.datasets.text.workbooks import is_workbook
from patchwave.sweep.sources.source import Point

FILE = "file"
# How R and pandas head the row numbers that they write unasked.
_ROW_NUMBERS = re.compile(r"|Unnamed: \d+|\.\.\.1")
_FILE_HEADING = re.compile(rb"(^[^ -~]*|[,;\t|])[ \"]*file[ \"]*([,;\t|]|$)", re.IGNORECASE)
# In a column of words, "none" and "-" are levels like any other.
_NO_TEXT = ("", "NA", "#N/A")
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)

_log = logging.getLogger("patchwave")


def listed_runs(table: Path | pd.DataFrame) -> list[Point]:
    """A point for each row. Its file is as given, and an empty cell is None."""
    points = _of_frame(table) if isinstance(table, pd.DataFrame) else _of_file(table)
    if not points:
        raise InputError("lists no runs")
    seen = set()
    for point in points:
        if (file := os.path.normpath(point[FILE])) in seen:
            raise InputError(f"{point[FILE]} is listed twice; each run needs a file of its own")
        seen.add(file)
    return points


def is_run_list(path: Path) -> bool:
    """Whether `path` is delimited text with `file` among its first lines' cells."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    try:
        with path.open("rb") as file:
            lines = file.read(2**14).replace(b"\0", b"").splitlines()[:10]
    except (OSError, ValueError):
        return False
    return any(_FILE_HEADING.search(line) for line in lines)


def path_of(name: str, folder: Path) -> Path:
    """Where a listed file is. Windows writes backslashes, and macOS splits off accents."""
    path = folder / as_path(name)
    others = (name.replace("\\", "/"), unicodedata.normalize("NFD", name))
    return next(filter(os.path.lexists, (path, *(folder / as_path(n) for n in others))), path)


def _of_frame(table: pd.DataFrame) -> list[Point]:
    if any(name is not None and name not in table for name in table.index.names):
        table = table.reset_index()
    header = _checked_header([str(name).strip() for name in table.columns])
    cells = table.astype(object).where(table.notna(), None).to_numpy()
    points = [dict(zip(header, map(_cell, row), strict=True)) for row in cells]
    for number, point in enumerate(points, 1):
        if not isinstance(point[FILE], str) or not point[FILE]:
            raise InputError(f"row {number} names no file")
    return points


def _cell(value: Any) -> Any:
    from patchwave.sweep.design.values import plain

    value = plain(value)
    return value if isinstance(value, int | float | str | list | None) else str(value)


def _of_file(path: Path) -> list[Point]:
    with naming(path):
        rows, separator = _rows(path)
        start = next((at for at, row in enumerate(rows) if _heads_files(row)), 0)
        header = _checked_header(rows[start].cells)
        body = [row for row in rows[start + 1 :] if not _is_aside(row, rows[start])]
        for row in body:
            if any(row.cells[len(header) :]):
                raise InputError(f"line {row.line} has more cells than the header's {len(header)}")
        cells = np.array(
            [(row.cells + [""] * len(header))[: len(header)] for row in body], dtype=object
        ).reshape(len(body), len(header))
        for row, file in zip(body, cells[:, header.index(FILE)], strict=True):
            if not file:
                raise InputError(f"line {row.line} names no file")
        columns = {
            name: cells[:, at] for at, name in enumerate(header) if not _ROW_NUMBERS.fullmatch(name)
        }
        numeric = [name for name, column in columns.items() if _is_numeric(name, column)]
        mark = decimal_mark(np.array([columns[name] for name in numeric], object), separator, None)
        lines = np.array([row.line for row in body])
        values = [
            _numbers(column, NumberFormat(mark), lines, name)
            if name in numeric
            else [None if cell in _NO_TEXT else cell for cell in column]
            for name, column in columns.items()
        ]
        return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _rows(path: Path) -> tuple[list[Row], str]:
    """The separator is the one that sets `file` apart, since there may be no numbers to go by."""
    if is_workbook(existing_file(path)):
        return read_rows(path)
    text = read_text(path)
    for separator in ("\t", ";", ",", "|", None):
        try:
            rows, used = split_rows(text, separator)
        except InputError:
            if separator is None:
                raise
            continue
        header = next(filter(_heads_files, rows), None)
        if header and len(header.cells) > 1:
            return rows, used
    return split_rows(text, "\t") if header else (rows, used)


def _heads_files(row: Row) -> bool:
    return FILE in (cell.lower() for cell in row.cells)


def _is_aside(row: Row, header: Row) -> bool:
    return not any(row.cells) or row.cells[0].startswith(("#", "```")) or row.cells == header.cells


def _checked_header(names: list[str]) -> list[str]:
    header = [FILE if name.lower() == FILE else name for name in names]
    if FILE not in header:
        raise InputError(f"needs a column '{FILE}', and has {listed(header)}")
    for name in filter(None, header):
        if header.count(name) > 1:
            raise InputError(f"has two columns called {name!r}")
    return header


def _is_numeric(name: str, cells: Any) -> bool:
    known = [cell for cell in cells if not is_gap(cell)]
    texts = [cell for cell in known if not is_number(cell) and not _INFINITE.fullmatch(cell)]
    if name != FILE and 0 < len(texts) < len(known) / 2:
        _log.warning("The column %r is read as text, since it holds %r.", name, texts[0])
    return name != FILE and bool(known) and not texts


def _numbers(cells: Any, written: NumberFormat, lines: Any, name: str) -> list[Any]:
    if all(re.fullmatch(r"[-+]?\d+", cell) for cell in cells):
        return [int(cell) for cell in cells]  # exactly, for a seed of 64 bits
    infinite = np.array([bool(_INFINITE.fullmatch(cell)) for cell in cells])
    numbers = written.numbers(np.where(infinite, "", cells), lines, name)
    numbers[infinite] = cells[infinite].astype(float)
    return [None if np.isnan(each) else float(each) for each in numbers]
