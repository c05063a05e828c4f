"""Server-sent events. Each change is found and encoded once, and all streams share the bytes."""

import asyncio
import json
import logging
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping
from itertools import islice
from time import monotonic, time_ns
from typing import Any

from truck_fleet_planner.dispatch.views import TruckView
from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.runtime.views import ServiceView
from truck_fleet_planner.web import items
from truck_fleet_planner.web.clock import Clock
from truck_fleet_planner.web.link import FRESH_S, Link
from truck_fleet_planner.web.problems import RefusedError

_LISTS = {
    "missions": items.MISSIONS,
    "trailers": items.TRAILERS,
    "trucks": items.TRUCKS,
    "road_trucks": items.ROAD_TRUCKS,
    "doors": items.DOORS,
    "rules": items.RULES,
    "alarms": items.ALARMS,
}
TOPICS = ("yard", *_LISTS, "poses")
_DRIFTING = {"x", "y", "yaw", "soc", "late_by_s"}
"""These change with every view, so by themselves they make an event only now and then."""
_DRIFT_S = 5.0
_UNWATCHED_AGE_S = 1.0
_log = logging.getLogger(__name__)


class _Mirror:
    """One list as the streams last heard of it."""

    def __init__(self, listing: items.Listing) -> None:
        self._listing = listing
        self._facts: Mapping[str, Any] = {}
        self._steady: dict[str, str] = {}
        self._behind: set[str] = set()
        self.texts: dict[str, str] = {}

    def follow(self, view: ServiceView, clock: Clock, everything: bool) -> str:
        """Return the members of an event about what has changed, if anything has."""
        before, self._facts = self._facts, self._listing.facts(view)
        changed = []
        for name, facts in self._facts.items():
            if before.get(name) == facts and not (everything and name in self._behind):
                continue
            item = self._listing.item(facts, clock)
            steady = item.model_dump_json(exclude=_DRIFTING)
            text = item.model_dump_json(exclude_none=True)
            if steady != self._steady.get(name) or (everything and text != self.texts[name]):
                self._steady[name], self.texts[name] = steady, text
                changed.append(text)
            (self._behind.discard if text == self.texts[name] else self._behind.add)(name)
        removed = sorted(before.keys() - self._facts.keys())
        for name in removed:
            del self._steady[name], self.texts[name]
            self._behind.discard(name)
        if not (changed or removed):
            return ""
        return f'"items":[{",".join(changed)}],"removed":{json.dumps(removed)}'


class Feed:
    """Follows the run loop's views. A stream is only a place in one shared ring of events."""

    def __init__(self, link: Link) -> None:
        self.streams = 0
        self._link, self._limits = link, link.limits
        self._mirrors = {name: _Mirror(listing) for name, listing in _LISTS.items()}
        self._ring: deque[tuple[str, bytes]] = deque()
        self._ring_bytes = 0
        # Numbers begin at the time in microseconds, so that no other process's are taken for ours.
        self._number = time_ns() // 1000
        self._view: ServiceView | None = None
        self._yard = self._steady_yard = ""
        self._poses = b""
        self._resets: dict[frozenset[str], bytes] = {}
        self._drifted_at = 0.0
        self._news = asyncio.Event()
        self._closed = False

    async def run(self) -> None:
        """Turn views into events until cancelled."""
        while True:
            began = monotonic()
            try:
                await self.catch_up(FRESH_S / 4 if self.streams else _UNWATCHED_AGE_S)
            except (RefusedError, PlannerError):
                pass  # The streams fall silent, which tells their clients.
            except Exception:
                _log.exception("the event feed skips a view")
            await asyncio.sleep(max(began + FRESH_S - monotonic(), FRESH_S / 4))

    async def catch_up(self, age_s: float = FRESH_S) -> None:
        """Make the events that lead up to a recent view."""
        view = await self._link.view(age_s)
        if not self._view or view.number > self._view.number:
            self._follow(view)

    def close(self) -> None:
        """End every stream."""
        self._closed = True
        self._news.set()

    async def stream(
        self, after: int | None, topics: Collection[str], allowed: Callable[[], Awaitable[object]]
    ) -> AsyncIterator[bytes]:
        """Yield the events after a number, or else the whole state, and then all that follow."""
        self.streams += 1
        try:
            yield b"retry: 1000\n\n"
            beat_at = monotonic()
            while not self._closed and await allowed():
                news = self._news
                chunk, after = self._since(after, topics), self._number
                chunk += self._poses * ("poses" in topics)
                if monotonic() >= beat_at + self._limits.heartbeat_s:
                    chunk, beat_at = chunk + b": alive\n\n", monotonic()
                if chunk:
                    yield chunk
                try:
                    async with asyncio.timeout(self._limits.patience_s):
                        await news.wait()
                except TimeoutError:
                    return  # The run loop is mute, and a heartbeat would say otherwise.
        finally:
            self.streams -= 1

    def _since(self, after: int | None, topics: Collection[str]) -> bytes:
        if after is None or not 0 <= self._number - after <= len(self._ring):
            return self._reset(frozenset(topics))
        newest = list(islice(reversed(self._ring), self._number - after))
        return b"".join(event for topic, event in reversed(newest) if topic in topics)

    def _reset(self, topics: frozenset[str]) -> bytes:
        if topics not in self._resets:
            lists = (
                f',"{name}":[{",".join(mirror.texts.values())}]'
                for name, mirror in self._mirrors.items()
                if name in topics
            )
            data = f'{{"yard":{self._yard}{"".join(lists)}}}'
            self._resets[topics] = _event("reset", data, self._number)
        return self._resets[topics]

    def _follow(self, view: ServiceView) -> None:
        self._view, self._resets, clock = view, {}, self._link.clock
        now = json.dumps(clock.both(now=view.now_s), separators=(",", ":"))[1:-1]
        yard = items.yard(view, clock, self._link.layout(view.scenario))
        self._yard = yard.model_dump_json(exclude_none=True)
        if (steady := yard.model_dump_json(exclude={"now_s", "now_iso"})) != self._steady_yard:
            self._steady_yard = steady
            self._add("yard", self._yard)
        if drifted := monotonic() >= self._drifted_at + _DRIFT_S:
            self._drifted_at = monotonic()
        for name, mirror in self._mirrors.items():
            if members := mirror.follow(view, clock, drifted):
                self._add(name, f"{{{now},{members}}}")
        poses = f'"trucks":{_poses(view.yard.trucks)}'
        if view.yard.road_trucks:
            poses += f',"road_trucks":{_poses(view.yard.road_trucks)}'
        self._poses = _event("poses", f"{{{now},{poses}}}")
        news, self._news = self._news, asyncio.Event()
        news.set()

    def _add(self, topic: str, data: str) -> None:
        self._number += 1
        self._ring.append((topic, event := _event(topic, data, self._number)))
        self._ring_bytes += len(event)
        while self._ring_bytes > self._limits.event_bytes:
            self._ring_bytes -= len(self._ring.popleft()[1])


def _poses(trucks: Collection[TruckView]) -> str:
    return json.dumps({each.id: (*items.pose(each), round(each.soc, 3)) for each in trucks})


def _event(name: str, data: str, number: int | None = None) -> bytes:
    head = "" if number is None else f"id: {number}\n"
    return f"{head}event: {name}\ndata: {data}\n\n".encode()
