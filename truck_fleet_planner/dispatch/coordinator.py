"""The coordinator itself: reports and commands go in, routes and explanations come out."""

from collections.abc import Sequence
from itertools import groupby
from math import inf, isfinite

from truck_fleet_planner.core.snapshot import Schedule, Snapshot
from truck_fleet_planner.dispatch.commands import Code, Command, EditYard, Reply
from truck_fleet_planner.dispatch.control.command_handler import CommandHandler
from truck_fleet_planner.dispatch.control.corrections import Corrections
from truck_fleet_planner.dispatch.control.edits import as_layout
from truck_fleet_planner.dispatch.control.gate import Gate
from truck_fleet_planner.dispatch.control.people.people import People
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.replanning import Replanning
from truck_fleet_planner.dispatch.control.truck_reports import TruckReports
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status import diagnostics as monitoring
from truck_fleet_planner.dispatch.status.alarms import alarms
from truck_fleet_planner.dispatch.status.missions import MissionStatus
from truck_fleet_planner.dispatch.status.rule_waits import RuleWaits
from truck_fleet_planner.dispatch.status.stall import StallWatch
from truck_fleet_planner.dispatch.storage.database import Store, StoreError
from truck_fleet_planner.dispatch.storage.export import final_run, start_of
from truck_fleet_planner.dispatch.storage.intake import SEND_AGAIN, Intake
from truck_fleet_planner.dispatch.storage.layouts import LAYOUTS_KEPT, layout_digest, stored_layout
from truck_fleet_planner.dispatch.storage.persistence import Persistence
from truck_fleet_planner.dispatch.storage.restoring import Restorer
from truck_fleet_planner.dispatch.views import (
    Alarm,
    Diagnostic,
    MissionView,
    RuleView,
    YardView,
)
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.layout import differences
from truck_fleet_planner.model.plan import Do, Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.protocol.messages import Route, TruckStatus

_BATCH = 1000


