"""Who may use the HTTP interface. The state holds a digest of each token, and never the token."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from getpass import getuser
from hashlib import sha256
from os import PathLike
from time import time
from typing import Any, NamedTuple

from truck_fleet_planner.dispatch.storage.database import History, open_database
from truck_fleet_planner.errors import InputError, did_you_mean
from truck_fleet_planner.formats.scenario import parse_scenario
from truck_fleet_planner.formats.values import read_name
from truck_fleet_planner.model.flaws import refuse, unknown, within

ROS_ACTOR = "ros"
"""In the log, whoever called a ROS service. DDS does not say more."""
LINK_LASTS_S = 3600.0
_VISIT_KEPT_S = 30 * 86_400.0
_HOLDERS = (
    "SELECT name, role, truck, made_at, link_until, phone IS NOT NULL, visit_s"
    " FROM tokens LEFT JOIN phones ON phone = name"
)


class Role(StrEnum):
    """What a token allows. Each role may do all that the ones before it may."""

    VIEWER = "viewer"
    DRIVER = "driver"
    SYSTEM = "system"
    OPERATOR = "operator"

    def covers(self, other: "Role") -> bool:
        """Whether it may do what another may."""
        return list(Role).index(self) >= list(Role).index(other)


class Holder(NamedTuple):
    """Whom a token was made for. Times are Unix times."""

    name: str
    role: Role
    truck: str | None
    made_at: float
    link_until: float | None
    """Until when its sign-in link can be used; None once it is a token."""
    is_phone: bool = False
    """It joined by a driver's link, and may see nothing but its truck's work and the map."""
    visit_s: float | None = None
    """For a road truck's phone, the yard time at which its one visit came to the gate."""


class TokenChange(NamedTuple):
    """What happened to a token at a Unix time, and which user of the machine did it."""

    at: float
    name: str
    change: str
    user: str


