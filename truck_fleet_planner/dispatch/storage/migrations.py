"""The ordered changes that bring a state file of any earlier release up to date.

A migration works on plain JSON and never on today's rows, so that it stays right as they change.
"""

import json
from collections.abc import Callable
from sqlite3 import Connection, DatabaseError
from typing import Any

APPLICATION_ID = int.from_bytes(b"YARD")


def _create_tables(database: Connection) -> None:
    for statement in (
        "CREATE TABLE state (kind TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (kind, key))",
        "CREATE TABLE log (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, value TEXT NOT NULL)",
        f"PRAGMA application_id = {APPLICATION_ID}",
    ):
        database.execute(statement)


def _add_purposes_and_counters(database: Connection) -> None:
    def with_purposes(truck: Any) -> Any:
        return truck | {"released": [step | {"purpose": None} for step in truck["released"]]}

    [accepted] = database.execute("SELECT count(*) FROM state WHERE kind = 'mission'").fetchone()
    _rewrite(database, "truck", with_purposes)
    _rewrite(database, "yard", lambda yard: yard | {"missions_accepted": accepted})
    _rewrite(database, "epoch", lambda clock_s: {"clock_s": clock_s})
    _rewrite(database, "mission", _renaming({"mission": "request", "let_go_s": "stay_released_s"}))
    _rewrite(database, "trailer", _renaming({"jobs": "missions"}))
    _rewrite(database, "formulas", _renaming({"step": "tick"}))


MIGRATIONS = [_create_tables, _add_purposes_and_counters]
"""A file of schema N has had the first N. Add to the end, and never change a released one."""


def _rewrite(database: Connection, kind: str, change: Callable[[Any], Any]) -> None:
    query = "SELECT key, value FROM state WHERE kind = ?"
    for key, text in database.execute(query, [kind]).fetchall():
        try:
            text = json.dumps(change(json.loads(text)))
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise DatabaseError(f"{kind} row {key!r} is damaged: {error!r}") from error
        database.execute("UPDATE state SET value = ? WHERE kind = ? AND key = ?", [text, kind, key])


def _renaming(names: dict[str, str]) -> Callable[[Any], Any]:
    return lambda row: {names.get(key, key): value for key, value in row.items()}
