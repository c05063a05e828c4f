"""What has happened and what is happening: the log of changes, exports, figures and events."""

import re
from math import inf
from sys import float_info
from typing import Annotated, Any

from fastapi import Depends, Header, Query, Response
from starlette.responses import StreamingResponse

from truck_fleet_planner.dispatch.storage.tokens import Role
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import LARGEST_NUMBER, refuse, unknown
from truck_fleet_planner.runtime.exporter import as_texts
from truck_fleet_planner.web import models
from truck_fleet_planner.web.feed import TOPICS, Feed
from truck_fleet_planner.web.problems import Refusal, RefusedError
from truck_fleet_planner.web.routes.call import BAD_CURSOR, Pages, Reading, Routes

route = Routes("history")
_NUMBER = re.compile(r"[0-9]{1,18}")
_NUMBERED = ",".join(each for each in TOPICS if each not in ("poses", "road_trucks"))
_RECHECKED_S = 0.5
_EXPORT_COST = 100
_DAY_S = 86_400.0
_Seconds = Annotated[float | None, Query(ge=0, le=LARGEST_NUMBER)]


async def _span(
    call: Reading,
    from_s: _Seconds = None,
    from_iso: str | None = None,
    until_s: _Seconds = None,
    until_iso: str | None = None,
) -> tuple[float, float]:
    from_s = call.link.clock.either("from", from_s, from_iso) or 0.0
    until_s = call.link.clock.either("until", until_s, until_iso)
    if until_s is not None and from_s >= until_s:
        raise InputError(f"the range from {from_s:g} s until {until_s:g} s of yard time is empty")
    return from_s, inf if until_s is None else until_s


Span = Annotated[tuple[float, float], Depends(_span)]


@route("GET /changes", Role.VIEWER, response_model=models.Page[models.ChangeItem])
async def list_changes(pages: Pages) -> Any:
    """List the accepted commands with who sent each, newest first."""
    if pages.after is not None and not _NUMBER.fullmatch(pages.after):
        refuse([BAD_CURSOR])
    link, changes = pages.link, []
    found = await link.stored(link.tokens.changes, int(pages.after or 2**62), pages.limit + 1)
    for number, row in found:
        details = row.model_dump(mode="json")
        times, by = link.clock.both(at=details.pop("at_s")), details.pop("by", None) or None
        command = details.pop("command", "EditYard")
        changes.append(
            models.ChangeItem(number=number, **times, by=by, command=command, details=details)
        )
    return pages.page(changes, [str(number) for number, _ in found])


@route("GET /export", Role.VIEWER, response_model=models.Page[models.RunItem])
async def export(call: Reading, span: Span) -> Response:
    """Give a scenario and a record for each layout that was in force in a range of time."""
    call.charge(_EXPORT_COST)
    runs = (f'{{"scenario":{x},"record":{y}}}' for x, y in await call.link.export(*span, as_texts))
    return Response(f'{{"items":[{",".join(runs)}]}}', media_type="application/json")


@route("GET /figures", Role.VIEWER, response_model=dict[str, Any])
async def get_figures(
    call: Reading,
    span: Span,
    last_s: Annotated[_Seconds, Query(description="The range is this long, and ends now.")] = None,
) -> Response:
    """Give the manager's figures for a range of time, by default the last 24 hours.

    They are those that `check` prints, and may be some seconds old. If the layout was edited in the
    range, they begin at the last edit, and `earlier` has those before it.
    """
    key: object = span
    if not call.request.query_params.keys() & {"from_s", "from_iso", "until_s", "until_iso"}:
        key = last_s = _DAY_S if last_s is None else last_s
        span = max(0.0, call.link.now_s - last_s), inf
    elif last_s is not None:
        raise InputError("give either last_s or the ends of the range")
    call.charge(_EXPORT_COST / 10)
    # A range with an end stops at the present, and one without at the last action.
    text = await call.link.figures(key, span[0], min(span[1], float_info.max))
    return Response(text, media_type="application/json")


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@route("GET /events", Role.VIEWER, response_class=EventStream)
async def follow_events(
    call: Reading,
    topics: Annotated[str, Query(description="Such as missions,alarms; or all.")] = _NUMBERED,
    last_event_id: Annotated[str, Header(description="Go on after this event.")] = "",
) -> EventStream:
    """Follow the yard by server-sent events.

    `reset` comes first, unless the stream can be resumed. It holds `yard` and every list whole.
    `missions`, `trailers`, `trucks`, `doors`, `rules` and `alarms` hold the `items` that are new or
    changed, and the ids that are `removed`. `yard` is as its route answers. `poses` must be asked
    for, as by `topics=all`, and comes five times a second with no number. It holds `now_s`, and by
    id the `trucks`' x, y, yaw and charge. `road_trucks` is a list that must be asked for too.
    """
    wanted, link = TOPICS if topics == "all" else topics.split(","), call.link
    refuse(flaw for each in wanted for flaw in unknown(("topics",), "topic", each, TOPICS))
    feed: Feed = call.request.app.state.feed
    await feed.catch_up()
    if feed.streams >= link.limits.streams:
        raise RefusedError(
            Refusal.TOO_MANY, f"the limit of {link.limits.streams} streams is reached"
        )
    after = int(last_event_id) if _NUMBER.fullmatch(last_event_id) else None
    token = call.request.state.token
    events = feed.stream(after, wanted, lambda: link.holder(token, _RECHECKED_S))
    return EventStream(events, headers={"X-Accel-Buffering": "no"})
