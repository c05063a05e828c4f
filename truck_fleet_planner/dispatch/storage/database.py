"""The SQLite file that outlives a planner: rows of current state, and a log that only grows."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Self

from truck_fleet_planner.dispatch.storage.migrations import APPLICATION_ID, MIGRATIONS
from truck_fleet_planner.dispatch.storage.rows import (
    LOG_ENTRIES,
    STATE_ROWS,
    EpochRow,
    Row,
    read_row,
)
from truck_fleet_planner.errors import PlannerError

Rows = dict[str, dict[str, Any]]
"""Rows by kind, then by key."""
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
            for (text,) in self._database.execute("SELECT value FROM state WHERE kind = 'epoch'"):
                with _naming("epoch row"):
                    return float(read_row(STATE_ROWS, "kind", "epoch", text).clock_s)
        self.write([("epoch", "", EpochRow(clock_s=default))], [])
        return default

    def read(self) -> tuple[Rows, Log]:
        """Return everything as it was at one instant, or refuse the first damaged row."""
        with self._errors("read"), self._transaction():
            return self._read()

    def write(self, rows: Iterable[tuple[str, str, Row]], log: Log) -> None:
        """Put all of it on disk before returning, or none of it."""
        with self._errors("written"), self._transaction() as database:
            database.executemany(
                "INSERT OR REPLACE INTO state VALUES (?, ?, ?)",
                [(kind, key, row.model_dump_json()) for kind, key, row in rows],
            )
            database.executemany(
                "INSERT INTO log (kind, value) VALUES (?, ?)",
                [(kind, entry.model_dump_json(exclude_none=True)) for kind, entry in log],
            )

    def _read(self) -> tuple[Rows, Log]:
        rows: Rows = {}
        log: Log = []
        for kind, key, text in self._database.execute("SELECT kind, key, value FROM state"):
            with _naming(f"{kind} row {key!r}"):
                rows.setdefault(kind, {})[key] = read_row(STATE_ROWS, "kind", kind, text)
        query = "SELECT number, kind, value FROM log ORDER BY number"
        for number, kind, text in self._database.execute(query):
            with _naming(f"log row {number}"):
                log.append((kind, entry := read_row(LOG_ENTRIES, "kind", kind, text)))
                if kind == "commands":
                    entry.live()
        return rows, log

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

        is_new = not ask("SELECT count(*) FROM sqlite_master")
        if not is_new and ask("PRAGMA application_id") != APPLICATION_ID:
            raise StoreError(f"{self.path}: this is not a planner's state file")
        if (version := 0 if is_new else ask("PRAGMA user_version")) > len(MIGRATIONS):
            raise StoreError(
                f"{self.path}: a newer release wrote this state (schema {version}); "
                f"this one reads up to schema {len(MIGRATIONS)}"
            )
        if (damage := ask("PRAGMA quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(f"it is damaged ({' '.join(damage.split())})")
        self._database.execute("PRAGMA synchronous = FULL")
        if version < len(MIGRATIONS):
            with self._errors(f"migrated from schema {version}" if version else "opened"):
                self._migrate(version)
        self._database.execute("PRAGMA journal_mode = WAL")

    def _migrate(self, version: int) -> None:
        """Bring the file up to date and keep a copy of how it was, or else change nothing."""
        copy = self.path.with_name(f"{self.path.name}.schema{version}")
        draft = copy.with_name(f"{copy.name}.part")
        draft.unlink(missing_ok=True)
        try:
            if version:
                with closing(sqlite3.connect(draft)) as target:
                    self._database.backup(target)
            with self._transaction() as database:
                for migration in MIGRATIONS[version:]:
                    migration(database)
                database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
                self._read()
                if version:
                    draft.replace(copy)
        finally:
            draft.unlink(missing_ok=True)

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


@contextmanager
def _naming(row: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{row} is damaged: {error}") from error
