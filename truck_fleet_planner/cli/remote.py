"""`submit`, `cancel` and `status`: talk to a running planner."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from truck_fleet_planner.cli import status
from truck_fleet_planner.dispatch import commands as do
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.flaws import within
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.ros.common.availability import require_ros

if TYPE_CHECKING:
    from truck_fleet_planner.ros.wire.client import PlannerClient
    from truck_fleet_planner.web.client import HttpClient

    AnyClient = PlannerClient | HttpClient

_TOKEN = "TRUCK_FLEET_PLANNER_TOKEN"
Sendable = do.Command | Mapping[str, Any]
"""A command, or its JSON form with times as text."""


def register(commands: Any) -> None:
    """Add the subcommands."""
    add = add_remote_parser(
        commands, "submit", "give a running planner missions", _submit
    ).add_argument
    add("id", metavar="ID", nargs="?", help="the mission's id")
    add(
        "trailer", metavar="TRAILER", nargs="?", help="an id, or a selector such as '{load: empty}'"
    )
    add("places", metavar="PLACE", nargs="*", help="its stops, in order")
    add("--stay", metavar="S", default="0", help="how long to stand at the first stop, as 40min")
    add("--earliest", metavar="TIME", help="from when the first stay counts")
    add("--latest", metavar="TIME", help="the first stop's deadline, as 10:00 or in yard seconds")
    add("--until-released", action="store_true", help="the first stay ends on `tell release`")
    add("--sets", metavar="KEY=VALUE", action="append", default=[], help="as the first stay ends")
    add("--truck", metavar="ID", help="the only truck that may bring the trailer to its stops")
    add("--priority", metavar="W", default="1", help="its weight (default: 1)")
    add("--leaves", action="store_true", help="the trailer leaves after its last stop")
    add("--formula", metavar="MTL", help="submit this formula under ID, instead of stops")
    add("--missions", metavar="TABLE", type=Path, help="submit a CSV or xlsx table's missions")
    add("--trailers", metavar="TABLE", type=Path, help="first announce a table's trailers")
    add("--expect", action="store_true", help="let missions wait for trailers that are yet to come")

    add = add_remote_parser(commands, "cancel", "withdraw missions", _cancel).add_argument
    add("ids", metavar="ID", nargs="+")

    add = add_remote_parser(
        commands, "status", "show missions, rules and trailers", _status
    ).add_argument
    add("--all", action="store_true", help="also list ended missions, rules and older breaches")


def add_remote_parser(
    commands: Any, name: str, purpose: str, run: Callable[[Namespace], int]
) -> ArgumentParser:
    """Add a subcommand with the options that find a planner."""
    parser: ArgumentParser = commands.add_parser(name, help=purpose, description=purpose)
    parser.add_argument("--namespace", metavar="NS", default="/", help="the planner's namespace")
    parser.add_argument(
        "--url", help="reach it over HTTP, as at http://127.0.0.1:8080, and not ROS"
    )
    parser.add_argument("--token", help=f"for --url; others can see it, so prefer ${_TOKEN}")
    parser.add_argument(
        "--timeout", metavar="S", default="10", help="seconds to wait for an answer (default: 10)"
    )
    parser.set_defaults(run=run)
    return parser


@contextmanager
def connected(arguments: Namespace) -> Iterator["AnyClient"]:
    """Yield a client of the planner that the options name."""
    if arguments.url is not None:
        from truck_fleet_planner.web.client import HttpClient

        if not (token := (arguments.token or os.environ.get(_TOKEN, "")).strip()):
            raise InputError(f"--url needs a token: set {_TOKEN}, or give --token")
        with closing(HttpClient(arguments.url, token, amount(arguments.timeout))) as http:
            yield http
        return
    if arguments.token:
        raise InputError("--token goes with --url")
    require_ros()
    from truck_fleet_planner.ros.wire.client import connect

    with connect(arguments.namespace, amount(arguments.timeout)) as client:
        yield client


def amount(text: str) -> float:
    """Read a finite number of at least 0."""
    try:
        if 0 <= float(text) < inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a number of at least 0")


def time_text(text: str) -> float | str:
    """Return a time's seconds, or its text if only the planner's clock can tell."""
    from truck_fleet_planner.formats.times import read_time

    with suppress(InputError):
        return amount(text)
    try:
        seconds = read_time(text.strip(), datetime.now().astimezone(), now_s=0.0)
    except ValueError as error:
        raise InputError(str(error)) from None
    return amount(text) if not seconds and text.strip().startswith("-") else text


def send(planner: "AnyClient", named: Mapping[str, Sendable]) -> int:
    """Send commands in order, say what became of each, and return the exit status."""
    refusals = 0
    for name, command in named.items():
        reply = planner.command(command)
        refusals += not reply.accepted
        if reply.accepted:
            print(f"{name}: accepted")
        if reply.reason:
            kind = "note" if reply.accepted else "refused"
            print(f"{name}: {kind}: {reply.reason}", file=sys.stderr)
    return 1 if refusals else 0


def _submit(arguments: Namespace) -> int:
    tables = arguments.missions or arguments.trailers
    if tables and arguments.id:
        raise InputError("give either tables or one mission, not both")
    if (tables or arguments.formula) and (arguments.truck or arguments.sets):
        raise InputError(
            "--truck and --sets go with ID TRAILER PLACE...; a table has columns for them"
        )
    single = {} if tables else {arguments.id: _one_submission(arguments)}
    if single and arguments.expect:
        if not (arguments.trailer and isinstance(_trailer(arguments.trailer), str)):
            raise InputError("--expect goes with a trailer's id, or with --trailers")
        single = {f"trailer {arguments.trailer}": do.ExpectTrailer(arguments.trailer), **single}
    with connected(arguments) as planner:
        return send(planner, single or _tabled(arguments, planner))


def _one_submission(arguments: Namespace) -> Sendable:
    from truck_fleet_planner.dispatch.storage.command_rows import encode_command
    from truck_fleet_planner.formats.words import read_assignments
    from truck_fleet_planner.mtl.parser import parse_formula

    if arguments.formula and arguments.id and not arguments.trailer:
        return do.SubmitFormula(arguments.id, parse_formula(arguments.formula))
    if arguments.formula or not arguments.places:
        raise InputError("give ID TRAILER PLACE..., or ID --formula MTL, or --missions TABLE")
    given = {"earliest_s": arguments.earliest, "latest_s": arguments.latest}
    times = {key: time_text(text) for key, text in given.items() if text is not None}
    seconds: dict[str, Any] = {key: x for key, x in times.items() if not isinstance(x, str)}
    first = Stop(
        arguments.places[0],
        stay_s=_duration(arguments.stay),
        until_released=arguments.until_released,
        sets=read_assignments(arguments.sets),
        **seconds,
    )
    stops = (first, *map(Stop, arguments.places[1:]))
    trailer, priority = _trailer(arguments.trailer), amount(arguments.priority)
    submission = do.SubmitMission(
        Mission(arguments.id, trailer, stops, 0.0, priority, arguments.leaves, arguments.truck)
    )
    if times == seconds:
        return submission
    encoded = encode_command(submission)
    encoded["mission"]["stops"][0] |= times
    return encoded


def _duration(text: str) -> float:
    from truck_fleet_planner.formats.times import read_duration

    with suppress(InputError):
        return amount(text)
    with suppress(ValueError):
        if (seconds := read_duration(text.strip())) >= 0:
            return seconds
    raise InputError(f"{text!r} is not a number of seconds, or a duration such as 40min")


def _trailer(word: str) -> str | Selector:
    from truck_fleet_planner.formats.words import is_selector
    from truck_fleet_planner.mtl.parser import parse_selector

    with within("TRAILER"):
        return parse_selector(word) if is_selector(word) else word


def _tabled(arguments: Namespace, planner: "AnyClient") -> dict[str, do.Command]:
    """Read the tables whole before anything is sent, with clock times as the planner counts."""
    from truck_fleet_planner.formats.spreadsheets.tables import load_missions, load_trailers

    now_s = planner.missions().now_s
    known, _ = planner.export_range(now_s)[-1] if planner.exports_ranges() else planner.export()
    yard = replace(known, trailers=(), missions=(), start=planner.time_zero(known.start))
    trailers = load_trailers(arguments.trailers, yard, now_s=now_s) if arguments.trailers else ()
    visits = dict(x for trailer in trailers for x in _visits(trailer, now_s))
    late = [each.trailer for each in visits.values() if isinstance(each, do.ExpectTrailer)]
    if late and not arguments.expect:
        hint = "with --expect, missions may wait for it"
        raise InputError(f"{arguments.trailers}: {late[0]} has not arrived yet; {hint}")
    yard = replace(yard, trailers=(*known.trailers, *trailers))
    missions = load_missions(arguments.missions, yard, now_s=now_s) if arguments.missions else ()
    return {
        **visits,
        **{
            each.id: do.SubmitMission(each)
            for each in sorted(missions, key=attrgetter("release_s"))
        },
    }


def _visits(trailer: Trailer, now_s: float) -> Iterator[tuple[str, do.Command]]:
    """Announce the visits that have arrived, and expect the others."""
    name, first = trailer.id, Return(trailer.at, trailer.arrives_s or 0.0, trailer.attributes)
    arrived = [each for each in (first, *trailer.returns) if each.arrives_s <= now_s]
    for number, visit in enumerate(arrived):
        # The table is sent again as more arrive, which must not bring back one that has left.
        key = f"visit of {name} at {visit.arrives_s:.0f} s" if trailer.returns else ""
        label = f"return {number} of {name}" if number else f"trailer {name}"
        announcement = do.AnnounceTrailer(name, visit.at, visit.attributes, number > 0, key=key)
        yield label, replace(announcement, self_driven=trailer.self_driven and not number)
    if later := len(trailer.returns) + 1 - len(arrived):
        yield f"expected {name}", do.ExpectTrailer(name, later)


def _cancel(arguments: Namespace) -> int:
    with connected(arguments) as planner:
        return send(planner, {name: do.CancelMission(name) for name in arguments.ids})


def _status(arguments: Namespace) -> int:
    with connected(arguments) as planner:
        diagnostics = planner.diagnostics()
        states = planner.missions()
        rules, trailers, jobs = planner.rules(), planner.trailers(), planner.jobs()
    status.print_missions(states, arguments.all)
    status.print_jobs(jobs, states.now_s)
    status.print_rules(rules, arguments.all)
    status.print_trailers(trailers)
    status.print_diagnostics(diagnostics)
    return 0