class Coordinator:
    """Runs a yard by releasing a plan's steps in order. It is told the time and reads no clock.

    It starts from the scenario's trucks, standing trailers, `spec` and rules, or from a store that
    holds an earlier run. Missions, arrivals and events come as commands. It is not thread-safe.
    """

    def __init__(
        self, scenario: Scenario, settings: Settings | None = None, store: Store | None = None
    ) -> None:
        self._settings, self._durable, self._store = (
            settings or Settings(),
            bool(store),
            store or Store(""),
        )
        self._sent: dict[str, Route] = {}
        self.notice = ""
        """What the start did about a scenario that differs from the stored layout."""
        stored = stored_layout(self._store, scenario)
        is_edited = stored is not scenario and bool(differences(stored, scenario))
        self._assemble(stored if is_edited else scenario)
        if is_edited:
            self._start_on(scenario)
        self._persistence.save(everything=True)
        self.resumed_s = self._state.now_s
        """The last time in the store. The clock must go on from here or later."""

    # What comes in

    def command(self, command: Command, now_s: float) -> Reply:
        """Carry out a command, which is on disk by then if there is a store, or refuse it."""
        return self.commands([command], now_s)[0]

    def commands(self, group: Sequence[Command], now_s: float) -> list[Reply]:
        """Carry out or refuse commands in order, waiting for the disk no longer than for one."""
        self._catch_up(now_s)
        replies: list[Reply] = []
        for is_edit, run in groupby(group, lambda command: isinstance(command, EditYard)):
            commands = list(run)
            edits = (self._edit(x) for x in commands if isinstance(x, EditYard))
            replies += edits if is_edit else self._intake.take(commands)
        self._follow_stays()
        return replies

    def hear_status(self, truck: str, status: TruckStatus, now_s: float) -> None:
        """Take a truck's progress on its route."""
        self._tell_time(now_s)
        self._reports.hear_status(self._state.trucks[truck], status)
        self._follow_stays()

    def hear_pose(self, truck: str, pose: Pose, now_s: float) -> None:
        """Take a truck's pose."""
        self._tell_time(now_s)
        live = self._state.trucks[truck]
        self._reports.hear_pose(live, pose)
        if live.by_phone and live.pose is pose:
            self._people.sightings.hear(live, pose)

    def hear_battery(self, truck: str, percentage: float, stamp_s: float, now_s: float) -> None:
        """Take a truck's state of charge, from 0 to 1 or from 0 to 100."""
        self._tell_time(now_s)
        self._reports.hear_battery(self._state.trucks[truck], percentage, stamp_s)

    # What goes out

    def advance(self, now_s: float) -> dict[str, Route]:
        """Release what can be, and return the routes that changed.

        With a store that cannot be written it raises `StoreError`, and holds the routes back.
        """
        self._catch_up(now_s)
        state = self._state
        self._releases.release()
        while self._people.advance():
            self._catch_up(now_s)
            self._releases.release()
        for truck in state.touched.values():
            truck.revise_route(state.now_s, state.settings.preview)
        self._save()
        routes = {
            name: truck.route
            for name, truck in state.touched.items()
            if truck.route and truck.route is not self._sent.get(name)
        }
        state.touched.clear()
        self._sent |= routes
        return routes

    def route(self, truck: str) -> Route | None:
        """Return the last route that `advance` gave for a truck."""
        return self._sent.get(truck)

    @property
    def wake_s(self) -> float:
        """When `advance` or `wants_plan` next has something to do if nothing comes in."""
        state = self._state
        if state.locks.stirred or state.touched or state.missions.news:
            return state.now_s
        return min(self._own_wake_s, self._reports.wake_s)

    # Planning

    def wants_plan(self, now_s: float) -> bool:
        """Return whether to take a snapshot now."""
        self._catch_up(now_s)
        return self._replanning.due_s <= self._state.now_s

    def take_snapshot(self, now_s: float) -> Snapshot:
        """Describe the yard to a planner. Answer with either `adopt` or `planning_failed`."""
        self._catch_up(now_s)
        return self._people.brief(self._corrections.brief(self._replanning.snapshot()))

    def adopt(self, schedule: Schedule, now_s: float, wall_s: float) -> None:
        """Follow the schedule made from the last snapshot, which took `wall_s` to make."""
        self._tell_time(now_s)
        if self._replanning.adopt(schedule, wall_s):
            self._people.follow_plan()
        self._rule_waits.note()
        if not schedule.steps and not self._moving:
            self._commands.fail_impossible()

    def planning_failed(self, reason: str, now_s: float, wall_s: float) -> None:
        """Let the trucks go on with their last plan."""
        self._tell_time(now_s)
        self._replanning.fail(reason, wall_s)

    # What can be seen

    @property
    def scenario(self) -> Scenario:
        """The scenario whose layout is in force. After an edit, no snapshot waits for an answer."""
        return self._state.scenario

    def missions(self, now_s: float) -> list[MissionView]:
        """Describe the open missions and formulas, and the last thousand that ended."""
        self._tell_time(now_s)
        missions = self._state.missions
        views = self._mission_status.views((*missions.ended, *missions.open.values()))
        return views + [self._submitted.view(name) for name in self._submitted.by_id]

    def mission(self, name: str, now_s: float) -> MissionView | None:
        """Describe one mission or formula, however long ago it ended."""
        self._tell_time(now_s)
        if name in self._submitted.by_id:
            return self._submitted.view(name)
        mission = self._state.missions.by_id.get(name)
        return self._mission_status.views([mission])[0] if mission else None

    def rules(self, now_s: float) -> list[RuleView]:
        """Describe the standing rules."""
        self._tell_time(now_s)
        return self._formulas.rules.views()

    def alarms(self, now_s: float) -> list[Alarm]:
        """List what needs a person. Standing still is no fault while it is someone else's turn."""
        state, stall = self._state, self.stall(now_s)
        stall = "" if stall and (state.paused or self._stall.awaits_others()) else stall
        chargers, failure = self._releases.chargers, self._replanning.failure
        return alarms(state, chargers, self._formulas, stall, failure)

    def diagnostics(self, now_s: float) -> list[Diagnostic]:
        """Judge the work as a whole, the planner, any rules, each truck and any dead charger."""
        found, reasons = self.alarms(now_s), self._mission_status.reasons()
        return monitoring.diagnostics(self._state, found, reasons, self._replanning, self._formulas)

    def view(self) -> YardView:
        """Return where every truck and trailer is, and what is closed."""
        return monitoring.yard_view(self._state, self._releases, self._replanning)

    @property
    def missions_ended(self) -> int:
        """How many missions are done, cancelled or failed."""
        return self._state.missions.accepted - len(self._state.missions.open)

    @property
    def has_work(self) -> bool:
        """Whether a mission, formula or rule needs work, or a trailer is still to be put down."""
        if self._state.missions.open or self._formulas.has_work:
            return True
        return any(
            truck.trailer or (truck.active and truck.active.trailer)
            for truck in self._state.trucks.values()
        )

    @property
    def settled(self) -> bool:
        """Whether there is no work and every truck stands still, though it may be charging."""
        released = (ticket for each in self._state.trucks.values() for ticket in each.released)
        return not self.has_work and all(ticket.step.do is Do.CHARGE for ticket in released)

    def stall(self, now_s: float) -> str:
        """Say why the work is making no progress; empty if it is."""
        self._tell_time(now_s)
        if self._stall.awaits_return():
            return ""
        if (interval_s := self._submitted.wake_s) < inf:
            self._stall.excuse(interval_s)
        # A rule may make work wait for as long as it looks ahead.
        if horizon_s := self._formulas.rules.horizon_s:
            state = self._state
            self._stall.excuse(max(state.missions.progress_s, state.disturbed_s) + horizon_s)
        if quiet_s := self._stall.quiet_s():
            verdict = f"nothing has been achieved for {quiet_s:.0f} s"
        elif self._own_wake_s == inf and not (self._replanning.busy or self._working):
            verdict = "nothing can move"
        elif self._stall.is_lull() and self._mission_status.all_barred():
            verdict = "no mission can go on"
        else:
            return ""
        return f"{verdict}: {self._mission_status.open_work()}" if self.has_work else ""

    def flush(self, now_s: float) -> Store:
        """Return the store, once it has all that an export up to now needs."""
        self._catch_up(now_s)
        self._formulas.catch_up(everything=True)
        self._persistence.save(planning=self._replanning.busy, everything=True)
        return self._store

    def record(self, now_s: float) -> Plan:
        """Return what has been done under the layout in force."""
        return final_run(self.flush(now_s), self._state.scenario).record

    def as_run(self) -> Scenario:
        """Return the scenario that `record` is to be checked against after live changes."""
        return final_run(self.flush(self._state.now_s), self._state.scenario).scenario

    def _assemble(self, scenario: Scenario, edited: YardState | None = None) -> None:
        """Make every part for a layout, and fill them from the store."""
        self._state = state = YardState(scenario, self._settings)
        state.start = start_of(self._store, scenario)
        self._formulas = formulas = FormulaTracker(state)
        self._submitted = formulas.submitted
        self._releases = releases = Releases(state, formulas.shield)
        self._gate = gate = Gate(state, releases, formulas)
        self._corrections = corrections = Corrections(state, releases)
        self._reports = TruckReports(state, releases)
        self._people = people = People(state, releases, self._reports, corrections)
        self._commands = CommandHandler(state, releases, gate, formulas, corrections, people)
        self._replanning = Replanning(state, releases, formulas)
        self._mission_status = MissionStatus(state, releases, self._replanning, formulas)
        self._rule_waits = RuleWaits(state, self._replanning, formulas)
        self._stall = StallWatch(state)
        inbox = Restorer(self._store, state, releases, gate, formulas).restore(edited)
        self._persistence = Persistence(self._store, state, formulas)
        self._intake = Intake(state, self._commands, self._persistence, self._save)
        self._intake.resume(inbox)

    def _start_on(self, scenario: Scenario) -> None:
        """Take an edited file as an edit, unless it is one that a live edit has replaced."""
        name = self._store.name
        if layout_digest(scenario) in self._state.replaced_layouts:
            self.notice = (
                f"{name} holds a live edit that the scenario lacks, and that stays in force"
            )
            return
        reply = self._intake.vet(EditYard(scenario))
        if not reply.accepted:
            raise InputError(f"{name}: the edited scenario is refused:\n{reply.reason}")
        if reply.code is Code.DONE:
            self.notice = f"the scenario has been edited:\n{reply.reason}"
            self._switch(scenario, reply)
            self._state.replaced_layouts = []

    def _edit(self, edit: EditYard) -> Reply:
        old = self._state
        try:
            self._persistence.save(planning=self._replanning.busy, everything=True)
            reply = self._intake.vet(edit)
            if reply.code is Code.DONE and not edit.dry_run:
                self._switch(edit.scenario, reply, edit.actor)
                digests = [*old.replaced_layouts[1 - LAYOUTS_KEPT :], layout_digest(old.scenario)]
                current = layout_digest(self.scenario)
                self._state.replaced_layouts = [each for each in digests if each != current]
                self._intake.use_key(edit)
                self._persistence.save(everything=True)
        except StoreError as error:
            doubt = "the edit is in force but not stored yet, so " * (self._state is not old)
            return Reply(False, f"{error}; {doubt}{SEND_AGAIN}", Code.UNAVAILABLE)
        return reply

    def _switch(self, scenario: Scenario, reply: Reply, actor: str = "") -> None:
        """Go on under another layout, from the state as it is stored."""
        old, parts = self._state, dict(vars(self))
        self._formulas.catch_up(everything=True)
        self._persistence.save(planning=self._replanning.busy, everything=True)
        try:
            self._assemble(as_layout(old, self._formulas, scenario), old)
        except StoreError:
            vars(self).update(parts)
            raise
        self._sent = {name: x for name, x in self._sent.items() if name in self._state.trucks}
        changes = reply.reason.splitlines()
        self._state.journal.note("edits", at_s=old.now_s, changes=changes, by=actor or None)
        self._state.locks.assume_just_freed(old.now_s)
        self._reports.watch()

    def _save(self) -> None:
        """Save. With no store of the caller's nothing need survive, so that is done in batches."""
        if self._durable or len(self._state.journal.unsaved) > _BATCH:
            self._persistence.save(planning=self._replanning.busy, everything=not self._durable)
            self._persistence.apply_retention()

    def _tell_time(self, now_s: float) -> None:
        if now_s > self._state.now_s and isfinite(now_s):
            self._state.now_s = now_s

    def _follow_stays(self) -> None:
        self._state.missions.catch_up(self._state.now_s)
        self._state.calls.bind_standing(self._state.now_s)
        self._formulas.catch_up()
        self._gate.recall()

    def _catch_up(self, now_s: float) -> None:
        self._tell_time(now_s)
        state, missions = self._state, self._state.missions
        self._people.catch_up()
        self._corrections.settle()
        self._follow_stays()
        if self._reports.wake_s <= state.now_s:
            self._reports.watch()
        # A plan that is being made does not know of a trailer that enters meanwhile.
        if self._gate.queues and not self._replanning.busy:
            self._gate.admit()
            self._follow_stays()
        if missions.news:
            state.progressed = True
            if missions.surprise:
                state.note_change()
            if any(state.locks.queues.get(name) for name in missions.take_news()):
                self._releases.void()
            self._releases.enforce()

    @property
    def _own_wake_s(self) -> float:
        gate_s = self._gate.wake_s if self._gate.queues and not self._replanning.busy else inf
        gate_s = min(gate_s, self._gate.arrivals.next_s)
        parts = (self._state.missions, self._releases, self._formulas, self._people)
        return min(self._replanning.due_s, gate_s, *(part.wake_s for part in parts))

    @property
    def _moving(self) -> bool:
        return any(truck.released for truck in self._state.trucks.values())

    @property
    def _working(self) -> bool:
        trucks = self._state.trucks.values()
        busy = any(x.released and x.troubles.keys() <= {"overdue"} for x in trucks)
        return busy or bool(self._state.locks.stirred)
