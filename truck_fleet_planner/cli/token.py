"""`token`: say who may use the HTTP interface. It works whether or not the planner runs."""

import sys
from argparse import Namespace
from datetime import datetime
from pathlib import Path
from time import time
from typing import TYPE_CHECKING, Any

from truck_fleet_planner.cli.status import print_table
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import within

if TYPE_CHECKING:
    from truck_fleet_planner.dispatch.storage.tokens import Tokens


def register(commands: Any) -> None:
    """Add the subcommand."""
    purpose = "add, list or revoke the tokens of the HTTP interface"
    actions = commands.add_parser("token", help=purpose, description=purpose).add_subparsers(
        metavar="ACTION", required=True
    )

    def action(name: str, text: str, run: Any) -> Any:
        parser = actions.add_parser(name, help=text, description=text)
        parser.add_argument("--state", metavar="FILE|URL", required=True, help="the yard's state")
        parser.set_defaults(run=run)
        return parser.add_argument

    add = action("add", "make a token, which is shown only this once", _add)
    add("name", metavar="NAME", help="who it is for, as the log of changes will say")
    add("--role", required=True, choices=("viewer", "driver", "system", "operator"))
    add("--truck", metavar="ID", help="a driver's truck")
    add("--link", metavar="URL", help="print a link that signs one browser in at this address")
    add = action("join", "show a QR code by which a driver's phone joins", _join)
    add("truck", metavar="TRUCK", help="a human-driven truck")
    add("--link", metavar="URL", required=True, help="the address at which the phone reaches it")
    action("list", "show who has a token", _list)
    action("log", "show when each token was made and revoked, and by whom", _log)
    action("revoke", "end a token at once", _revoke)("name", metavar="NAME")


def _open(state: str, must_exist: bool) -> "Tokens":
    from truck_fleet_planner.dispatch.storage.tokens import Tokens

    if not state:
        raise InputError("--state must not be empty")
    if must_exist and "://" not in state and not Path(state).expanduser().exists():
        raise InputError(f"{state}: there is no such file")
    return Tokens(state)


def _add(arguments: Namespace) -> int:
    from truck_fleet_planner.dispatch.storage.tokens import Role
    from truck_fleet_planner.web.settings import sign_in_link

    if (url := arguments.link) is not None and not url.startswith(("http://", "https://")):
        raise InputError(
            f"--link takes the console's address, such as http://127.0.0.1:8080, not {url!r}"
        )
    with _open(arguments.state, must_exist=False) as tokens:
        secret = tokens.add(arguments.name, Role(arguments.role), arguments.truck, link=bool(url))
    print(sign_in_link(url, secret) if url else secret)
    return 0


def _join(arguments: Namespace) -> int:
    import segno

    from truck_fleet_planner.web.settings import join_link

    with within("--link"):
        page = join_link(arguments.link, "")
    with _open(arguments.state, must_exist=True) as tokens:
        url = page + tokens.invite(arguments.truck)
    segno.make_qr(url).terminal(compact="utf" in (sys.stdout.encoding or "").lower())
    print(url)
    return 0


def _list(arguments: Namespace) -> int:
    with _open(arguments.state, must_exist=True) as tokens:
        holders = tokens.holders()
    rows = [
        (
            x.name,
            x.role,
            x.truck or "",
            f"{datetime.fromtimestamp(x.made_at):%F %R}",
            _link(x.link_until),
        )
        for x in holders
    ]
    print_table(("NAME", "ROLE", "TRUCK", "MADE", "LINK"), rows)
    if not rows:
        print("There are no tokens.")
    return 0


def _log(arguments: Namespace) -> int:
    with _open(arguments.state, must_exist=True) as tokens:
        rows = [(f"{datetime.fromtimestamp(at):%F %T}", *rest) for at, *rest in tokens.log()]
    print_table(("WHEN", "NAME", "CHANGE", "BY"), rows)
    return 0


def _link(until: float | None) -> str:
    return "" if until is None else "not used yet" if until > time() else "expired"


def _revoke(arguments: Namespace) -> int:
    with _open(arguments.state, must_exist=True) as tokens:
        tokens.revoke(arguments.name)
    print(f"{arguments.name}: revoked")
    return 0
