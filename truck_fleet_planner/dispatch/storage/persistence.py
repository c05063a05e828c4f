"""Writes what has changed to a store, and moves what is over from memory to its archive."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from typing import Any

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.keys import KEYS_KEPT
from truck_fleet_planner.dispatch.state.live import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.missions import QUEUE_HEAD
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.storage import rows
from truck_fleet_planner.dispatch.storage.command_rows import encode_command
from truck_fleet_planner.dispatch.storage.database import Keyed, Store, StoreError
from truck_fleet_planner.formats.scenario import scenario_mapping
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.scenario import Scenario

_DAY_S = 86_400.0
_CHECKPOINT_S = _DAY_S / 4
_CHECKPOINT_ENTRIES = 10_000
_ENTRIES_PER_COPY = 10
"""More entries between checkpoints for each row that they copy keeps their share of a log small."""
_RETENTION_CHECKED_S = 3600.0


class Persistence:
    """Saves in one transaction all that changed since the last, so the store is always whole."""

    def __init__(self, store: Store, state: YardState, formulas: FormulaTracker) -> None:
        self._store, self._state, self._formulas = store, state, formulas
        self.inbox: deque[rows.CommandEntry] = deque()
        """The commands that are to be vetted next, also if the planner dies first."""
        self._inbox_stored = False
        self._scenario: Scenario | None = None
        stored = store.row("scenario")
        self._file: dict[str, Any] | None = stored and stored.file
        self._outlook = store.row("outlook") or rows.OutlookRow()
        self._progress: dict[str, object] = {}
        self._forget_s = 0.0

    def save(self, *, planning: bool = False, everything: bool = False) -> None:
        """Save what has changed. While `planning`, what is over stays: a plan may name it."""
        state, formulas = self._state, self._formulas
        file = self._file if state.scenario is self._scenario else scenario_mapping(state.scenario)
        is_new = file is not self._file and file != self._file
        checkpoint = self._checkpoint(new_layout=is_new and _differ(self._file, file))
        everything = everything or is_new or bool(checkpoint)
        trucks = state.trucks if everything else state.touched
        progress = {name: _progress(truck) for name, truck in trucks.items()}

        logged: list[Keyed] = (
            [("scenario", "", rows.ScenarioRow(file=file or {}))] if is_new else []
        )
        logged += [
            ("place", name, self._place_row(truck))
            for name, truck in trucks.items()
            if checkpoint or progress[name] != self._progress.get(name)
        ]
        logged += map(_row, state.missions.unsaved)
        unlogged: list[Keyed] = [("truck", x, self._truck_row(y)) for x, y in trucks.items()]
        unlogged += [
            ("key", str(x.number % KEYS_KEPT), rows.KeyRow.of(x)) for x in state.keys.unsaved
        ]
        outlook = self._outlook
        if formulas.unsaved:
            unlogged.append(("formulas", "", rows.FormulasRow(**formulas.save())))
        if formulas.unsaved or everything:
            outlook = rows.OutlookRow(**formulas.outlook())
            logged += [("outlook", "", outlook)] if outlook != self._outlook else []
        if self.inbox or self._inbox_stored or everything:
            self._inbox_stored = True
            unlogged.append(("inbox", "", rows.InboxRow(commands=list(self.inbox))))
        archived = [] if planning else list(self._over())
        left = self._progress.keys() - state.trucks.keys()
        if logged or unlogged or archived or state.journal.unsaved:
            log = [*self._entries(), *map(_as_logged, logged)]
            current = [*logged, *unlogged, ("yard", "", self._yard_row())]
            had = [truck["id"] for truck in self._file["trucks"]] if is_new and self._file else []
            retired = [
                (kind, x)
                for x in {*had, *left}
                if x not in state.trucks
                for kind in ("truck", "place")
            ]
            self._store.write(state.now_s, current, log, archived, checkpoint, retired)
            self._inbox_stored, self._outlook = bool(self.inbox), outlook
            self._scenario, self._file = state.scenario, file
            self._progress |= progress
            for name in left:
                del self._progress[name]
            state.mark_saved()
            formulas.mark_saved()
            self._forget(archived)

    def apply_retention(self) -> None:
        """Drop a little of the history that is too old, if there is any."""
        days, now_s = self._state.settings.retention_days, self._state.now_s
        if days and now_s >= self._forget_s:
            self._forget_s = now_s + _RETENTION_CHECKED_S
            with suppress(StoreError):  # It must not fail a command that has just been stored.
                if self._store.forget(now_s - days * _DAY_S):
                    self._forget_s = now_s

    def _checkpoint(self, new_layout: bool) -> rows.CheckpointEntry | None:
        state, (number, at_s) = self._state, self._store.checkpointed
        since = self._store.logged - number
        copies = len(state.missions.open) + len(state.missions.trailers)
        is_long = since > _CHECKPOINT_ENTRIES + _ENTRIES_PER_COPY * copies
        is_old = state.journal.unsaved and state.now_s >= at_s + _CHECKPOINT_S
        if not (new_layout or is_long or is_old):
            return None
        standing: list[commands.Command] = [
            *(commands.SetLane(lane, True) for lane in state.closed_lanes),
            *(commands.SetDoor(door, True) for door in state.held_doors),
            *(_off_duty(x.id, x.off_duty) for x in state.trucks.values() if x.off_duty),
            *map(commands.AddRule, self._formulas.rules.in_force.values()),
        ]
        entries = [rows.CommandEntry(at_s=state.now_s, **encode_command(x)) for x in standing]
        return rows.CheckpointEntry(new_layout=new_layout, standing=entries)

    def _entries(self) -> Iterator[Keyed]:
        for name, entry in self._state.journal.unsaved:
            if isinstance(entry, Action):
                yield "action", "", rows.ActionEntry.of(entry, truck=name)
            else:
                yield name, "", rows.LOG_ENTRIES[name](**entry)

    def _over(self) -> Iterator[Keyed]:
        state = self._state
        for name, (text, phase, reason) in self._formulas.submitted.long_over().items():
            yield "formula", name, rows.EndedFormulaRow(text=text, phase=phase, reason=reason)
        if state.missions.over:
            steps = [x.step for y in state.trucks.values() for x in (*y.released, *y.planned)]
            purposes = [step.purpose for step in steps if step.purpose]
            named = {x.trailer for x in steps} | {
                y for x in purposes for y in (x.mission, x.trailer)
            }
            needs = self._formulas.history.needs
            for each in state.missions.archivable():
                if not (each.id in named or (isinstance(each, LiveTrailer) and needs(each.id))):
                    yield _row(each)

    def _forget(self, archived: list[Keyed]) -> None:
        missions = self._state.missions
        for kind, name, _ in archived:
            if kind == "formula":
                self._formulas.submitted.forget(name)
            else:
                missions.forget((missions.by_id if kind == "mission" else missions.trailers)[name])

    def _yard_row(self) -> rows.Row:
        missions = self._state.missions
        return rows.YardRow.of(
            self._state,
            missions_accepted=missions.accepted,
            last_mission_end_s=missions.last_end_s,
            dead_chargers=self._state.chargers.dead,
        )

    def _truck_row(self, truck: LiveTruck) -> rows.Row:
        last = self._state.journal.last_action.get(truck.id)
        return rows.TruckRow.of(
            truck,
            released=[rows.StepRow.of(each.step, order=each.order) for each in truck.released],
            level_kwh=truck.level_kwh(self._state.now_s),
            in_percent=truck.gauge.in_percent,
            sure_of_percent=truck.gauge.sure_of_percent,
            failure=truck.troubles.get("failure", ""),
            last_kw=last and last.kw,
        )

    def _place_row(self, truck: LiveTruck) -> rows.Row:
        # Without a reading, the level does not yet count a charge that is under way.
        read_s = min(truck.gauge.stamp_s, self._state.now_s)
        measured_s = max(truck.idle_since_s, truck.begun_s or 0.0, read_s)
        step, since_s = truck.active, truck.idle_since_s
        if step and (
            self._state.is_estimated(truck) or (truck.is_road_truck and step.do is not Do.DRIVE)
        ):
            step = None
        return rows.PlaceRow(
            node=truck.node,
            trailer=truck.trailer,
            since_s=since_s,
            level_kwh=truck.level_kwh(measured_s),
            measured_s=measured_s,
            plugging_s=truck.plugging_s(since_s) if truck.charging else None,
            active=(step.do, step.target, truck.begun_s or 0.0) if step else None,
            handles_s=max(since_s, truck.released_s) if _handles(truck) else None,
            on_reserve=truck.on_reserve or None,
            is_estimated=self._state.is_estimated(truck) or None,
        )


def _off_duty(truck: str, off: Break) -> commands.SetDuty:
    return commands.SetDuty(truck, False, off.until_s if off.until_s < inf else None, off.from_s)


def _handles(truck: LiveTruck) -> bool:
    return any(each.step.do in (Do.HITCH, Do.UNHITCH) for each in truck.released)


def _progress(truck: LiveTruck) -> object:
    step = truck.finished, truck.begun_s, _handles(truck)
    return truck.node, truck.trailer, step, truck.on_reserve, truck.by_phone


def _differ(old: dict[str, Any] | None, new: dict[str, Any] | None) -> bool:
    """Whether two scenario files differ in more than what only a player reads."""
    if old is None or new is None:
        return False
    return any(old.get(key) != new.get(key) for key in {*old, *new} - {"missions", "events"})


def _row(entry: LiveTrailer | LiveMission) -> Keyed:
    if isinstance(entry, LiveMission):
        return "mission", entry.id, rows.MissionRow.of(entry)
    head = [mission.id for mission in entry.missions[:QUEUE_HEAD]]
    return "trailer", entry.id, rows.TrailerRow.of(entry, missions=head)


def _as_logged(keyed: Keyed) -> Keyed:
    kind, key, row = keyed
    if isinstance(row, rows.TrailerRow):
        return kind, key, row.model_copy(update={"missions": row.missions[:1]})
    return keyed
