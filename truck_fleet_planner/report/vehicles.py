"""The replay page's data on each truck of the fleet, and then on each road truck."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import isfinite

from truck_fleet_planner.check.gate import entries
from truck_fleet_planner.check.live import notes_of
from truck_fleet_planner.check.milestones import read_milestones
from truck_fleet_planner.check.people import off_duty
from truck_fleet_planner.check.span import read_span
from truck_fleet_planner.check.verdict import RUNS, Verdict
from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.plan import Action, Do, Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.report.disturbances import STUCK, Disturbance
from truck_fleet_planner.report.values import Json, numbered, page_time

ACTIVITIES = ("driving", "hauling", "hitching", "unhitching", "charging")
_ACTIVITY = {Do.DRIVE: 0, Do.HITCH: 2, Do.UNHITCH: 3, Do.CHARGE: 4}
_NO_TRAILER = -1
_SOC_RESOLUTION = 0.002


class Vehicles:
    """What each vehicle did, as far as it can be drawn."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        verdict: Verdict,
        upsets: Sequence[Disturbance],
        end_s: float,
    ) -> None:
        is_run = verdict.status in RUNS
        self._scenario = scenario if is_run else replace(scenario, events=())
        self._plan, self._verdict, self._end_s = plan, verdict, end_s
        self._stuck = [upset for upset in upsets if upset.kind == STUCK]
        self._node = numbered(node.id for node in scenario.yard.nodes)
        self._trailer = numbered(trailer.id for trailer in scenario.trailers)
        self._notes = plan.extra if is_run else {}
        self._span, self._gates = read_span(scenario, self._notes), entries(scenario, plan)
        self._milestones = read_milestones(scenario, plan, self._notes)

    def as_json(self) -> list[Json]:
        """Return them all."""
        road_trucks = (trailer for trailer in self._scenario.trailers if trailer.self_driven)
        return [*map(self._truck, self._scenario.trucks), *map(self._road_truck, road_trucks)]

    def _truck(self, truck: Truck) -> Json:
        curve, start = _thinned(self._verdict.trucks[truck.id].battery), self._span.trucks[truck.id]
        off = off_duty(self._scenario, truck, self._span.from_s, self._end_s)
        return self._vehicle(truck.id, start.node, start.trailer) | {
            "kind": "human" if truck.is_human else "robot",
            "reserve": truck.reserve_soc,
            "battery": {
                "times": [page_time(time_s) for time_s, _ in curve],
                "shares": [round(soc, 4) for _, soc in curve],
            },
            "off": [{"start": page_time(from_s), "end": page_time(to_s)} for from_s, to_s in off],
        }

    def _road_truck(self, trailer: Trailer) -> Json:
        start, first = self._span.trucks.get(trailer.id), self._gates.get(trailer.id)
        visits = (first, *first.returns) if first else ()
        return self._vehicle(trailer.id, start.node if start else trailer.at, trailer.id) | {
            "kind": "road",
            "off": [],
            "visits": [
                {"start": page_time(x.since_s), "end": page_time(x.leaves_s)} for x in visits
            ],
        }

    def _vehicle(self, name: str, at: str, hauled: str | None) -> Json:
        trailer = self._trailer.get(hauled or "", _NO_TRAILER)
        by_milestones = name in self._milestones
        given = self._milestones[name] if by_milestones else self._plan.trucks.get(name, ())
        actions = sorted(filter(self._can_be_shown, given), key=lambda action: action.start_s)
        done, node = len(actions), actions[-1].target if actions else at
        if by_milestones:
            actions = list(self._with_ways(name, actions))
        else:
            actions += filter(self._can_be_shown, self._unfinished_drives(name, node))
        stuck = [x for x in self._stuck if x.name == name]
        return {
            "id": name,
            "at": self._node[at],
            "trailer": trailer,
            "byMilestones": by_milestones,
            "actions": self._columns(actions, trailer),
            # The record does not say how fast these drives went, so they get their least time.
            "lingering": {
                index: lane.travel_s
                for index, x in enumerate(() if by_milestones else actions)
                if (index >= done or any(y.from_s < x.end_s <= y.to_s + 1 for y in stuck))
                and (lane := self._scenario.yard.lane.get((x.source, x.target)))
            },
        }

    def _with_ways(self, name: str, milestones: list[Action]) -> Iterator[Action]:
        """Put one drive, which follows no lane, between each hitch and what comes next."""
        for action, following in pairwise([*milestones, None]):
            if action and action.trailer != name:
                yield action
            if action and action.do is Do.HITCH:
                to, until_s = (
                    (following.source, following.start_s)
                    if following
                    else (action.source, self._end_s + 1)
                )
                yield Action(Do.DRIVE, action.source, to, action.end_s, max(action.end_s, until_s))

    def _unfinished_drives(self, truck: str, node: str) -> list[Action]:
        return [
            Action(
                Do.DRIVE, node, str(x.get("to")), x["start_s"], max(x["start_s"], self._end_s) + 1
            )
            for x in notes_of(self._notes, "unfinished_actions")
            if x.get("truck") == truck and x.get("do") == Do.DRIVE and "start_s" in x
        ][:1]

    def _columns(self, shown: list[Action], trailer: int) -> Json:
        """Return a column for each field, which is a third of the size of a list of objects."""
        activities, trailers = [], []
        for action in shown:
            if action.do is Do.HITCH:
                trailer = self._trailer.get(action.trailer or "", _NO_TRAILER)
            hauling = action.do is Do.DRIVE and trailer != _NO_TRAILER
            activities.append(_ACTIVITY[action.do] + hauling)
            trailers.append(trailer)
            if action.do is Do.UNHITCH:
                trailer = _NO_TRAILER
        return {
            "activity": activities,
            "trailer": trailers,
            "from": [self._node[action.source] for action in shown],
            "to": [self._node[action.target] for action in shown],
            "start": [page_time(action.start_s) for action in shown],
            "end": [page_time(action.end_s) for action in shown],
        }

    def _can_be_shown(self, action: Action) -> bool:
        known = action.source in self._node and action.target in self._node
        return known and isfinite(action.end_s - action.start_s)


def _thinned(curve: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Leave out the corners of a battery curve that are too slight to see."""
    curve = [corner for corner in curve if isfinite(sum(corner))]
    kept = [curve[0]]
    for corner, following in pairwise(curve[1:]):
        if max(abs(soc - kept[-1][1]) for _, soc in (corner, following)) > _SOC_RESOLUTION:
            kept.append(corner)
    return [*kept, curve[-1]]
