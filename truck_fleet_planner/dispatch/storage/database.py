"""The SQLite file that outlives a planner: rows of current state, and a log that only grows."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Self

from truck_fleet_planner.errors import PlannerError

SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"YARD")
_SCHEMA = f"""
BEGIN;
CREATE TABLE state (kind TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (kind, key));
CREATE TABLE log (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, value TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""

Rows = dict[str, dict[str, Any]]
"""Values by kind, then by key."""
Log = list[tuple[str, Any]]


class StoreError(PlannerError):
    """The state file cannot be used. Nothing in it has been overwritten."""


class Store:
    """One planner's exclusive hold on a state file."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._connections: list[sqlite3.Connection] = []
        try:
            with self._errors("opened"):
                self._lock()
                self._database = self._connect(self.path)
                self._prepare()
        except StoreError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give the file up."""
        while self._connections:
            self._connections.pop().close()

    def epoch(self, default: float) -> float:
        """Return the outside clock's time at scenario time 0, which the first planner fixes."""
        with self._errors("read"):
            row = self._database.execute("SELECT value FROM state WHERE kind = 'epoch'").fetchone()
            if row:
                return float(row[0])
        self.write([("epoch", "", default)], [])
        return default

    def read(self) -> tuple[Rows, Log]:
        """Return everything, as it was at one instant."""
        rows: Rows = {}
        with self._errors("read"), self._transaction() as database:
            for kind, key, value in database.execute("SELECT kind, key, value FROM state"):
                rows.setdefault(kind, {})[key] = json.loads(value)
            log = database.execute("SELECT kind, value FROM log ORDER BY number")
            return rows, [(kind, json.loads(value)) for kind, value in log]

    def write(self, rows: Iterable[tuple[str, str, Any]], log: Log) -> None:
        """Put all of it on disk before returning, or none of it."""
        with self._errors("written"), self._transaction() as database:
            database.executemany(
                "INSERT OR REPLACE INTO state VALUES (?, ?, ?)",
                [(kind, key, json.dumps(value)) for kind, key, value in rows],
            )
            database.executemany(
                "INSERT INTO log (kind, value) VALUES (?, ?)",
                [(kind, json.dumps(value)) for kind, value in log],
            )

    def _connect(self, path: Path, timeout_s: float = 1.0) -> sqlite3.Connection:
        self._connections.append(
            sqlite3.connect(path, timeout=timeout_s, isolation_level=None, check_same_thread=False)
        )
        return self._connections[-1]

    def _lock(self) -> None:
        """Lock a file beside the state, so that readers still get in. It ends with the process."""
        real = self.path.resolve()
        real.parent.mkdir(parents=True, exist_ok=True)
        lock = self._connect(real.with_name(f"{real.name}.lock"), timeout_s=0.0)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise StoreError(f"{self.path}: another planner is using this state") from None

    def _prepare(self) -> None:
        def ask(query: str) -> Any:
            return self._database.execute(query).fetchone()[0]

        if not ask("SELECT count(*) FROM sqlite_master"):
            self._database.executescript(_SCHEMA)
        if ask("PRAGMA application_id") != _APPLICATION_ID:
            raise StoreError(f"{self.path}: this is not a planner's state file")
        if (version := ask("PRAGMA user_version")) > SCHEMA_VERSION:
            raise StoreError(
                f"{self.path}: a newer release wrote this state (schema {version}); "
                f"this one reads up to schema {SCHEMA_VERSION}"
            )
        if (damage := ask("PRAGMA quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(f"it is damaged ({' '.join(damage.split())})")
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = FULL")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        self._database.execute("BEGIN")
        with self._database:
            yield self._database

    @contextmanager
    def _errors(self, done: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError) as error:
            raise StoreError(f"{self.path}: the state cannot be {done}: {error}") from error
