"""One trailer's missions as rows that say exactly when each stop is served, and what follows.

A plain request needs only to be kept from being claimed too soon. But `sets` and a mission's
`truck` take effect whether or not the plan gains by it, and a call's turn among the trailer's
missions depends on when it is chosen. So these rows pin every variable from both sides.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from math import inf

from truck_fleet_planner.milp.gates import NO, YES, Gates, Linear, total
from truck_fleet_planner.milp.lane.flow import Act
from truck_fleet_planner.milp.requests import distinct_times, stay_windows
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.formula import At
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.mtl.syntax import TOLERANCE_S, first_tick, last_tick
from truck_fleet_planner.planning.one_shot.reader import FlowReader

_OPEN_AFTER_S = 60.0
_MOST_MOMENTS = 300_000
_CHOSEN_UNMOVED, _CHOSEN_WHILE_BUSY = 0.01, 10.0
"""Tie-break costs: name the hitch that moves a trailer, and take a busy one only for weight."""


def needs_service(requests: Sequence[Request]) -> bool:
    """Whether a trailer that may serve these stops needs more than plain requests."""
    return any(each.trailer is None or each.stop.sets or each.mission.truck for each in requests)


def stay_starts(
    requests: Sequence[Request], step_s: float, horizon: int
) -> dict[Request, list[float]]:
    """Return the times at which each stay of one trailer could begin, its missions in any turn.

    That is at a tick, when the stop is ready, or as the stay before it ends. The list is given up
    once it is too long for any model.
    """
    lasts = [each for each in requests if each.index == len(each.mission.stops) - 1]
    calls = [each for each in lasts if each.trailer is None]
    ticks = [tick * step_s for tick in range(horizon + 1)]
    starts: dict[Request, list[float]] = {each: [] for each in requests}
    for _ in lasts if calls else range(1):
        for request in requests:
            others = () if request.index else calls if request.trailer else lasts
            ahead = [each for each in others if each.mission is not request.mission]
            moments = [request.earliest_s, *ticks]
            for before in filter(None, (request.follows, *ahead)):
                moments += [time_s + before.stay_s for time_s in starts[before]]
            starts[request] = distinct_times(x for x in moments if x >= request.earliest_s)
            if len(starts[request]) > _MOST_MOMENTS:
                return starts
    return starts


class _Step:
    """Something that is not so until one of some times, and so from then on."""

    def __init__(self, times: Sequence[float], values: Sequence[Linear]) -> None:
        self.times, self._values = times, [NO, *values]

    def by(self, time_s: float) -> Linear:
        return self._values[bisect_right(self.times, time_s + TOLERANCE_S)]

    def before(self, time_s: float) -> Linear:
        return self._values[bisect_left(self.times, time_s - TOLERANCE_S)]

    def rises(self) -> Iterator[tuple[float, Linear]]:
        """Yield each time at which it may become so, and whether it does."""
        for time_s, was, now in zip(self.times, self._values, self._values[1:], strict=False):
            if now != was:
                yield time_s, total([now, was.times(-1)])


class TrailerService(Gates):
    """Which calls a trailer is chosen for, when it serves each stop, and its attributes."""

    def __init__(
        self,
        scenario: Scenario,
        trailer: Trailer,
        starts: Mapping[Request, list[float]],
        reader: FlowReader,
    ) -> None:
        super().__init__(reader.flow.program)
        self._trailer, self._reader, self._step_s = trailer, reader, scenario.step_s
        self._rank = {mission.id: index for index, mission in enumerate(scenario.missions)}
        self._last = {request.mission.id: request for request in starts}
        self._gates: dict[tuple[Linear, ...], Linear] = {}
        self._precedes = cache(self._encode_precedes)
        self.costs: list[tuple[Linear, float]] = []
        """What a tidy plan avoids: expressions from 0 to 1, each with its price."""
        windows = {request: self._windows(request, times) for request, times in starts.items()}
        self._served = {r: _Step(starts[r], self._choose(*windows[r])) for r in starts}
        firsts = [request for request in starts if request.trailer is None and not request.index]
        self._chosen = {request.mission.id: self._choice(request) for request in firsts}
        for request in starts:
            self._serve_at_first_chance(request, *windows[request])
            if request.mission.truck is not None:
                self._bind_truck(request)
        for request in firsts:
            self._choose_only_if_eligible(request)

    def served_by(self, request: Request, time_s: float) -> Linear:
        """Whether the stay of a stop has begun by a time, and will be completed."""
        return self._served[request].by(time_s)

    def chosen(self, call: Mission) -> Linear:
        """Whether the trailer is ever chosen for a call."""
        return self._chosen[call.id].by(inf)

    def choices(self) -> Iterator[tuple[str, float, Linear]]:
        """Yield each call and moment at which the trailer may be chosen, and whether it is."""
        for name, chosen in self._chosen.items():
            yield from ((name, time_s, now) for time_s, now in chosen.rises())

    def may_leave(self, node: str, time_s: float, places: Mapping[str, frozenset[str]]) -> Linear:
        """Return something that is above 0 only if a finished mission lets it leave from here."""
        exits = (r for r in self._last.values() if r.mission.leaves and node in places[r.stop.to])
        return total([self._over(request, time_s) for request in exits])

    @property
    def settled_s(self) -> float:
        """A time after which its attributes cannot change."""
        setters = (r for r in self._served if r.stop.sets)
        return max((self._served[r].times[-1] + r.stay_s for r in setters), default=0.0)

    def matches(self, selector: Selector, time_s: float, call: Mission | None = None) -> Linear:
        """Whether it is of a class at a time, counting only missions ahead of `call` if given."""
        return self.both(*(self._has(key, x, time_s, call) for key, x in selector.items()))

    def _has(self, key: str, values: Sequence[str], time_s: float, call: Mission | None) -> Linear:
        """It has a wanted value if something gave it one, and nothing since gave it another."""
        applied = {
            request: self.both(
                self._over(request, time_s),
                YES if call is None else self._precedes(request.mission, call),
            )
            for request in self._served
            if key in request.stop.sets
        }
        spoilers = [request for request in applied if request.stop.sets[key] not in values]
        ways = []
        if self._trailer.attributes.get(key) in values:
            ways.append(self.both(*(applied[each].negated() for each in spoilers)))
        for giver in (request for request in applied if request not in spoilers):
            since = (self.both(applied[each], self._comes_after(each, giver)) for each in spoilers)
            ways.append(self.both(applied[giver], *(each.negated() for each in since)))
        return self._either(*ways)

    def _comes_after(self, request: Request, other: Request) -> Linear:
        if request.mission is other.mission:
            return YES if request.index > other.index else NO
        return self._precedes(other.mission, request.mission)

    def _over(self, request: Request, time_s: float) -> Linear:
        return self.served_by(request, time_s - request.stay_s)

    def _windows(
        self, request: Request, times: Sequence[float]
    ) -> tuple[list[Linear], list[tuple[int, int]]]:
        atom, ticks = At(self._trailer.id, request.stop.to), range(self._reader.horizon + 1)
        stands = [self._reader.stands(atom, tick) for tick in ticks]
        rests = [self._reader.rests(atom, tick) for tick in ticks]
        return stay_windows(times, request.stay_s, self._step_s, stands, rests)

    def _serve_at_first_chance(
        self, request: Request, cells: Sequence[Linear], windows: Sequence[tuple[int, int]]
    ) -> None:
        served, end = self._served[request], len(cells) - 1
        for time_s, (low, high) in zip(served.times, windows, strict=True):
            stay = cells[min(low, end) : min(high, end) + 1]
            if NO not in stay:
                ready = self._ready(request, time_s)
                self._at_most(served.by(time_s), ready)
                self._at_most(total([ready, *stay, YES.times(-len(stay))]), served.by(time_s))

    def _ready(self, request: Request, time_s: float) -> Linear:
        calls = request.trailer is None and not request.index
        chosen = self._chosen[request.mission.id].by(time_s) if calls else YES
        return self.both(chosen, self._is_next(request, time_s))

    def _is_next(self, request: Request, time_s: float) -> Linear:
        """Whether the stays that come before a stop are over."""
        if request.follows is not None and request.index:
            return self._over(request.follows, time_s)
        return self._has_turn(request.mission, time_s)

    def _has_turn(self, mission: Mission, time_s: float) -> Linear:
        """Whether every mission of the trailer that comes before this one is done."""
        return self.both(
            *(
                self._either(ahead.negated(), self._over(last, time_s))
                for last in self._last.values()
                if (ahead := self._precedes(last.mission, mission)) != NO
            )
        )

    def _encode_precedes(self, one: Mission, other: Mission) -> Linear:
        """Whether both missions fall to this trailer, and `one` takes its turn first."""
        if one is other:
            return NO
        first, second = self._turn(one), self._turn(other)
        ahead = first.by if self._rank[one.id] < self._rank[other.id] else first.before
        if one.id not in self._chosen and other.id in self._chosen:
            return total([self.chosen(other), self._precedes(other, one).times(-1)])
        return self._either(*(self.both(now, ahead(time_s)) for time_s, now in second.rises()))

    def _turn(self, mission: Mission) -> _Step:
        return self._chosen.get(mission.id) or _Step([mission.release_s], [YES])

    def _choice(self, first: Request) -> _Step:
        """A trailer is chosen as it is hitched, or as its first stay begins."""
        ticks = range(first_tick(first.mission.release_s, self._step_s), self._reader.horizon + 1)
        hitches = [k * self._step_s for k in ticks if self._hitched(k * self._step_s) != NO]
        times = distinct_times([*hitches, *(x for x, _ in self._served[first].rises())])
        values = [self._fresh(integer=True) for _ in times]
        for was, now in pairwise(values):
            self._at_most(was, now)
        return _Step(times, values)

    def _hitched(self, time_s: float) -> Linear:
        tick = first_tick(time_s, self._step_s)
        on_grid = tick == last_tick(time_s, self._step_s)
        return self._reader.does(Act.HITCH, self._trailer.id, tick) if on_grid else NO

    def _choose_only_if_eligible(self, first: Request) -> None:
        call, unmoved, busy = first.mission, self._fresh(), self._fresh()
        assert isinstance(call.trailer, Selector)
        self.costs += [(unmoved, _CHOSEN_UNMOVED), (busy, _CHOSEN_WHILE_BUSY)]
        for time_s, now in self._chosen[call.id].rises():
            hitched = self._hitched(time_s)
            self._at_most(now, total([hitched, self.served_by(first, time_s)]))
            self._at_most(now, self.matches(call.trailer, time_s, call))
            self._at_most(now, total([hitched, unmoved]))
            self._at_most(now, total([self._has_turn(call, time_s), busy]))
            for last in self._last.values():
                if last.mission.release_s + _OPEN_AFTER_S + TOLERANCE_S < time_s:
                    ahead = self._precedes(last.mission, call)
                    self._at_most(now, total([ahead.negated(), self._over(last, time_s)]))

    def _bind_truck(self, request: Request) -> None:
        """Keep a stay from beginning if another truck made the last haul since the stay before."""
        crews, strange = self._reader.flow.problem.crews, [NO]
        for tick in range(self._reader.horizon + 1):
            own, other = list[tuple[int, float]](), list[tuple[int, float]]()
            for arc in self._reader.arcs(Act.UNHITCH, self._trailer.id, tick):
                bound = crews[arc.tail.crew or 0].starts[0].truck.id == request.mission.truck
                (own if bound else other).append((arc.variable, 1.0))
            strange.append(self._fresh() if own or other else strange[-1])
            if own or other:
                due = self._is_next(request, (tick - 1) * self._step_s)
                self._at_most(Linear(tuple(other)), total([strange[-1], due.negated()]))
                self._at_most(strange[-2], total([strange[-1], Linear(tuple(own))]))
        for time_s, now in self._served[request].rises():
            tick = min(last_tick(time_s, self._step_s), self._reader.horizon)
            self._at_most(now, strange[tick + 1].negated())

    def both(self, *parts: Linear) -> Linear:
        """Return a conjunction that is 1 exactly when all its parts are."""
        key = tuple(dict.fromkeys(part for part in parts if part != YES))
        if key not in self._gates:
            self._gates[key] = result = self._all(key)
            if len(key) > 1 and result != NO:
                self._at_most(total([*key, YES.times(1 - len(key))]), result)
        return self._gates[key]

    def _either(self, *parts: Linear) -> Linear:
        return self.both(*(part.negated() for part in parts)).negated()
