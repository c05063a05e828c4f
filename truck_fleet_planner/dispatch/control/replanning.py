"""Decides when to plan, tells the planner the state, and takes its answer if that still fits."""

from collections import Counter
from collections.abc import Mapping
from math import inf

from truck_fleet_planner.core.reasons import Reason
from truck_fleet_planner.core.snapshot import Purpose, Schedule, Snapshot, Step
from truck_fleet_planner.dispatch.control.releases import Releases, by_order
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.locks import Ticket
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.model.plan import Do

_BIG_FLEET = 10
"""From this many trucks on, changes are gathered for one replan a tick."""
_REPLANS_AT_ONCE = 10
_LONGEST_PROMISE = 4
"""How many times longer than its setting a promise may grow when solves are slow."""
_LONGEST_BACKOFF_TICKS = 32
_FALLBACKS_SHOWN = 20


class Replanning:
    """Conducts the exchanges with a planner, one at a time."""

    def __init__(self, state: YardState, releases: Releases, formulas: FormulaTracker) -> None:
        self._state, self._releases, self._formulas = state, releases, formulas
        self.waits: Mapping[str, Reason] = {}
        self.unserved_calls: Mapping[str, Reason] = {}
        self.next_jobs: Mapping[str, Purpose] = {}
        self.failure = ""
        """Why the last replan gave no plan."""
        self.replans = self.cut_short = 0
        self.last_replan_s = 0.0
        self.fallbacks: Counter[str] = Counter()
        """How often each of the latest causes has come up."""
        self._asked_s = -inf
        self._answered_in_s = 0.0
        self._at_once = 0
        self._backoff_ticks = 1
        self._again_s, self._reviews = inf, False
        self._not_before_s = -inf

    @property
    def busy(self) -> bool:
        """Whether a snapshot is still waiting for its answer."""
        return self._releases.promised is not None

    @property
    def due_s(self) -> float:
        """When the next replan is wanted."""
        if self.busy or self._state.paused:
            return inf
        at_once = self._state.changed or (self._state.progressed and not self._reviews)
        return max(self._not_before_s, self._state.now_s if at_once else self._again_s)

    def snapshot(self) -> Snapshot:
        """Describe the yard, and release nothing but what is committed until the answer comes."""
        if self.busy:
            raise PlannerError("the last snapshot has not been answered")
        state, now_s = self._state, self._state.now_s
        self._at_once = self._at_once + 1 if now_s == self._asked_s else 1
        if len(state.network.trucks) >= _BIG_FLEET or self._at_once >= _REPLANS_AT_ONCE:
            self._not_before_s = now_s + state.network.step_s
        self._asked_s = now_s
        state.mark_planned()
        waiting = self._releases.waiting()
        promised = self._releases.promise(waiting, self._promise_s())
        snapshot = Snapshot(
            now_s,
            {name: truck.state(now_s) for name, truck in state.trucks.items()},
            dict(state.missions.states),
            committed=tuple(map(self._as_it_runs, sorted(promised, key=by_order))),
            planned=tuple([ticket.step for ticket in waiting if ticket not in promised]),
            closed_lanes=frozenset(state.closed_lanes),
            held_doors=frozenset(state.held_doors),
            blocked_nodes=state.blocked_nodes,
            calls=state.calls.waiting(),
            dead_chargers=self._releases.chargers.avoided,
        )
        return self._formulas.brief(snapshot)

    def adopt(self, schedule: Schedule, wall_s: float) -> bool:
        """Follow a schedule, unless the yard has changed so that it no longer fits. Say which."""
        state, adopted = self._state, False
        promised = self._answered(wall_s)
        self._formulas.hear_planner(schedule)
        self.cut_short += schedule.cut_short
        fallbacks = [schedule.fallback] if schedule.fallback else []
        if outdated := self._releases.voided or self._names_absent_trailer(schedule):
            state.note_change()
        elif truck := self._first_misfit(schedule, promised):
            fallbacks.append(self._keep_last_plan(f"the plan does not start where {truck} will be"))
        else:
            self._releases.adopt(schedule.steps, keep=promised)
            self._releases.planned_s = self._asked_s
            self.waits, self.failure, self._backoff_ticks = schedule.waits, "", 1
            self.unserved_calls = schedule.unserved_calls
            self._reviews, self.next_jobs, adopted = schedule.reviews, schedule.next_jobs, True
            later = schedule.replan_at_s > self._asked_s
            self._again_s = schedule.replan_at_s if later else self._asked_s + state.network.step_s
        flags = {"cut_short": schedule.cut_short or None, "outdated": outdated or None}
        self._note(fallbacks, model=schedule.model, **flags)
        return adopted

    def fail(self, reason: str, wall_s: float) -> None:
        """Go on with the last plan, and ask again soon."""
        self._answered(wall_s)
        self._note([self._keep_last_plan(reason)])

    def _note(self, fallbacks: list[str], **details: object) -> None:
        journal, counts = self._state.journal, self.fallbacks
        journal.note("replans", wall_s=self.last_replan_s, fallbacks=fallbacks or None, **details)
        for cause in fallbacks:
            counts[cause] = counts.pop(cause, 0) + 1
        while len(counts) > _FALLBACKS_SHOWN:
            del counts[next(iter(counts))]

    def _promise_s(self) -> float:
        settings = self._state.settings
        if not settings.promise_s:
            return 0.0
        expected_s = min(2 * self._answered_in_s, _LONGEST_PROMISE * settings.promise_s)
        return settings.look_ahead_s + max(settings.promise_s, expected_s)

    def _as_it_runs(self, ticket: Ticket) -> Step:
        step, truck = ticket.step, self._state.trucks[ticket.step.truck]
        if truck.begun_s is None or truck.released[0] is not ticket:
            return step
        end_s = truck.begun_s + (step.end_s - step.start_s)
        return step._replace(start_s=truck.begun_s, end_s=end_s)

    def _answered(self, wall_s: float) -> set[Ticket]:
        promised, self._releases.promised = self._releases.promised, None
        if promised is None:
            raise PlannerError("no snapshot is waiting for an answer")
        self.replans, self.last_replan_s = self.replans + 1, wall_s
        self._answered_in_s = self._state.now_s - self._asked_s
        self._state.stir_all()
        return promised

    def _keep_last_plan(self, reason: str) -> str:
        self.failure, self._reviews = reason, False
        self._again_s = self._state.now_s + self._backoff_ticks * self._state.network.step_s
        self._backoff_ticks = min(2 * self._backoff_ticks, _LONGEST_BACKOFF_TICKS)
        return f"kept the last plan: {reason}"

    def _names_absent_trailer(self, schedule: Schedule) -> bool:
        present = self._state.missions.states
        return any(step.do is Do.HITCH and step.trailer not in present for step in schedule.steps)

    def _first_misfit(self, schedule: Schedule, promised: set[Ticket]) -> str:
        firsts = {step.truck: step for step in reversed(schedule.steps)}
        for name, step in firsts.items():
            truck = self._state.trucks[name]
            node, trailer = truck.node, truck.trailer
            for ticket in (*truck.released, *truck.planned):
                if ticket not in promised:
                    break
                last = ticket.step
                node, trailer = last.target, None if last.do is Do.UNHITCH else last.trailer
            if (node, trailer) != (step.source, None if step.do is Do.HITCH else step.trailer):
                return name
        return ""
