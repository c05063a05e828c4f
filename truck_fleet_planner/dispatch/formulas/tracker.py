"""Follows the formulas of a run: what is left of each, and what they forbid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from truck_fleet_planner.core.snapshot import Clause, Snapshot, Step
from truck_fleet_planner.dispatch.formulas.shield import Change, Shield, Stands
from truck_fleet_planner.dispatch.state.missions import LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.views import MissionView, Phase
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
    atoms,
    parts_of,
    subformulas,
)
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.parser import MAX_DEPTH, MAX_LENGTH, format_formula, parse_formula
from truck_fleet_planner.mtl.progression import clauses, progress, thin
from truck_fleet_planner.mtl.signals import Stand, signal_of
from truck_fleet_planner.mtl.syntax import (
    FALSE,
    TOLERANCE_S,
    TRUE,
    depth,
    first_tick,
    in_seconds,
    last_tick,
    normal_form,
    validate_formula,
)
from truck_fleet_planner.mtl.ticks import contains, intersection

SPEC = "spec"
"""The id of the scenario's own formula."""

_MOST_ALIKE = 8
_MOST_PARTS = 2000


@dataclass
class _Clause:
    """A part of a formula that is kept even when another part is lost."""

    owner: str
    text: str
    left: Formula
    """What is left of it, in normal form, to be read at the tracker's tick."""


