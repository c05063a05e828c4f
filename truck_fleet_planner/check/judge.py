"""Judges a plan, the record of a run, or a window of one, by the rules of the yard."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from math import inf

from truck_fleet_planner.check.battery import BatteryLevel
from truck_fleet_planner.check.charging import find_sessions, session_result, site_power
from truck_fleet_planner.check.events import Outages
from truck_fleet_planner.check.formulas import FormulaJudge
from truck_fleet_planner.check.live import Live, read_chosen, read_live, rules_in_force
from truck_fleet_planner.check.replay import (
    Replay,
    StartState,
    TrailerStart,
    TruckAction,
    TruckStart,
)
from truck_fleet_planner.check.selectors import SelectorJudge
from truck_fleet_planner.check.stops import StopService
from truck_fleet_planner.check.traffic import traffic_faults
from truck_fleet_planner.check.verdict import RUNS, Fault, Rule, TruckResult, Verdict, seconds
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Action, Do, Plan, Presence
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.mtl.signals import Visit
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

__all__ = ["StartState", "TrailerStart", "TruckStart", "check", "window_faults"]


def check(scenario: Scenario, plan: Plan) -> Verdict:
    """Judge a plan or the record of a run, and work out its figures."""
    rolling = plan.status in RUNS
    if not rolling:
        scenario = replace(scenario, events=())
    start, end_s = _start_of(scenario, plan), plan.end_s
    notes, chosen = plan.extra if rolling else {}, read_chosen(plan.extra)
    outages, live = Outages(scenario.events), read_live(notes)
    # A truck that broke down on a lane keeps the node that it came from.
    moving = {name: at_s for name, at_s in live.departures.items() if not outages.broken[name]}
    replay = Replay(scenario, start, plan.trucks, live._replace(departures=moving))
    service = StopService(scenario, replay.stands, rolling, live.given_up, chosen)
    faults = [*replay.faults, *traffic_faults(scenario.yard, replay), *service.faults]
    faults += outages.faults(chain.from_iterable(replay.moves.values()))
    faults += _gate_faults(scenario, plan, replay, service)
    selectors = SelectorJudge(scenario, replay, service)
    faults += [*selectors.handling_faults(), *selectors.truck_faults(rolling)]
    faults += selectors.choice_faults(chosen, start.trailers, live.attempts)

    trucks, sessions, results = {}, [], []
    for truck in scenario.trucks:
        moves = replay.moves[truck.id]
        own = find_sessions(scenario, start.trucks[truck.id], moves)
        battery = BatteryLevel(truck, start.trucks[truck.id], outages.broken[truck.id])
        battery.follow(scenario.yard, moves, own, end_s, live.readings.get(truck.id, {}))
        faults += battery.faults
        trucks[truck.id] = _figures(scenario.yard, truck, moves, battery)
        sessions += own
        results += [session_result(scenario, x, battery.gains[n]) for n, x in enumerate(own)]
    peak_kw, overloads = site_power(scenario.yard, sessions)
    faults += overloads

    formulas = FormulaJudge(scenario, replay.stands, _visits(start, service))
    if scenario.spec is not None:
        faults += formulas.spec_faults(scenario.spec)
    breaches = list(formulas.breaches(rules_in_force(scenario, notes)))
    faults += (fault for _, fault in breaches)

    counted = service.results
    return Verdict(
        plan.status,
        end_s,
        tuple(sorted(faults, key=lambda fault: fault.time_s)),
        tuple(stop for mission in scenario.missions for stop in counted.get(mission.id, ())),
        tuple(mission.id for mission in scenario.missions if mission.id not in counted),
        trucks,
        {trailer.id: tuple(replay.stands.get(trailer.id, ())) for trailer in scenario.trailers},
        None if scenario.spec is None else formulas.fraction(scenario.spec),
        tuple(sorted((breach for breach, _ in breaches), key=lambda breach: breach.from_s)),
        {name: tuple(changes) for name, changes in service.changes.items() if changes[-1][1]},
        tuple(sorted(results, key=lambda session: session.start_s)),
        peak_kw,
        priced=bool(scenario.tariff),
        shows_charging=bool(scenario.tariff or scenario.handling.plug_s or scenario.yard.power_kw),
    )


def window_faults(
    scenario: Scenario, start: StartState, actions_by_truck: Mapping[str, Sequence[Action]]
) -> list[Fault]:
    """Judge actions from a state in mid-run by rules 1 to 6, whatever the size of the yard.

    Only the trucks and trailers of `start` exist. A truck stays where its last action ends, and
    its battery is judged up to then. Missions, events, formulas and selectors are not read.
    Nor is the yard's `power_kw`, which the coordinator keeps as it releases charges.
    """
    replay = Replay(scenario, start, actions_by_truck, Live())
    faults = [*replay.faults, *traffic_faults(scenario.yard, replay)]
    for truck in scenario.trucks:
        if moves := replay.moves.get(truck.id):
            battery = BatteryLevel(truck, start.trucks[truck.id])
            sessions = find_sessions(scenario, start.trucks[truck.id], moves)
            battery.follow(scenario.yard, moves, sessions, moves[-1].action.end_s, {})
            faults += battery.faults
    return sorted(faults, key=lambda fault: fault.time_s)


def _start_of(scenario: Scenario, plan: Plan) -> StartState:
    trucks = {
        truck.id: TruckStart(truck.at, 0.0, None, truck.soc * truck.battery_kwh, 0.0)
        for truck in scenario.trucks
    }
    trailers = {}
    for trailer in scenario.trailers:
        gate = plan.trailers.get(trailer.id, Presence())
        enters_s = 0.0 if trailer.arrives_s is None else gate.enters_s
        if enters_s is not None:
            trailers[trailer.id] = TrailerStart(trailer.at, enters_s, gate.leaves_s)
    return StartState(trucks, trailers)


def _gate_faults(
    scenario: Scenario, plan: Plan, replay: Replay, service: StopService
) -> Iterator[Fault]:
    known = {trailer.id: trailer for trailer in scenario.trailers}
    for name, gate in plan.trailers.items():
        if (trailer := known.get(name)) is None:
            yield Fault(Rule.FORM, (name,), (), 0.0, f"unknown trailer {name!r}")
            continue
        if gate.enters_s is not None:
            if trailer.arrives_s is None and abs(gate.enters_s) > TOLERANCE_S:
                message = f"{name} enters, but is there from the start"
                yield Fault(Rule.GATE, (name,), (trailer.at,), gate.enters_s, message)
            elif gate.enters_s < (arrives_s := trailer.arrives_s or 0.0) - TOLERANCE_S:
                message = f"{name} enters before it arrives at {seconds(arrives_s)}"
                yield Fault(Rule.GATE, (name,), (trailer.at,), gate.enters_s, message)
        if gate.leaves_s is not None:
            node = stands[-1].node if (stands := replay.stands.get(name)) else trailer.at
            if not service.may_leave(name, node, gate.leaves_s):
                message = f"{name} leaves, but no finished mission lets it leave from there"
                yield Fault(Rule.GATE, (name,), (node,), gate.leaves_s, message)


def _visits(start: StartState, service: StopService) -> dict[str, list[Visit]]:
    return {
        name: [
            Visit(
                [
                    (max(from_s, since_s), attributes)
                    for from_s, attributes in service.changes[name]
                ],
                inf if leaves_s is None else leaves_s,
            )
        ]
        for name, (_, since_s, leaves_s) in start.trailers.items()
    }


def _figures(
    yard: Yard, truck: Truck, moves: Sequence[TruckAction], battery: BatteryLevel
) -> TruckResult:
    metres = {False: 0.0, True: 0.0}
    for _, action, hauled in moves:
        if action.do is Do.DRIVE and (lane := yard.lane.get((action.source, action.target))):
            metres[hauled is not None] += lane.length_m
    curve = tuple((time_s, kwh / truck.battery_kwh) for time_s, kwh in battery.curve)
    return TruckResult(metres[False], metres[True], curve)
