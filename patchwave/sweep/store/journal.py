"""The plan and the finished rows of a sweep, in one SQLite file.

A transaction is stored whole or not at all, whatever kills the process or fills the disk, and
nothing has to be held in memory.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import pandas as pd

from patchwave._errors import InputError
from patchwave.sweep.design.plan import PlannedRun
from patchwave.sweep.rows import (
    LAST_COLUMNS,
    OUTCOME_COLUMNS,
    PROBABILITY,
    ROUND,
    TEXT_COLUMNS,
    VERDICT_COLUMNS,
    Row,
    in_column_order,
    typed,
)
from patchwave.sweep.sources.source import Point
from patchwave.sweep.store.locking import turn

# The entry of a row that holds its run's picture, which has a table of its own.
SNAPSHOT = "snapshot"
_SQL_TYPES: dict[type, str] = {int: "INTEGER", float: "REAL", str: "TEXT"}
_PYTHON_TYPES = {name: python_type for python_type, name in _SQL_TYPES.items()}
_ALWAYS_MEASURED = (*OUTCOME_COLUMNS, *VERDICT_COLUMNS, *LAST_COLUMNS)
_LOCK_FAULTS = ("LOCK", "NOLFS")
# SQLite takes K and k for one name, and has names of its own. Such a column ends in tabs.
_PADDING = "\t"
_BUSY_SECONDS = 600
_ROWS_AT_ONCE = 2000


@contextmanager
def open_journal(path: Path, *, create: bool = False, locks: bool = True) -> Iterator["Journal"]:
    """The journal at `path`. SQLite's failures inside the block become one clear error.

    Only the sweep itself may `create`. It writes in turns, for the sake of any reader without
    `locks`, who must hold a turn.
    """
    address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
    try:
        with closing(
            sqlite3.connect(
                address if locks else f"{address}&vfs=unix-none",
                uri=True,
                timeout=_BUSY_SECONDS,
                isolation_level=None,
            )
        ) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            yield Journal(connection, partial(turn, path.parent) if create else nullcontext)
    except sqlite3.Error as error:
        raise InputError(f"{path}: {_explained(error)}") from error


def _explained(error: sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.endswith(_LOCK_FAULTS) or name.startswith("SQLITE_BUSY"):
        return (
            f"cannot be locked ({error}): another program holds it, or file locks have begun to "
            "fail on this file system. The finished runs are safe: try again"
        )
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return (
            f"{error}. The finished runs are safe: "
            "make room on the disk, then run the same sweep again"
        )
    return f"is damaged, missing or read-only: {error}"


class Journal:
    """Table `plan` has a row for each run, in order; table `measured`, for each that has ended."""

    def __init__(
        self, connection: sqlite3.Connection, writing: Callable[[], AbstractContextManager[None]]
    ) -> None:
        self._db, self._writing = connection, writing

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._writing():
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    def _columns(self, table: str) -> dict[str, type]:
        described = self._db.execute("SELECT name, type FROM pragma_table_info(?)", [table])
        return {name: _PYTHON_TYPES.get(sql_type, str) for name, sql_type in described}

    def _count(self, rows: str) -> int:
        return int(self._db.execute(f"SELECT count(*) FROM {rows}").fetchone()[0])

    def planned(self) -> int:
        return self._count("plan") if self._columns("plan") else 0

    def finished(self) -> int:
        """How many runs have ended without an error."""
        return self._count("measured WHERE error IS NULL") if self._columns("measured") else 0

    def is_finished(self, run: str) -> bool:
        query = "SELECT 1 FROM measured WHERE run = ? AND error IS NULL"
        return self._db.execute(query, [run]).fetchone() is not None

    def replace_plan(self, columns: dict[str, type], runs: Iterable[PlannedRun]) -> None:
        """Store a new plan. Rows of failed runs go, so that those runs are tried again."""
        taken = ["run", "overrides", "rowid"]
        for name in columns:
            taken.append(_distinct(name, taken))
        declared = "".join(
            f", {_declaration(*c)}" for c in zip(taken[3:], columns.values(), strict=True)
        )
        measured = ", ".join(_measured_declaration(name) for name in _ALWAYS_MEASURED)
        with self._transaction():
            if not self.finished():
                self._db.execute("DROP TABLE IF EXISTS snapshots")
                self._db.execute("DROP TABLE IF EXISTS measured")
                self._db.execute(f"CREATE TABLE measured (run TEXT PRIMARY KEY, {measured})")
            self._db.execute("DELETE FROM measured WHERE error IS NOT NULL")
            self._db.execute("DROP TABLE IF EXISTS plan")
            self._db.execute(f"CREATE TABLE plan (run TEXT UNIQUE, overrides TEXT{declared})")
            self._insert(runs)

    def extend_plan(self, runs: Iterable[PlannedRun]) -> None:
        with self._transaction():
            self._insert(runs)

    def _insert(self, runs: Iterable[PlannedRun]) -> None:
        self._db.executemany(
            f"INSERT INTO plan VALUES ({', '.join('?' * len(self._columns('plan')))})",
            ((run, json.dumps(overrides), *cells) for run, overrides, cells in runs),
        )

    def states(self, after: int = 0) -> Iterator[tuple[str, str, bool]]:
        """The id, overrides as JSON, and whether it has ended, of the runs `after` so many."""
        # A page at a time, so that no query is open while rows are added.
        while page := self._db.execute(
            "SELECT plan.rowid, plan.run, overrides, measured.run IS NOT NULL "
            "FROM plan LEFT JOIN measured USING (run) WHERE plan.rowid > ? "
            "ORDER BY plan.rowid LIMIT ?",
            [after, _ROWS_AT_ONCE],
        ).fetchall():
            after = page[-1][0]
            yield from (state[1:] for state in page)

    def rounds(self) -> dict[str, int]:
        """The round of each run of a refined plan, in order. Any other's finished runs are 0."""
        if not self.finished():
            return {}
        query = f"SELECT run, {ROUND} FROM plan"
        if ROUND not in self._columns("plan"):
            query = "SELECT run, 0 FROM plan CROSS JOIN measured USING (run) WHERE error IS NULL"
        return dict(self._db.execute(f"{query} ORDER BY plan.rowid"))

    def add(self, rows: list[Row]) -> None:
        """Store the rows of runs that have ended. A failure never replaces a finished row."""
        rows = [row for row in rows if not (row.get("error") and self.is_finished(row["run"]))]
        if not rows:
            return
        names = list(dict.fromkeys(name for row in rows for name in row if name != SNAPSHOT))
        with self._transaction():
            self._db.executemany(
                f"INSERT OR REPLACE INTO measured ({', '.join(self._measured_columns(names))}) "
                f"VALUES ({', '.join('?' * len(names))})",
                ([row.get(name) for name in names] for row in rows),
            )
            if pictures := [(row["run"], row[SNAPSHOT]) for row in rows if SNAPSHOT in row]:
                self._db.execute(
                    "CREATE TABLE IF NOT EXISTS snapshots (run TEXT PRIMARY KEY, snapshot BLOB)"
                )
                self._db.executemany("INSERT OR REPLACE INTO snapshots VALUES (?, ?)", pictures)

    def _measured_columns(self, names: list[str]) -> list[str]:
        """The quoted columns for `names`, which are added where they are new."""
        present = {column.rstrip(_PADDING): column for column in self._columns("measured")}
        for name in names:
            if name not in present:
                present[name] = _distinct(name, present.values())
                self._db.execute(f"ALTER TABLE measured ADD {_measured_declaration(present[name])}")
        return [_quoted(present[name]) for name in names]

    def forget(self, runs: Iterable[str]) -> None:
        """Have these runs done again."""
        with self._transaction():
            self._db.executemany("DELETE FROM measured WHERE run = ?", ([run] for run in runs))

    def fill_versions(self, versions: str) -> None:
        """Give `versions` to the rows that have none."""
        with self._transaction():
            self._measured_columns(["versions"])
            self._db.execute("UPDATE measured SET versions = ? WHERE versions IS NULL", [versions])

    def versions(self) -> list[str]:
        """The different versions that made the finished rows."""
        query = "SELECT DISTINCT versions FROM measured WHERE error IS NULL"
        return [text for (text,) in self._db.execute(query)]

    def snapshot(self, run: str) -> bytes | None:
        query = "SELECT snapshot FROM snapshots WHERE run = ?"
        found = self._columns("snapshots") and self._db.execute(query, [run]).fetchone()
        return found[0] if found else None

    def overrides(self, run: str) -> Point | None:
        found = self._db.execute("SELECT overrides FROM plan WHERE run = ?", [run]).fetchone()
        return json.loads(found[0]) if found else None

    def plan_row(self, run: str) -> Row:
        """The id, parameters and seeds of a run; empty if it is not in the plan."""
        columns = self._selectable("plan")
        query = f"SELECT {', '.join(sql for sql, _ in columns.values())} FROM plan WHERE run = ?"
        found = self._db.execute(query, [run]).fetchone()
        return dict(zip(columns, found, strict=True)) if found else {}

    def _selectable(self, table: str) -> dict[str, tuple[str, type]]:
        """By their names in the results: how a query names a table's columns, and their types."""
        return {
            column.rstrip(_PADDING): (f"{table}.{_quoted(column)}", kind)
            for column, kind in self._columns(table).items()
            if column != "overrides"
        }

    def _result_columns(self) -> dict[str, tuple[str, type]]:
        planned, measured = self._selectable("plan"), self._selectable("measured")
        return planned | {
            name: measured[name] for name in in_column_order(measured) if name != "run"
        }

    def result_types(self) -> dict[str, type]:
        return {name: kind for name, (_, kind) in self._result_columns().items()}

    def results(self, wanted: Callable[[str], bool] = bool) -> Iterator[pd.DataFrame]:
        """The `wanted` columns of the runs that have ended, in the plan's order, in pieces."""
        columns = {name: each for name, each in self._result_columns().items() if wanted(name)}
        types = {name: kind for name, (_, kind) in columns.items()}
        # CROSS JOIN makes SQLite walk the plan, which is in order already, so nothing is sorted.
        cursor = self._db.execute(
            f"SELECT {', '.join(sql for sql, _ in columns.values())} "
            "FROM plan CROSS JOIN measured USING (run) ORDER BY plan.rowid"
        )
        while True:
            records = cursor.fetchmany(_ROWS_AT_ONCE)
            cells = zip(*records, strict=True) if records else [()] * len(types)
            yield typed(dict(zip(types, cells, strict=True)), types)
            if len(records) < _ROWS_AT_ONCE:
                return

    def table(self, wanted: Callable[[str], bool] = bool) -> pd.DataFrame:
        """`results` in one piece."""
        pieces = list(self.results(wanted))
        return pd.concat([piece for piece in pieces if len(piece)] or pieces, ignore_index=True)

    def verdicts(self) -> pd.DataFrame:
        """Each ended run's verdict, and how sure it is."""
        return self.table(
            lambda name: name in ("run", "regime", "confidence") or name.startswith(PROBABILITY)
        )

    def verdict_counts(self) -> dict[str | None, int]:
        """How many runs got each verdict, commonest first; None counts those that failed."""
        query = "SELECT regime, count(*) AS n FROM measured GROUP BY regime ORDER BY n DESC, regime"
        return dict(self._db.execute(query))


def _distinct(name: str, taken: Iterable[str]) -> str:
    folded = {each.lower() for each in taken}
    while name.lower() in folded:
        name += _PADDING
    return name


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _declaration(name: str, kind: type) -> str:
    return f"{_quoted(name)} {_SQL_TYPES[kind]}"


def _measured_declaration(name: str) -> str:
    return _declaration(name, str if name in TEXT_COLUMNS else float)
