"""State in an SQLite file, which planners of one host can share."""

import os
import signal
import sqlite3
import struct
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from weakref import finalize

from truck_fleet_planner.dispatch.storage.backend import Database, StoreError, Values

APPLICATION_ID = int.from_bytes(b"YARD")
_FLOCK = struct.Struct("hhqqi")


class SqliteDatabase(Database):
    """A file or, with no path, a private database that ends with this object."""

    failure = sqlite3.Error
    lock_is_final = True

    def __init__(self, path: str, read_only: bool = False) -> None:
        self._path = Path(path).expanduser() if path else None
        self.name = str(self._path or "the temporary state")
        self._lock: sqlite3.Connection | None = None
        self._beating = False
        target = ""
        with self.errors("opened"):
            if self._path:
                if not read_only:
                    self._path.resolve().parent.mkdir(parents=True, exist_ok=True)
                elif not self._path.exists():
                    raise FileNotFoundError("there is no such file")
                target = self._path.resolve().as_uri() + "?mode=ro" * read_only
            self._connection = _connect(target, timeout_s=1.0)
        self._close = finalize(self, self._connection.close)

    def copy(self) -> "SqliteDatabase":
        """Return a private database with the same content."""
        copy = SqliteDatabase("")
        copy.name = self.name
        with self.errors("read"):
            self._connection.backup(copy._connection)
        return copy

    def execute(self, query: str, values: Values = ()) -> Any:
        return self._connection.execute(query, values)

    def execute_many(self, query: str, rows: Iterable[Values]) -> None:
        self._connection.executemany(query, rows)

    @contextmanager
    def transaction(self, *, writes: bool) -> Iterator[None]:
        # A writer that began as a reader would fail at once if another process wrote meanwhile.
        self.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
        with self._connection:
            yield

    def schema(self) -> int:
        # Tokens may be made before any planner has run.
        if not self.ask(
            "SELECT count(*) FROM sqlite_master"
            " WHERE tbl_name NOT IN ('tokens', 'token_log', 'phones')"
        ):
            return 0
        if self.ask("PRAGMA application_id") != APPLICATION_ID:
            raise StoreError(f"{self.name}: this is not a planner's state file")
        return int(self.ask("PRAGMA user_version"))

    @contextmanager
    def migrating(self, old: int, new: int) -> Iterator[None]:
        """Keep a copy of how the file was, or else change nothing."""
        if (damage := self.ask("PRAGMA quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(f"it is damaged ({damage})")
        copy = (
            self._path.with_name(f"{self._path.name}.schema{old}") if old and self._path else None
        )
        draft = copy and copy.with_name(f"{copy.name}.part")
        try:
            if draft:
                draft.unlink(missing_ok=True)
                self._back_up(draft)
            with self.transaction(writes=True):
                self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                self.execute(f"PRAGMA user_version = {new}")
                yield
                if draft and copy:
                    draft.replace(copy)
        finally:
            if draft:
                draft.unlink(missing_ok=True)
        self.execute("PRAGMA journal_mode = WAL")

    def lock(self) -> bool:
        """Lock a file beside the state, so that readers still get in."""
        if self._path and not self._lock:
            lock = _connect(self._beside("lock").as_uri(), timeout_s=0.0)
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                lock.close()
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                return False
            self._lock = lock
            self._beside("beat").unlink(missing_ok=True)
            self.execute("PRAGMA synchronous = FULL")
            if self.schema() and self.ask("PRAGMA journal_mode") != "wal":
                self.execute("PRAGMA journal_mode = WAL")
        return True

    def beat(self, term: int) -> bool:
        """Touch a file that names this process, which needs neither a sync nor free space."""
        if self.ask("SELECT term FROM leader") > term:
            return False
        if self._path:
            beat = self._beside("beat")
            with suppress(OSError):  # Without the file, no standby ends this planner.
                if not (self._beating and beat.exists()):
                    beat.write_text(str(os.getpid()))
                    self._beating = True
                os.utime(beat)
        return True

    def last_beat(self) -> object:
        with suppress(FileNotFoundError):
            return self._beside("beat").stat().st_mtime_ns
        return None

    def oust(self) -> str:
        """Kill the process that holds the lock, if it is the one that has been beating."""
        if sys.platform != "linux":
            return "only on Linux can a standby end it"
        pid, beat = self._lock_holder(), self._beside("beat")
        if not (pid > 0 and beat.exists() and beat.read_text() == str(pid)):
            return "the lock's holder is not known to be a planner of this host and container"
        try:
            # The handle stays with that one process, even if its number is given to another.
            handle = os.pidfd_open(pid)
            try:
                if self._lock_holder() == pid:
                    signal.pidfd_send_signal(handle, signal.SIGKILL)
            finally:
                os.close(handle)
        except ProcessLookupError:
            pass
        except OSError as error:
            return f"its process {pid} cannot be ended: {error.strerror}"
        return ""

    @contextmanager
    def shared(self) -> Iterator[str]:
        if self._path:
            yield str(self._path.resolve())
            return
        with TemporaryDirectory() as folder:
            self._back_up(Path(folder, "state.db"))
            yield str(Path(folder, "state.db"))

    def close(self) -> None:
        self._close()
        if self._lock:
            with suppress(OSError):
                self._beside("beat").unlink()
            self._lock.close()
            self._lock = None

    def _beside(self, suffix: str) -> Path:
        real = Path(self.name).resolve()
        return real.with_name(f"{real.name}.{suffix}")

    def _back_up(self, path: Path) -> None:
        with closing(sqlite3.connect(path)) as target:
            self._connection.backup(target)

    def _lock_holder(self) -> int:
        """Ask the kernel which process holds the lock; 0 if none that this one can see."""
        import fcntl

        with self._beside("lock").open("rb") as file:
            question = _FLOCK.pack(fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0)
            kind, *_, pid = _FLOCK.unpack(fcntl.fcntl(file, fcntl.F_GETLK, question))
        return 0 if kind == fcntl.F_UNLCK else int(pid)


def _connect(uri: str, timeout_s: float) -> sqlite3.Connection:
    return sqlite3.connect(
        uri, timeout=timeout_s, isolation_level=None, check_same_thread=False, uri=True
    )
