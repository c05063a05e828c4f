"""Charging sessions, the power that they draw together, and what their energy costs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import fsum, inf
from typing import NamedTuple

from truck_fleet_planner.check.replay import TOLERANCE_KW, TruckAction, TruckStart
from truck_fleet_planner.check.verdict import Fault, Rule, SessionResult
from truck_fleet_planner.model.plan import SESSION_GAP_S, Action, Do
from truck_fleet_planner.model.scenario import Scenario, Tariff
from truck_fleet_planner.model.yard import Kind, Yard
from truck_fleet_planner.mtl.syntax import TOLERANCE_S


class Draw(NamedTuple):
    """A steady power over some time."""

    from_s: float
    to_s: float
    kw: float


class SeenSession(NamedTuple):
    """One truck's run of charges at one node."""

    truck: str
    node: str
    plugged_s: float
    """When its plug time is over, if it lasts that long."""
    charges: list[Action]

    def draws(self, yard: Yard) -> Iterator[Draw]:
        """Yield the part of each charge that is past the plug time."""
        for charge in self.charges:
            if (from_s := max(charge.start_s, self.plugged_s)) < charge.end_s:
                yield Draw(from_s, charge.end_s, kw_of(yard, charge))


def kw_of(yard: Yard, charge: Action) -> float:
    """Return the power of a charge. One that its charger cannot give counts as the charger's."""
    most_kw = yard.node[charge.target].charge_kw
    return charge.kw if charge.kw is not None and 0 <= charge.kw < most_kw else most_kw


def find_sessions(
    scenario: Scenario, start: TruckStart, moves: Iterable[TruckAction]
) -> list[SeenSession]:
    """Group one truck's charges into sessions."""
    sessions: list[SeenSession] = []
    node, ended_s = None if start.plugging_s is None else start.node, start.since_s
    for truck, action, _ in moves:
        if action.do is not Do.CHARGE or scenario.yard.node[action.target].kind is not Kind.CHARGER:
            node = None
            continue
        if action.target != node or action.start_s - ended_s >= SESSION_GAP_S - TOLERANCE_S:
            plugged_s = action.start_s + scenario.handling.plug_s
            sessions.append(SeenSession(truck, action.target, plugged_s, []))
        elif not sessions:
            plugged_s = start.since_s + (start.plugging_s or 0.0)
            sessions.append(SeenSession(truck, action.target, plugged_s, []))
        sessions[-1].charges.append(action)
        node, ended_s = action.target, action.end_s
    return sessions


def site_power(yard: Yard, sessions: Iterable[SeenSession]) -> tuple[float, list[Fault]]:
    """Return the most that the chargers draw together, and a fault for each spell over the limit.

    A charge may take up its power at the very instant at which another ends.
    """
    draws = [(each, draw) for each in sessions for draw in each.draws(yard)]
    turns = sorted(
        (time_s, begins, index)
        for index, (_, draw) in enumerate(draws)
        if draw.from_s < draw.to_s - TOLERANCE_S
        for time_s, begins in ((draw.from_s, True), (draw.to_s - TOLERANCE_S, False))
    )
    limit_kw = inf if yard.power_kw is None else yard.power_kw
    drawing: dict[int, float] = {}
    peak_kw, faults, was_over = 0.0, [], False
    for (time_s, begins, index), (next_s, *_) in pairwise([*turns, (inf, False, 0)]):
        if begins:
            drawing[index] = draws[index][1].kw
        else:
            del drawing[index]
        if next_s - time_s <= 2 * TOLERANCE_S and not begins:
            continue
        total_kw = fsum(drawing.values())
        peak_kw, is_over = max(peak_kw, total_kw), total_kw > limit_kw + TOLERANCE_KW
        if is_over and not was_over:
            who = tuple(dict.fromkeys(draws[each][0].truck for each in drawing))
            message = f"charging {', '.join(who)} takes {total_kw:g} kW, over {limit_kw:g} kW"
            faults.append(Fault(Rule.POWER, who, (draws[index][0].node,), time_s, message))
        was_over = is_over
    return peak_kw, faults


def session_result(
    scenario: Scenario, session: SeenSession, gains: Iterable[Draw]
) -> SessionResult:
    """Work out a session's figures from the times at which energy entered the battery."""
    gains = list(gains)
    return SessionResult(
        session.truck,
        session.node,
        session.charges[0].start_s,
        session.charges[-1].end_s,
        kwh=fsum(kw * (to_s - from_s) / 3600 for from_s, to_s, kw in gains),
        peak_kw=max((draw.kw for draw in session.draws(scenario.yard)), default=0.0),
        cost=fsum(_cost(scenario.tariff, gain) for gain in gains),
    )


def _cost(tariff: Sequence[Tariff], gain: Draw) -> float:
    ends_s = [*(each.from_s for each in tariff[1:]), inf]
    return fsum(
        each.per_kwh * gain.kw * overlap_s / 3600
        for each, end_s in zip(tariff, ends_s, strict=False)
        if (overlap_s := min(end_s, gain.to_s) - max(each.from_s, gain.from_s)) > 0
    )
