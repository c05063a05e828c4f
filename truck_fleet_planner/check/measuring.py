"""Works out the manager's figures from a scenario and its record."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import fsum, inf, isfinite

from truck_fleet_planner.check.figures import DoorUse, Figures, TruckUse
from truck_fleet_planner.check.history import Evidence, RunHistory
from truck_fleet_planner.check.people import off_duty
from truck_fleet_planner.check.periods import Periods
from truck_fleet_planner.check.span import Span
from truck_fleet_planner.check.verdict import Verdict
from truck_fleet_planner.check.waits import WaitSplitter
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.mtl.signals import Stand


def measure(record: Evidence, span: Span, verdict: Verdict) -> Figures:
    """Return the figures of the time that a record covers."""
    history = RunHistory(record)
    last_s = max(filter(isfinite, (span.from_s, verdict.end_s, span.known_s)))
    from_s, until_s = span.from_s, max(span.from_s, span.until_s) if span.until_s < inf else last_s
    moves = Counter(x.truck for hauls in history.hauls.values() for x in hauls if x.to_s < inf)
    kwh: dict[str, float] = defaultdict(float)
    for session in verdict.sessions:
        kwh[session.truck] += session.kwh
    scenario, measured = record.scenario, Periods([(from_s, until_s)])
    off = {x.id: measured & off_duty(scenario, x, from_s, until_s) for x in scenario.trucks}
    trucks = (
        TruckUse(name, moves[name], x.loaded_m, x.empty_m, kwh[name], off[name].total_s)
        for name, x in verdict.trucks.items()
    )
    split = WaitSplitter(history, from_s, until_s, off).split
    return Figures(
        from_s,
        until_s,
        tuple(trucks),
        tuple(_doors(history, from_s, until_s)),
        tuple(_dwells_s(history, span)),
        tuple(map(split, verdict.stops)),
        verdict.peak_kw,
        verdict.energy_cost if verdict.priced else None,
        tuple(map(split, verdict.cancelled_stops)),
        tuple(_on_site_s(history, span)),
    )


def _doors(history: RunHistory, from_s: float, until_s: float) -> Iterator[DoorUse]:
    stands: dict[str, list[Stand]] = defaultdict(list)
    for each in history.replay.stands.values():
        for stand in each:
            stands[stand.node].append(stand)
    for door in (node for node in history.scenario.yard.nodes if node.kind is Kind.DOCK):
        here, room_s = stands[door.id], door.capacity * (until_s - from_s)
        used_s = fsum(max(0.0, min(x.to_s, until_s) - max(x.from_s, from_s)) for x in here)
        # How long a trailer had stood there before time 0 is not known.
        turns_s = tuple(x.to_s - x.from_s for x in here if x.from_s > 0 and x.to_s < inf)
        yield DoorUse(door.id, used_s / room_s if room_s else 0.0, turns_s)


def _dwells_s(history: RunHistory, span: Span) -> Iterator[float]:
    for trailer in history.scenario.trailers:
        for visit, (enters_s, leaves_s) in enumerate(history.visits(trailer.id)):
            if visit == 0 and trailer.id in span.entered_s:
                enters_s = span.entered_s[trailer.id]
            elif visit == 0 and (trailer.arrives_s is None or enters_s < span.from_s):
                continue
            if leaves_s < inf:
                yield leaves_s - enters_s


def _on_site_s(history: RunHistory, span: Span) -> Iterator[float]:
    """A road truck's wait at the gate counts too, as its carrier charges for that."""
    for trailer in (each for each in history.scenario.trailers if each.self_driven):
        first_s = span.entered_s.get(trailer.id, trailer.arrives_s)
        arrivals_s, left_s = [first_s, *(each.arrives_s for each in trailer.returns)], 0.0
        for arrives_s, (_, leaves_s) in zip(arrivals_s, history.visits(trailer.id), strict=False):
            if arrives_s is not None and leaves_s < inf:
                yield leaves_s - max(arrives_s, left_s)
            left_s = leaves_s