class FormulaTracker:
    """Progresses every formula tick by tick, reading the trailers' stands from the yard's state."""

    def __init__(self, state: YardState) -> None:
        self._state, network = state, state.network
        self._step_s = network.step_s
        self._shield = Shield(network.yard, network.step_s, network.hitch_s + network.unhitch_s)
        self.submitted: dict[str, Formula] = {}
        self.unsaved = False
        """Whether the tracker has changed, other than by passing ticks, since it was saved."""
        self._ended: dict[str, tuple[Phase, str]] = {}
        self._clauses: dict[str, _Clause] = {}
        self._stands: dict[str, list[Stand]] = {}
        """Where the trailers that the clauses name have stood, from the tracker's tick on."""
        self._tick = 0
        """The first tick whose instant is not over."""
        self._replan_tick = inf
        if state.scenario.spec is not None:
            self.add(SPEC, state.scenario.spec)

    def vet(self, name: str, formula: Formula) -> None:
        """Raise an `InputError` for a formula that names unknown things or is lost already."""
        try:
            validate_formula(formula, self._state.network.yard, self._state.missions.trailers)
            parse_formula(format_formula(formula))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if not contains(truth(normal_form(formula, self._step_s), self._could, lambda _: ()), 0):
            raise InputError(f"{name}: it cannot hold wherever the trailers stand")

    def add(self, name: str, formula: Formula) -> None:
        """Follow a formula from the first tick at or after now."""
        self.catch_up()
        self.submitted[name] = formula
        for number, part in enumerate(clauses(normal_form(formula, self._step_s)), 1):
            text = format_formula(in_seconds(part, self._step_s))
            self._clauses[f"{name}#{number}"] = _Clause(name, text, part)
        self._tidy()
        self.catch_up()

    def cancel(self, name: str) -> None:
        """Stop following a formula, or what is still kept of one that has failed."""
        self._ended.setdefault(name, (Phase.CANCELLED, ""))
        self._clauses = {key: each for key, each in self._clauses.items() if each.owner != name}
        self._tidy()

    def refuse(self, reasons: Mapping[str, str]) -> None:
        """Give up the clauses that a planner cannot honour, by their ids in its snapshot."""
        for key in self._clauses.keys() & reasons.keys():
            self._fail(key, f"is refused: {reasons[key]}")
            self._tidy()

    def catch_up(self) -> None:
        """Note where the trailers stand, and pass the ticks that are over."""
        state = self._state
        for name, stands in self._stands.items():
            self._observe(state.missions.trailers[name], stands)
        due = first_tick(state.now_s, self._step_s)
        while self._clauses and self._tick < due:
            count = len(self._clauses)
            for key, clause in list(self._clauses.items()):
                clause.left = self._progressed(clause.left)
                self._review(key, clause.left)
            self._tick += 1
            if len(self._clauses) < count:
                self._tidy()
        self._tick = max(self._tick, due)
        if self._tick >= self._replan_tick:
            self._replan_tick = inf
            state.note_change()
        for stands in self._stands.values():
            stands[:] = [each for each in stands if each.to_s >= self._zero_s - TOLERANCE_S]

    def brief(self, snapshot: Snapshot) -> Snapshot:
        """Add what is left of each clause to a snapshot."""
        # While there is work to do, look again halfway to the next deadline.
        self._replan_tick = self._tick + (
            max(1, self._next_edge // 2) if self.open else self._next_edge
        )
        tick = last_tick(snapshot.now_s, self._step_s) + 1
        signal = signal_of(self._stands, self._state.network.yard, self._step_s)
        told = {
            key: Clause(
                each.owner,
                each.text,
                each.left,
                self._tick,
                self._tick,
                {x: intersection(signal(x), ((self._tick, tick - 1),)) for x in atoms(each.left)},
            )
            for key, each in self._clauses.items()
        }
        return replace(snapshot, clauses=told, tick=tick)

    @property
    def open(self) -> list[str]:
        """The formulas that still need work: they would fail if nothing moved again."""
        signal = signal_of(self._ahead(), self._state.network.yard, self._step_s)
        needy = (c for c in self._clauses.values() if not contains(truth(c.left, signal), 0))
        return list(dict.fromkeys(clause.owner for clause in needy))

    @property
    def failed(self) -> bool:
        """Whether any formula was broken or refused."""
        return any(phase is Phase.FAILED for phase, _ in self._ended.values())

    @property
    def wake_s(self) -> float:
        """When an interval next opens or closes, or a replan is due."""
        due = min(self._tick + self._next_edge, self._replan_tick) if self._clauses else inf
        return due * self._step_s

    def outcome(self, name: str) -> Phase | None:
        """Return how a formula ended, or None if it has not."""
        return self._ended[name][0] if name in self._ended else None

    def view(self, name: str) -> MissionView:
        """Describe a formula as a mission with no stops."""
        if name in self._ended:
            return MissionView(name, self._ended[name][0], reason=self._ended[name][1])
        left = And(tuple(each.left for each in self._clauses.values() if each.owner == name))
        text = format_formula(in_seconds(left, self._step_s))
        return MissionView(name, Phase.WAITING, reason=f"still to hold: {text}")

    def shield(self, truck: LiveTruck, step: Step) -> tuple[float, str]:
        """Return from when a step may be released, and why not sooner."""
        if step.do is Do.DRIVE or step.trailer not in self._stands:
            return -inf, ""
        change = self._change(truck, step, truck.busy_until_s(self._state.now_s))
        held = f"{truck.id} may not {step.do} {step.trailer} yet"
        if clause := self._endangered(change):
            return self._retry_s, f"{held}: {clause}"
        # Only the plan knows of a formula's stays, and it has timed the hitch by them.
        if step.do is Do.HITCH and step.start_s > self._state.now_s and self._is_asked_for(step):
            return step.start_s, f"{held}: a formula has it stand at {step.source}"
        return -inf, ""

    def entry_s(self, trailer: str, node: str) -> float:
        """Return from when a trailer at the gate may enter."""
        change = Change(trailer, node, self._state.now_s - self._zero_s)
        return self._retry_s if trailer in self._stands and self._endangered(change) else -inf

    def save(self) -> dict[str, Any]:
        """Return the tracker's state as JSON values."""
        return {
            "tick": self._tick,
            "submitted": {name: format_formula(each) for name, each in self.submitted.items()},
            "ended": {name: [phase.value, why] for name, (phase, why) in self._ended.items()},
            "clauses": [
                [key, each.owner, each.text, format_formula(each.left)]
                for key, each in self._clauses.items()
            ],
            "stands": {
                name: [[node, a, None if b == inf else b] for node, a, b in stands]
                for name, stands in self._stands.items()
            },
        }

    def mark_saved(self) -> None:
        """Record that what `save` last returned is on disk."""
        self.unsaved = False

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go back to what `save` returned."""
        self._tick = saved["tick"]
        self.submitted = {name: parse_formula(text) for name, text in saved["submitted"].items()}
        self._ended = {name: (Phase(phase), why) for name, (phase, why) in saved["ended"].items()}
        self._clauses = {
            key: _Clause(owner, text, normal_form(parse_formula(left), 1))
            for key, owner, text, left in saved["clauses"]
        }
        self._stands = {
            name: [Stand(node, a, inf if b is None else b) for node, a, b in stands]
            for name, stands in saved["stands"].items()
        }

    @property
    def _next_edge(self) -> float:
        edges = (edge for each in self._clauses.values() for edge in _edges(each.left))
        return min(edges, default=inf)

    @property
    def _zero_s(self) -> float:
        return self._tick * self._step_s

    @property
    def _retry_s(self) -> float:
        """The instant just after the next tick, as a stand that ends at a tick counts there."""
        return first_tick(self._state.now_s, self._step_s) * self._step_s + 4 * TOLERANCE_S

    def _is_asked_for(self, hitch: Step) -> bool:
        """Return whether a clause may want the trailer where it is to be hitched."""
        places = self._state.network.yard.places
        parts = [part for each in self._clauses.values() for part in subformulas(each.left)]
        return any(
            atom.trailer == hitch.trailer
            and hitch.source in places[atom.place]
            and parts.count(atom) > parts.count(Not(atom))
            for atom in parts
            if isinstance(atom, At)
        )

    def _could(self, atom: At) -> tuple[tuple[float, float], ...]:
        return ((0, inf),) if self._state.network.stores_of(atom.place) else ()

    def _ahead(self) -> Stands:
        zero_s = self._zero_s
        return {
            name: [Stand(node, a - zero_s, b - zero_s) for node, a, b in stands]
            for name, stands in self._stands.items()
        }

    def _progressed(self, formula: Formula) -> Formula:
        places, time_s = self._state.network.yard.places, self._zero_s

        def stands_there(atom: At) -> bool:
            return any(
                from_s - TOLERANCE_S <= time_s <= to_s + TOLERANCE_S and node in places[atom.place]
                for node, from_s, to_s in self._stands[atom.trailer]
            )

        return thin(progress(formula, stands_there), _MOST_ALIKE)

    def _review(self, key: str, left: Formula) -> None:
        if left == TRUE:
            del self._clauses[key]
        elif left == FALSE:
            self._fail(key, f"is broken at {self._zero_s:g} s")
        elif _too_intricate(left):
            self._fail(key, "is refused: what is left of it is too intricate to follow")

    def _fail(self, key: str, fate: str) -> None:
        clause = self._clauses.pop(key)
        reason = f"{clause.text} {fate}"
        self._ended.setdefault(clause.owner, (Phase.FAILED, reason))
        journal = self._state.journal
        journal.note("failed_formulas", id=clause.owner, at_s=self._state.now_s, reason=reason)

    def _tidy(self) -> None:
        """Bring the rest up to date after clauses have come or gone."""
        for name in self.submitted.keys() - {each.owner for each in self._clauses.values()}:
            self._ended.setdefault(name, (Phase.DONE, ""))
        named = (atom.trailer for each in self._clauses.values() for atom in atoms(each.left))
        self._stands = {name: self._stands.get(name, []) for name in named}
        self._note_change()

    def _note_change(self) -> None:
        self.unsaved = True
        self._state.note_change()
        self._state.stir_all()

    def _observe(self, trailer: LiveTrailer, stands: list[Stand]) -> None:
        """Bring a trailer's stands up to date, with the times at which they really changed."""
        lifted_s = self._lifted_s(trailer)
        there = trailer.node is not None and not trailer.outside
        last = stands[-1] if stands and stands[-1].to_s == inf else None
        if last and there and lifted_s == inf and last[:2] == (trailer.node, trailer.since_s):
            return
        if last:
            stands[-1] = last._replace(to_s=min(lifted_s, self._state.now_s))
        if trailer.node is not None and there and lifted_s == inf:
            stands.append(Stand(trailer.node, trailer.since_s, inf))
        elif not last:
            return
        self._note_change()

    def _lifted_s(self, trailer: LiveTrailer) -> float:
        """Return when the hitch began or the trailer left; infinite if neither has happened."""
        state = self._state
        if trailer.gone:
            return trailer.free_s
        if trailer.truck:
            actions = reversed(state.journal.actions[trailer.truck])
            return next((each.start_s for each in actions if each.do is Do.HITCH), state.now_s)
        for truck in state.trucks.values() if state.missions.claimed(trailer) else ():
            if truck.begun_s is not None and (step := truck.active) and step.trailer == trailer.id:
                return truck.begun_s
        return inf

    def _change(self, truck: LiveTruck, step: Step, start_s: float) -> Change:
        trailer, start_s = step.trailer or "", start_s - self._zero_s
        if step.do is Do.HITCH:
            return Change(trailer, None, start_s)
        least_s = truck.least_s(step)
        return Change(trailer, step.target, start_s + least_s, slip_s=least_s)

    def _released(self) -> Iterator[Change]:
        now_s = self._state.now_s
        for truck in self._state.trucks.values():
            start_s = now_s if truck.begun_s is None else truck.begun_s
            for step in (ticket.step for ticket in truck.released):
                start_s = max(start_s, now_s - truck.least_s(step))
                if step.do is not Do.DRIVE and step.trailer in self._stands:
                    yield self._change(truck, step, start_s)
                start_s += truck.least_s(step)

    def _endangered(self, change: Change) -> str:
        state = self._state
        trailer = state.missions.states.get(change.trailer)
        goal = trailer.goals[0] if trailer and trailer.goals else None
        if goal and change.node in goal.nodes and goal.ready_s <= self._zero_s + change.at_s:
            change = change._replace(for_s=goal.stay_s)
        left = {key: each.left for key, each in self._clauses.items()}
        key = self._shield.endangered(left, self._ahead(), list(self._released()), change)
        return self._clauses[key].text if key else ""


def _too_intricate(formula: Formula) -> bool:
    """Whether it would be slow to progress, or could not be stored as text and read back."""
    size = sum(1 for _ in subformulas(formula))
    if size < MAX_DEPTH:
        return False
    too_long = len(format_formula(formula)) > MAX_LENGTH
    return size > _MOST_PARTS or depth(formula) > MAX_DEPTH or too_long


def _edges(formula: Formula) -> Iterator[float]:
    if isinstance(formula, Always | Eventually | Until):
        yield formula.from_s or formula.to_s + 1
    elif isinstance(formula, And | Or | Not):
        for part in parts_of(formula):
            yield from _edges(part)
    else:
        yield 1
