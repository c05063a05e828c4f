"""Judges a plan, the record of a run, or a window of one, by the rules of the yard."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf

from truck_fleet_planner.check.battery import BatteryLevel
from truck_fleet_planner.check.charging import find_sessions, session_result, site_power
from truck_fleet_planner.check.events import Outages
from truck_fleet_planner.check.formulas import FormulaJudge
from truck_fleet_planner.check.gate import entries, gate_faults, visits_of
from truck_fleet_planner.check.history import Evidence
from truck_fleet_planner.check.live import Live, as_changed, read_chosen, read_live, rules_in_force
from truck_fleet_planner.check.measuring import measure
from truck_fleet_planner.check.milestones import read_kept_clear, read_milestones
from truck_fleet_planner.check.mixed_replay import MixedReplay
from truck_fleet_planner.check.people import people_faults
from truck_fleet_planner.check.replay import (
    Replay,
    StartState,
    TrailerStart,
    TruckAction,
    TruckStart,
)
from truck_fleet_planner.check.selectors import SelectorJudge
from truck_fleet_planner.check.span import read_span
from truck_fleet_planner.check.stops import StopService
from truck_fleet_planner.check.traffic import traffic_faults
from truck_fleet_planner.check.verdict import RUNS, Fault, StopResult, TruckResult, Verdict
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Action, Do, Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Yard

__all__ = ["StartState", "TrailerStart", "TruckStart", "check", "window_faults"]


def check(scenario: Scenario, plan: Plan) -> Verdict:
    """Judge a plan or the record of a run, and work out its figures."""
    rolling = plan.status in RUNS
    if not rolling:
        scenario = replace(scenario, events=())
    notes, chosen = plan.extra if rolling else {}, read_chosen(plan.extra)
    scenario, span = as_changed(scenario, notes), read_span(scenario, notes)
    start = StartState(span.trucks, entries(scenario, plan))
    milestones = read_milestones(scenario, plan, notes)
    end_s = max([plan.end_s, *(x.end_s for each in milestones.values() for x in each)])
    outages, live = Outages(scenario.events), read_live(notes)
    # A truck that is still broken down on a lane keeps the node that it came from.
    broken = {name for name, spans in outages.broken.items() if any(x[1] > end_s for x in spans)}
    moving = {name: at_s for name, at_s in live.departures.items() if name not in broken}
    replay = MixedReplay(scenario, start, plan.trucks, live._replace(departures=moving), milestones)
    service = StopService(scenario, replay.visits, start.trailers, rolling, live, chosen)
    faults = [*replay.faults, *traffic_faults(scenario.yard, replay), *service.faults]
    faults += outages.faults(replay.lane_moves())
    faults += people_faults(scenario, replay, read_kept_clear(scenario, notes))
    faults += gate_faults(scenario, plan, replay, service, live.removals)
    selectors = SelectorJudge(scenario, replay, service, start.trucks)
    faults += [*selectors.handling_faults(), *selectors.truck_faults(rolling)]
    faults += selectors.choice_faults(chosen, start.trailers, live.attempts)

    trucks, sessions, results = {}, [], []
    for truck in scenario.trucks:
        moves = replay.moves[truck.id]
        own = find_sessions(scenario, start.trucks[truck.id], moves)
        battery = BatteryLevel(truck, start.trucks[truck.id], outages.broken[truck.id])
        battery.follow(
            scenario.yard, moves, own, end_s, live.readings.get(truck.id, {}), live.dead_chargers
        )
        faults += () if truck.id in milestones else battery.faults
        trucks[truck.id] = _figures(scenario.yard, truck, moves, battery)
        sessions += own
        results += [session_result(scenario, x, battery.gains[n]) for n, x in enumerate(own)]
    peak_kw, overloads = site_power(scenario.yard, sessions)
    if milestones:  # Nothing holds a person to a share of the power.
        _, overloads = site_power(scenario.yard, (x for x in sessions if x.truck not in milestones))
    faults += overloads

    formulas = FormulaJudge(scenario, replay.stands, visits_of(start.trailers, service), span)
    if scenario.spec is not None:
        faults += formulas.spec_faults(scenario.spec)
    breaches = list(formulas.breaches(rules_in_force(scenario, notes)))
    faults += (fault for _, fault in breaches)

    counted = service.results
    stops = (stop for mission in scenario.missions for stop in counted.get(mission.id, ()))
    over_s = span.until_s if span.until_s < inf else max(span.known_s, end_s)
    return Verdict(
        plan.status,
        end_s,
        tuple(sorted(faults, key=lambda fault: fault.time_s)),
        tuple(_as_of(stop, over_s) if span.is_excerpt else stop for stop in stops),
        tuple(mission.id for mission in scenario.missions if mission.id not in counted),
        trucks,
        {trailer.id: tuple(replay.stands.get(trailer.id, ())) for trailer in scenario.trailers},
        None if scenario.spec is None or span.is_excerpt else formulas.fraction(scenario.spec),
        tuple(sorted((breach for breach, _ in breaches), key=lambda breach: breach.from_s)),
        {name: tuple(changes) for name, changes in service.changes.items() if changes[-1][1]},
        tuple(sorted(results, key=lambda session: session.start_s)),
        peak_kw,
        priced=bool(scenario.tariff),
        shows_charging=bool(scenario.tariff or scenario.handling.plug_s or scenario.yard.power_kw),
        is_excerpt=span.is_excerpt,
        cancelled_stops=tuple(service.uncounted),
        measure=partial(measure, Evidence(scenario, notes, start, replay, service), span),
        by_milestones=tuple(milestones),
    )


def window_faults(
    scenario: Scenario,
    start: StartState,
    actions_by_truck: Mapping[str, Sequence[Action]],
    leaves_s: Mapping[str, float] | None = None,
) -> list[Fault]:
    """Judge actions from a state in mid-run by rules 1 to 6, whatever the size of the yard.

    Only the trucks and trailers of `start` exist. A truck stays where its last action ends, until
    any `leaves_s`, and its battery is judged up to that action. Missions, events, formulas and
    selectors are not read. Nor is `power_kw`, which the coordinator keeps as it releases charges.
    """
    replay = Replay(scenario, start, actions_by_truck, Live(departures=leaves_s or {}))
    faults = [*replay.faults, *traffic_faults(scenario.yard, replay)]
    for truck in scenario.trucks:
        if moves := replay.moves.get(truck.id):
            battery = BatteryLevel(truck, start.trucks[truck.id])
            sessions = find_sessions(scenario, start.trucks[truck.id], moves)
            battery.follow(scenario.yard, moves, sessions, moves[-1].action.end_s, {})
            faults += battery.faults
    return sorted(faults, key=lambda fault: fault.time_s)


def _as_of(stop: StopResult, time_s: float) -> StopResult:
    """The yard goes on after an excerpt, so a trailer that is early has not been served yet."""
    if stop.served_s is None or stop.served_s <= time_s:
        return stop
    return replace(stop, served_s=None, ends_s=None, node=None)


def _figures(
    yard: Yard, truck: Truck, moves: Sequence[TruckAction], battery: BatteryLevel
) -> TruckResult:
    metres = {False: 0.0, True: 0.0}
    for _, action, hauled in moves:
        if action.do is Do.DRIVE and (lane := yard.lane.get((action.source, action.target))):
            metres[hauled is not None] += lane.length_m
    curve = tuple((time_s, kwh / truck.battery_kwh) for time_s, kwh in battery.curve)
    return TruckResult(metres[False], metres[True], curve)
