"""Turns a plan and its verdict into the JSON value that the replay page reads.

Nodes, trucks and trailers are named by their index. A time that never comes is null.
"""

from collections.abc import Sequence
from math import inf, isfinite
from statistics import fmean

from truck_fleet_planner.check.figures import Wait
from truck_fleet_planner.check.formulas import DOES_NOT_HOLD
from truck_fleet_planner.check.live import read_chosen
from truck_fleet_planner.check.span import read_span
from truck_fleet_planner.check.verdict import RUNS, Fault, Rule, StopResult, Verdict
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.plan import Plan, Status
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.report import disturbances as upsets
from truck_fleet_planner.report import headline
from truck_fleet_planner.report.geometry import map_data
from truck_fleet_planner.report.values import Json, numbered, page_time
from truck_fleet_planner.report.vehicles import ACTIVITIES, Vehicles

_MOST_FAULTS = 2_000


class PageContent:
    """The page's view of one plan. It shows what it can of a plan that breaks the rules."""

    def __init__(self, scenario: Scenario, plan: Plan, verdict: Verdict) -> None:
        self._scenario, self._plan, self._verdict = scenario, plan, verdict
        self._node = numbered(node.id for node in scenario.yard.nodes)
        road_trucks = (trailer.id for trailer in scenario.trailers if trailer.self_driven)
        self._truck = numbered([*(truck.id for truck in scenario.trucks), *road_trucks])
        self._trailer = numbered(trailer.id for trailer in scenario.trailers)
        self._chosen = read_chosen(plan.extra)
        self._calls = {
            x.id: x.trailer for x in scenario.missions if isinstance(x.trailer, Selector)
        }
        self._trailer_of = {
            x.mission: x.trailer for x in (*verdict.stops, *verdict.cancelled_stops)
        }
        self._notes = plan.extra if verdict.status in RUNS else {}
        self._span = read_span(scenario, self._notes)
        given = scenario.events if verdict.status in RUNS else ()
        self._upsets = upsets.disturbances(given, self._notes)
        self._dropped = {
            x.name: x for x in reversed(self._upsets) if x.kind in upsets.ENDS_A_MISSION
        }
        self._end_s = self._last_s()

    def as_json(self, title: str) -> Json:
        """Return everything that the page shows."""
        verdict, start, start_s = self._verdict, self._scenario.start, self._span.from_s
        order = numbered(mission.id for mission in self._scenario.missions)
        stops = [*map(self._stop_data, verdict.stops, verdict.figures.waits)]
        cancelled = map(self._stop_data, verdict.cancelled_stops, verdict.figures.cancelled_waits)
        stops += (stop | {"uncounted": True} for stop in cancelled)
        vehicles = Vehicles(self._scenario, self._plan, verdict, self._upsets, self._end_s)
        answers = verdict.figures.as_json()
        return {
            "title": title,
            "ok": verdict.passed,
            "verdict": headline.outcome(verdict),
            "caveat": verdict.caveat,
            "troubles": headline.why_unfinished(self._plan, verdict),
            "figures": headline.main_figures(verdict),
            "answers": {key: each for key, each in answers.items() if key != "stops"},
            "isPart": verdict.is_excerpt,
            "step": self._scenario.step_s,
            "start": page_time(start_s),
            "end": page_time(self._end_s),
            "clock": start and headline.wall_clock(start, start_s, self._end_s),
            **map_data(self._scenario.yard),
            "activities": ACTIVITIES,
            "trucks": vehicles.as_json(),
            "trailers": [self._trailer_data(trailer) for trailer in self._trailer],
            "stops": sorted(stops, key=lambda stop: order[stop["mission"]]),
            "faults": [self._fault_data(fault) for fault in verdict.faults[:_MOST_FAULTS]],
            "faultCount": len(verdict.faults),
            "breaches": self._breaches_data(),
            "events": [
                self._event_data(x)
                for x in self._upsets
                if x.from_s <= self._end_s and x.to_s >= start_s
            ],
        }

    def _last_s(self) -> float:
        verdict = self._verdict
        if verdict.is_excerpt and self._span.until_s < inf:
            return verdict.figures.until_s
        ends = [x.end_s for actions in self._plan.trucks.values() for x in actions]
        ends += [verdict.figures.until_s]
        if not verdict.is_excerpt:
            ends += [stop.ends_s or 0.0 for stop in verdict.stops]
        # A formula may break ages after the last move, with nothing to see in between.
        ends += [x.time_s for x in verdict.faults if x.rule not in (Rule.SPEC, Rule.RULES)]
        if verdict.status is Status.UNFINISHED:  # What stopped it may come after the last move.
            ends += [x.from_s + self._scenario.step_s for x in upsets.noted(self._notes)]
        return max([self._span.from_s, *filter(isfinite, ends)])

    def _trailer_data(self, trailer: str) -> Json:
        stands = [
            {"node": self._node[node], "start": page_time(from_s), "end": page_time(to_s)}
            for node, from_s, to_s in self._verdict.stands[trailer]
        ]
        attributes = [
            {
                "start": page_time(from_s),
                "lines": [f"{key}: {value}" for key, value in each.items()],
            }
            for from_s, each in self._verdict.attributes.get(trailer, ())
        ]
        return {"id": trailer, "stands": stands, "attributes": attributes}

    def _stop_data(self, stop: StopResult, wait: Wait) -> Json:
        call: Json = {}
        if stop.mission in self._calls:
            choice = self._chosen.get(stop.mission)
            call = {
                "selector": str(self._calls[stop.mission]),
                "chosen": choice and page_time(choice.at_s),
            }
        if dropped := self._dropped.get(stop.mission):
            call |= {"dropped": page_time(dropped.from_s), "fate": dropped.kind.lower()}
        never_ready = dropped and not stop.served and (stop.ready_s or 0) > dropped.from_s
        return {
            **call,
            "truck": self._truck.get(wait.truck or ""),
            "parts": wait.as_json()["parts"],
            "mission": stop.mission,
            "trailer": self._trailer.get(stop.trailer),
            **({"visit": stop.visit + 1} if stop.visit else {}),
            "place": stop.place,
            "node": self._node.get(stop.node or stop.place),
            "ready": None if never_ready else page_time(stop.ready_s),
            "due": page_time(stop.latest_s),
            "served": page_time(stop.served_s),
            "ends": page_time(stop.ends_s),
            "wait": page_time(stop.wait_s),
            "late": stop.late,
        }

    def _fault_data(self, fault: Fault) -> Json:
        trucks = [self._truck[name] for name in fault.who if name in self._truck]
        return {
            "rule": fault.rule,
            "message": f"{' → '.join(fault.where)}: " * bool(fault.where) + fault.message,
            "time": page_time(fault.time_s) or 0,
            "truck": trucks[0] if trucks else None,
            "trailer": next((self._trailer[x] for x in fault.who if x in self._trailer), None),
            **self._place(fault.where),
        }

    def _breaches_data(self) -> list[Json]:
        """List the breaches of rules, and the broken clauses of `spec`, which never mend."""
        faults = self._verdict.faults
        of_rules = (fault for fault in faults if fault.rule is Rule.RULES)
        pairs = zip(of_rules, self._verdict.breaches, strict=True)
        broken = [(fault, breach.rule, breach.until_s) for fault, breach in pairs]
        broken += [
            (fault, "spec: " + fault.message.rpartition(DOES_NOT_HOLD)[0], None)
            for fault in faults
            if fault.rule is Rule.SPEC
        ]
        return [
            {
                "rule": rule,
                "trailers": [self._trailer[name] for name in fault.who if name in self._trailer],
                "start": page_time(fault.time_s),
                "end": page_time(until_s),
            }
            for fault, rule, until_s in sorted(broken, key=lambda x: x[0].time_s)[:_MOST_FAULTS]
        ]

    def _event_data(self, upset: upsets.Disturbance) -> Json:
        kind, about, name, from_s, to_s, detail = upset
        if isinstance(name, tuple):
            subject: Json = {"lane": name, "name": " \N{EN DASH} ".join(name)}
        elif about == "mission":
            subject = {"name": name, "trailer": self._trailer.get(self._trailer_of.get(name, ""))}
        else:
            index = {"truck": self._truck, "trailer": self._trailer, "node": self._node}.get(about)
            subject = {"name": name or "Whole yard"} | ({about: index.get(name)} if index else {})
        effects = {
            "halts": kind == upsets.BROKEN,
            "broken": kind in (upsets.BROKEN, upsets.STUCK),
            "bars": kind in upsets.BARS_A_NODE,
        }
        times = {"start": page_time(from_s), "end": page_time(to_s)}
        return {"kind": kind, "about": about, "detail": detail} | times | subject | effects

    def _place(self, names: Sequence[str]) -> Json:
        """Locate a node or the middle of a lane, as far as the yard has them."""
        nodes = [self._scenario.yard.node[name] for name in names if name in self._node]
        if not nodes:
            return {}
        point = {"x": fmean(node.x for node in nodes), "y": fmean(node.y for node in nodes)}
        return point | ({"node": self._node[nodes[0].id]} if len(nodes) == 1 else {})
