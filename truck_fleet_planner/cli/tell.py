"""The `tell` command: one order to a running planner."""

from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf
from typing import Any
from uuid import uuid4

from truck_fleet_planner.cli.remote import (
    Sendable,
    add_remote_parser,
    amount,
    connected,
    send,
    time_text,
)
from truck_fleet_planner.dispatch import commands as do
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import within


def _announcement(trailer: str, node: str, *attributes: str) -> do.AnnounceTrailer:
    from truck_fleet_planner.formats.words import read_assignments

    return do.AnnounceTrailer(trailer, node, read_assignments(attributes))


def _correction(*words: str) -> do.Command:
    if len(words) % 2:
        raise InputError(f"{words[-1]} needs a node")
    places = tuple(zip(words[::2], words[1::2], strict=True))
    return do.CorrectTrailers(places) if len(places) > 1 else do.CorrectTrailer(*places[0])


def _deadline(mission: str, text: str) -> Sendable:
    if isinstance(latest := time_text(text), str):
        return {"command": "ChangeMission", "id": mission, "latest_s": latest}
    return do.ChangeMission(mission, latest_s=latest)


def _time_off(truck: str, **texts: str) -> Sendable:
    times = {key: time_text(text) for key, text in texts.items() if text}
    return {"command": "SetDuty", "truck": truck, "on_duty": False, **times}


def _job_report(truck: str, number: str, event: str, node: str | None = None) -> do.Command:
    if (name := event.replace("-", "_")) not in tuple(do.JobEvent):
        raise InputError(f"EVENT must be one of {', '.join(do.JobEvent)}, not {event!r}")
    return do.ReportJob(truck, _whole(number), do.JobEvent(name), node)


def _stops(mission: str, *words: str) -> Sendable:
    return {"command": "ChangeMission", "id": mission, "stops": list(map(_stop, words))}


def _stop(word: str) -> dict[str, Any]:
    from truck_fleet_planner.formats.document import read_inline
    from truck_fleet_planner.formats.entries import StopEntry
    from truck_fleet_planner.formats.times import TIME_KEYS
    from truck_fleet_planner.formats.words import is_selector
    from truck_fleet_planner.formats.yard import stated

    if not is_selector(word):
        return {"to": word}
    with within("STOP"):
        values = dict(read_inline(word))
        times = {key: values.pop(key) for key in TIME_KEYS if key in values}
        return {**stated(StopEntry.read(values).build([values.get("to", "")])), **times}


def _new_rule(*words: str) -> do.Command:
    from truck_fleet_planner.formats.words import read_rule

    return do.AddRule(read_rule(*words))


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(f"{text!r} is not a whole number of at least 0")
    return int(text)


_ORDERS: dict[str, tuple[str, Callable[..., Sendable]]] = {
    "close-lane": ("NODE NODE", lambda *ends: do.SetLane(ends, closed=True)),
    "open-lane": ("NODE NODE", lambda *ends: do.SetLane(ends, closed=False)),
    "hold-door": ("DOOR", lambda door: do.SetDoor(door, held=True)),
    "free-door": ("DOOR", lambda door: do.SetDoor(door, held=False)),
    "out-of-service": ("TRUCK", lambda truck: do.SetService(truck, in_service=False)),
    "in-service": ("TRUCK", lambda truck: do.SetService(truck, in_service=True)),
    "off-duty": ("TRUCK [UNTIL]", lambda truck, until="": _time_off(truck, until_s=until)),
    "break": ("TRUCK FROM UNTIL", lambda truck, x, y: _time_off(truck, from_s=x, until_s=y)),
    "on-duty": ("TRUCK", lambda truck: do.SetDuty(truck, on_duty=True)),
    "job": ("TRUCK NUMBER EVENT [NODE]", _job_report),
    "check-in": (
        "ROAD_TRUCK NODE [KEY=VALUE...]",
        lambda *words: replace(_announcement(*words), self_driven=True),
    ),
    "announce": ("TRAILER NODE [KEY=VALUE...]", _announcement),
    "announce-return": (
        "TRAILER NODE [KEY=VALUE...]",
        lambda *words: replace(_announcement(*words), returning=True),
    ),
    "expect": ("TRAILER [VISITS]", lambda name, x="1": do.ExpectTrailer(name, _whole(x))),
    "remove": ("TRAILER", do.RemoveTrailer),
    "correct": ("TRAILER NODE [MORE...]", _correction),
    "release": ("TRAILER", do.EndStay),
    "release-stay": ("MISSION STOP", lambda name, x: do.ReleaseStay(name, _whole(x))),
    "priority": ("MISSION WEIGHT", lambda name, x: do.ChangeMission(name, priority=amount(x))),
    "deadline": ("MISSION TIME", _deadline),
    "stops": ("MISSION [STOP...]", _stops),
    "add-rule": ("RULE MTL [SELECTOR]", _new_rule),
    "withdraw-rule": ("RULE", do.WithdrawRule),
    "pause": ("", lambda: do.SetPause(paused=True)),
    "resume": ("", lambda: do.SetPause(paused=False)),
}


def register(commands: Any) -> None:
    """Add the subcommand."""
    parser = add_remote_parser(commands, "tell", "close a lane, add a rule, pause and more", _tell)
    parser.add_argument("order", metavar="ORDER", choices=_ORDERS)
    parser.add_argument("words", metavar="WORD", nargs="*")
    parser.add_argument(
        "--stop", metavar="N", help="the stop, from 0, for deadline and the first to go for stops"
    )
    parser.add_argument("--key", default="", help="a repeat with the same key changes nothing")
    orders = (f"{order} {words}".strip() for order, (words, _) in _ORDERS.items())
    parser.epilog = f"orders: {'; '.join(orders)}"


def _tell(arguments: Namespace) -> int:
    words, make = _ORDERS[arguments.order]
    least = sum(not word.startswith("[") for word in words.split())
    if not least <= len(arguments.words) <= (inf if "..." in words else len(words.split())):
        raise InputError(f"{arguments.order} takes {words or 'nothing more'}")
    options: dict[str, Any] = {"key": arguments.key}
    if arguments.stop is not None:
        if arguments.order not in ("deadline", "stops"):
            raise InputError("--stop goes with deadline and stops")
        options["stop"] = _whole(arguments.stop)
    command = make(*arguments.words)
    if isinstance(command, Mapping):
        command = {**command, **options, "key": arguments.key or uuid4().hex}
    else:
        command = replace(command, **options)
    with connected(arguments) as planner:
        return send(planner, {arguments.order: command})