class Tokens(History):
    """A connection of its own that takes no lock, so it works beside a planner of any release.

    Its tables are outside the migrations for the same reason.
    """

    def __init__(self, location: str | PathLike[str]) -> None:
        super().__init__(open_database(location))
        try:
            self.schema()
            self._run(
                "CREATE TABLE IF NOT EXISTS tokens (name TEXT PRIMARY KEY, role TEXT NOT NULL,"
                " truck TEXT, made_at DOUBLE PRECISION NOT NULL, link_until DOUBLE PRECISION,"
                " digest TEXT NOT NULL UNIQUE)"
            )
            self._run(
                "CREATE TABLE IF NOT EXISTS token_log (made_at DOUBLE PRECISION NOT NULL,"
                " name TEXT NOT NULL, what TEXT NOT NULL, made_by TEXT NOT NULL)"
            )
            self._run(
                "CREATE TABLE IF NOT EXISTS phones (phone TEXT PRIMARY KEY,"
                " visit_s DOUBLE PRECISION)"
            )
        except BaseException:
            self.close()
            raise

    def add(self, name: str, role: Role, truck: str | None = None, *, link: bool = False) -> str:
        """Return a new token or, for a `link`, a code that `redeem` turns into one."""
        with within("name"):
            name = read_name(name)
        if name.casefold() == ROS_ACTOR:
            raise InputError(f"the name {name!r} stands for the callers of ROS services")
        if (role is Role.DRIVER) != bool(truck):
            raise InputError("a driver's token needs a truck, and no other token takes one")
        if truck and self.schema() and (stored := self.row("scenario")):
            refuse(unknown((), "truck", truck, [each["id"] for each in stored.file["trucks"]]))
        secret, now = _new_secret(), time()
        row = (name, role.value, truck, now, now + LINK_LASTS_S if link else None, _digest(secret))
        query = "INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (name) DO NOTHING"
        with self._writing():
            self._run("DELETE FROM tokens WHERE name = ? AND link_until IS NOT NULL", name)
            if self._run(query, *row).rowcount:
                given = f"{'link' if link else 'token'} made for the role {role}"
                self._log(name, f"{given} of {truck}" if truck else given, _user())
                return secret
        raise InputError(f"{name} has a token already; revoke it, or choose another name")

    def invite(self, truck: str, visit_s: float | None = None, by: str = "") -> str:
        """Return the code of a link by which a driver's phone takes a truck over from any other."""
        if visit_s is None and self.schema() and (stored := self.row("scenario")):
            driven = [x.id for x in parse_scenario(stored.file).trucks if x.is_human]
            refuse(unknown((), "truck with a driver", truck, driven))
        name, secret, now = f"{truck} phone {secrets.token_hex(4)}", _new_secret(), time()
        row = (name, Role.DRIVER.value, truck, now, now + LINK_LASTS_S, _digest(secret))
        with self._writing():
            unused = "link_until < ? OR (truck = ? AND link_until IS NOT NULL)"
            self._end_phones(unused, now, truck)
            self._end_phones("visit_s IS NOT NULL AND made_at < ?", now - _VISIT_KEPT_S)
            self._run("INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?)", *row)
            self._run("INSERT INTO phones VALUES (?, ?)", name, visit_s)
            self._log(name, f"link made for the driver of {truck}", by or _user())
        return secret

    def redeem(self, code: str) -> str | None:
        """Return the token for a sign-in link's code, the first time that it is asked for."""
        secret = _new_secret()
        # Anyone may ask, so a wrong code must not make the planner wait for the state.
        if not (
            found := self._holders("WHERE digest = ? AND link_until > ?", _digest(code), time())
        ):
            return None
        query = "UPDATE tokens SET digest = ?, link_until = NULL WHERE digest = ?"
        with self._writing():
            if not self._run(query, _digest(secret), _digest(code)).rowcount:
                return None
            self._log(found[0].name, "link used", "")
            if found[0].is_phone:
                self._end_phones("truck = ? AND name <> ?", found[0].truck, found[0].name)
        return secret

    def holder(self, token: str) -> Holder | None:
        """Return whose a token is, if it is valid."""
        found = self._holders("WHERE digest = ? AND link_until IS NULL", _digest(token))
        return found[0] if found else None

    def holders(self) -> list[Holder]:
        """List everyone with a token or a link."""
        return self._holders("ORDER BY name")

    def revoke(self, name: str) -> None:
        """End a token or a link."""
        with self._writing():
            if self._run("DELETE FROM tokens WHERE name = ?", name).rowcount:
                self._run("DELETE FROM phones WHERE phone = ?", name)
                self._log(name, "revoked", _user())
                return
        hint = did_you_mean(name, (each.name for each in self.holders()))
        raise InputError(f"there is no token named {name!r}{hint}")

    def log(self) -> list[TokenChange]:
        """List all that has happened to tokens and links, oldest first."""
        with self._database.errors("read"):
            rows = self._database.execute("SELECT * FROM token_log ORDER BY made_at").fetchall()
        return [TokenChange(*row) for row in rows]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._database.errors("written"), self._database.transaction(writes=True):
            yield

    def _end_phones(self, condition: str, *values: object) -> None:
        for each in self._holders(f"WHERE phone IS NOT NULL AND ({condition})", *values):
            self._run("DELETE FROM tokens WHERE name = ?", each.name)
            self._run("DELETE FROM phones WHERE phone = ?", each.name)
            self._log(each.name, "ended", "")

    def _log(self, name: str, change: str, user: str) -> None:
        self._run("INSERT INTO token_log VALUES (?, ?, ?, ?)", time(), name, change, user)

    def _holders(self, clause: str, *values: object) -> list[Holder]:
        with self._database.errors("read"):
            rows = self._database.execute(f"{_HOLDERS} {clause}", values).fetchall()
        return [
            Holder(name, Role(role), truck, made_at, link_until, bool(is_phone), visit_s)
            for name, role, truck, made_at, link_until, is_phone, visit_s in rows
        ]

    def _run(self, query: str, *values: object) -> Any:
        with self._database.errors("written"):
            return self._database.execute(query, values)


def _user() -> str:
    try:
        return getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


def _new_secret() -> str:
    return f"yard_{secrets.token_hex(24)}"


def _digest(secret: str) -> str:
    # 192 random bits cannot be guessed, so a slow hash would add nothing.
    return sha256(secret.encode(errors="replace")).hexdigest()
