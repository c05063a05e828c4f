"""When things held in a run: hauls, taken doors, closures, and what kept each truck."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from math import inf
from typing import Any, NamedTuple

from truck_fleet_planner.check.live import read_faults, read_rule_waits, read_switches
from truck_fleet_planner.check.mixed_replay import MixedReplay
from truck_fleet_planner.check.periods import Period, Periods
from truck_fleet_planner.check.replay import StartState
from truck_fleet_planner.check.stops import StopService
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.events import Breakdown, CloseLane, HoldDock, Pause, Stuck, over_s
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, lane_key


class Evidence(NamedTuple):
    """What the checker has read from a scenario and a plan."""

    scenario: Scenario
    notes: Mapping[str, Any]
    start: StartState
    replay: MixedReplay
    service: StopService


@dataclass
class RecordedHaul:
    """From the start of a hitch to the end of the unhitch, which may never come."""

    truck: str
    source: str
    from_s: float
    target: str = ""
    to_s: float = inf
    actions: list[Action] = field(default_factory=list)


class RunHistory:
    """A record, sorted for the question of what held at some time."""

    def __init__(self, record: Evidence) -> None:
        scenario, notes, start, replay, service = record
        self.scenario, self.start, self.replay, self.service = scenario, start, replay, service
        self.hauls: dict[str, list[RecordedHaul]] = defaultdict(list)
        """By trailer, in order."""
        self.charging: dict[str, Periods] = {}
        self.held_up: dict[str, Periods] = {}
        """When each truck stood on a road on its way to a trailer."""
        for truck in replay.moves:
            self._follow(truck)
        for name, journeys in replay.journeys.items():
            for x in journeys:
                target = x.drives[-1].target if x.drives and x.end_s < inf else ""
                source = (
                    x.node or replay.stands[name][-1].node if replay.stands.get(name) else x.node
                )
                haul = RecordedHaul(name, source, x.start_s, target, x.end_s, x.drives)
                self.hauls[name] += [haul] * (source in scenario.yard.node)
        self._bound: dict[str, list[Period]] = defaultdict(list)
        for hauls in self.hauls.values():
            hauls.sort(key=lambda haul: haul.from_s)
            for haul in hauls:
                self._bound[haul.target].append((haul.from_s, haul.to_s))
        self._read_outages(notes)
        self.ruled = _periods_by(read_rule_waits(notes))
        """When a rule kept back each ("trailer", id) and each ("mission", id)."""
        self.full: Callable[[frozenset[str], bool, bool], Periods] = cache(self._all_full)
        self.to_choose: Callable[[Selector], Periods] = cache(self._free_trailers)

    def visits(self, trailer: str) -> list[Period]:
        """Return when a trailer was in the yard."""
        first = self.start.trailers.get(trailer)
        visits = (first, *first.returns) if first else ()
        return [(x.since_s, inf if x.leaves_s is None else x.leaves_s) for x in visits]

    def _follow(self, truck: str) -> None:
        start, haul = self.start.trucks[truck], None
        if start.trailer is not None:
            self.hauls[start.trailer].append(haul := RecordedHaul(truck, start.node, start.since_s))
        halts: list[Period] = []
        charging, held_up, last = [], [], None
        for _, action, hauled in self.replay.moves[truck]:
            if last and self.scenario.yard.node[action.source].kind is Kind.ROAD:
                halts.append((last.end_s, action.start_s))
            if action.do is Do.HITCH and hauled is None and action.trailer:
                haul = RecordedHaul(truck, action.source, action.start_s)
                self.hauls[action.trailer].append(haul)
                held_up += halts
            if haul:
                if last and truck in self.replay.milestones:  # The way between is taken as work.
                    since_s = max(haul.from_s, last.end_s)
                    way = Action(Do.DRIVE, last.target, action.source, since_s, action.start_s)
                    haul.actions.append(way)
                haul.actions.append(action)
                if action.do is Do.UNHITCH:
                    haul.target, haul.to_s, haul = action.target, action.end_s, None
            if action.do is Do.CHARGE:
                goes_on = last is not None and last.do is Do.CHARGE
                charging.append((last.end_s if last and goes_on else action.start_s, action.end_s))
            halts, last = halts if action.do is Do.DRIVE else [], action
        self.charging[truck], self.held_up[truck] = Periods(charging), Periods(held_up)

    def _read_outages(self, notes: Mapping[str, Any]) -> None:
        broken = [(truck, (from_s, to_s)) for truck, from_s, to_s, _ in read_faults(notes)]
        switches = read_switches(notes)
        held, closed, pauses = (
            [(name, (from_s, to_s)) for command, name, from_s, to_s in switches if command == each]
            for each in ("SetDoor", "SetLane", "SetPause")
        )
        paused = [period for _, period in pauses]
        for event in self.scenario.events:
            if isinstance(event, Breakdown | Stuck):
                broken.append((event.truck, (event.at_s, over_s(event))))
            elif isinstance(event, HoldDock):
                held.append((event.dock, (event.at_s, over_s(event))))
            elif isinstance(event, CloseLane):
                closed.append((lane_key(*event.lane), (event.at_s, over_s(event))))
            elif isinstance(event, Pause):
                paused.append((event.at_s, over_s(event)))
        self.broken, self.held = _periods_by(broken), _periods_by(held)
        self.closed, self.paused = _periods_by(closed), Periods(paused)

    def _all_full(self, nodes: frozenset[str], or_bound: bool, or_held: bool) -> Periods:
        """Return when every node is full of trailers, perhaps with those that are on their way."""
        several = []
        for node in nodes:
            if or_bound:
                taken = self._bound[node] + list(self._stands_at(node))
            else:
                taken = [(x.from_s, x.to_s) for x in self.replay.trailers_at.get(node, ())]
            full = Periods.shared(taken, self.scenario.yard.node[node].capacity)
            several.append(full | self.held[node] if or_held else full)
        return Periods.common(several)

    def _stands_at(self, node: str) -> Iterator[Period]:
        """Yield when trailers were at a node, but for the time of the hauls that brought them."""
        for from_s, to_s, trailer, _ in self.replay.trailers_at.get(node, ()):
            hauls = (x for x in self.hauls[trailer] if x.target == node)
            yield next((x.to_s for x in hauls if x.from_s <= from_s <= x.to_s), from_s), to_s

    def _free_trailers(self, selector: Selector) -> Periods:
        """Return when some trailer in the yard matched and had no mission."""
        busy = _periods_by((x.trailer, (x.begins_s, x.over_s)) for x in self.service.turns.values())
        found: list[Period] = []
        for name, changes in self.service.changes.items():
            if name in self.replay.road_trucks:
                continue
            ends_s = [*(from_s for from_s, _ in changes[1:]), inf]
            spells = zip(changes, ends_s, strict=True)
            fits = Periods((x[0], to_s) for x, to_s in spells if selector.matches(x[1]))
            found += (fits & Periods(self.visits(name))) - busy[name]
        return Periods(found)


def _periods_by(pairs: Iterable[tuple[Any, Period]]) -> dict[Any, Periods]:
    lists = defaultdict(list)
    for key, period in pairs:
        lists[key].append(period)
    return defaultdict(Periods, {key: Periods(each) for key, each in lists.items()})
