"""Writes what has changed to a store, and rebuilds the coordinator's state from one."""

from dataclasses import asdict
from typing import Any

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.control.gate import Gate
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.journal import Note
from truck_fleet_planner.dispatch.state.locks import Ticket
from truck_fleet_planner.dispatch.state.missions import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.storage.database import Log, Rows, Store, StoreError
from truck_fleet_planner.dispatch.storage.rows import decode_mission
from truck_fleet_planner.dispatch.views import Phase
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Action, Do

# These names are the stored format: add to them, and never rename one.
_TRUCK_FIELDS = (
    "node", "trailer", "idle_since_s", "finished", "begun_s", "released_s", "failures", "session",
    "revision", "driven_kwh", "in_service",
)  # fmt: skip
_TRAILER_FIELDS = ("node", "since_s", "outside", "truck", "gone", "stuck", "free_s")


class Persistence:
    """Saves in one transaction all that changed since the last, so the file is always whole."""

    def __init__(
        self,
        store: Store,
        state: YardState,
        releases: Releases,
        gate: Gate,
        formulas: FormulaTracker,
    ) -> None:
        self._store, self._state = store, state
        self._releases, self._gate, self._formulas = releases, gate, formulas
        self._saved_yard: dict[str, Any] = {}
        self._formulas_behind = False

    def save(self, coming: Note | None = None) -> None:
        """Save the state, and with it a command that is about to be carried out."""
        state, missions = self._state, self._state.missions
        rows = [("truck", name, self._truck_row(each)) for name, each in state.touched.items()]
        rows += map(_row, missions.unsaved)
        log: Log = [
            ("action", {"truck": name, **asdict(entry)})
            if isinstance(entry, Action)
            else (name, entry)
            for name, entry in state.journal.unsaved
        ]
        log += [("commands", coming)] if coming else []
        yard = {
            "closed_lanes": sorted(state.closed_lanes),
            "held_doors": sorted(state.held_doors),
            "paused": state.paused,
            "commands_done": len(state.journal.notes["commands"]),
        }
        if self._formulas.unsaved or self._formulas_behind:
            self._formulas_behind = True
            rows.append(("formulas", "", self._formulas.save()))
        if rows or log or yard != self._saved_yard:
            rows.append(("yard", "", yard | {"now_s": state.now_s}))
            self._store.write(rows, log)
            self._saved_yard, self._formulas_behind = yard, False
            missions.unsaved.clear()
            state.journal.unsaved.clear()

    def restore(self) -> list[Note]:
        """Load the stored state, if any. Return the commands that were stored but not applied."""
        rows, log = self._store.read()
        if "yard" not in rows:
            return []
        try:
            return self._restore(rows, log)
        except (LookupError, TypeError, ValueError, InputError) as error:
            raise StoreError(
                f"{self._store.path}: the state is damaged, or names {error}, which is not in this "
                "scenario; start with the scenario that it was made for, or with a new state file"
            ) from error

    def _restore(self, rows: Rows, log: Log) -> list[Note]:
        state, yard = self._state, rows["yard"][""]
        state.now_s = state.disturbed_s = yard["now_s"]
        state.closed_lanes = {(one, other) for one, other in yard["closed_lanes"]}
        state.held_doors, state.paused = set(yard["held_doors"]), yard["paused"]
        for kind, entry in log:
            if kind == "action":
                truck = entry.pop("truck")
                state.journal.actions[truck].append(Action(**entry | {"do": Do(entry["do"])}))
            else:
                state.journal.notes[kind].append(entry)
        for name, row in rows.get("truck", {}).items():
            self._restore_truck(state.trucks[name], row)
        self._restore_missions(rows.get("mission", {}))
        trailers = sorted(rows.get("trailer", {}).items(), key=lambda each: each[1]["since_s"])
        for name, row in trailers:
            self._restore_trailer(state.missions.trailers.setdefault(name, LiveTrailer(name)), row)
        if "formulas" in rows:
            self._formulas.restore(rows["formulas"][""])
        self._releases.enforce()
        return state.journal.notes["commands"][yard["commands_done"] :]

    def _truck_row(self, truck: LiveTruck) -> dict[str, Any]:
        return {name: getattr(truck, name) for name in _TRUCK_FIELDS} | {
            "released": [{"order": each.order, **each.step._asdict()} for each in truck.released],
            "past_sessions": sorted(truck.past_sessions),
            "level_kwh": truck.level_kwh(self._state.now_s),
            "in_percent": truck.gauge.in_percent,
            "failure": truck.troubles.get("failure", ""),
        }

    def _restore_truck(self, truck: LiveTruck, row: dict[str, Any]) -> None:
        state = self._state
        for name in _TRUCK_FIELDS:
            setattr(truck, name, row[name])
        for fields in row["released"]:
            order, step = fields.pop("order"), Step(**fields | {"do": Do(fields["do"])})
            truck.released.append(Ticket(step, order, state.locks.claims(step)))
            self._releases.issued = max(self._releases.issued, order + 1)
        truck.past_sessions = set(row["past_sessions"])
        truck.gauge.assume(row["level_kwh"], truck.used_kwh(state.now_s))
        truck.gauge.in_percent = row["in_percent"]
        if row["failure"]:
            truck.troubles["failure"] = row["failure"]
        state.touch(truck)

    def _restore_missions(self, rows: dict[str, Any]) -> None:
        missions = self._state.missions
        for name, row in sorted(rows.items(), key=lambda each: each[1]["number"]):
            row["request"] = decode_mission(row.pop("mission"))
            row["stops"] = [Stop(**stop) for stop in row["stops"]]
            row["outcome"] = row["outcome"] and Phase(row["outcome"])
            mission = missions.by_id[name] = LiveMission(**row)
            if mission.outcome:
                missions.ended.append(mission)
            else:
                missions.open[name] = mission

    def _restore_trailer(self, trailer: LiveTrailer, row: dict[str, Any]) -> None:
        state, missions = self._state, self._state.missions
        for name in _TRAILER_FIELDS:
            setattr(trailer, name, row[name])
        trailer.missions = [missions.by_id[name] for name in row["jobs"]]
        state.locks.hold(trailer.holder, {}, state.now_s)
        if trailer.node is None:
            missions.review(trailer, state.now_s)
        elif trailer.outside:
            self._gate.queues.setdefault(trailer.node, []).append(trailer)
            missions.review(trailer, state.now_s)
        else:
            missions.stand(trailer, trailer.node, trailer.since_s, state.now_s)


def _row(entry: LiveTrailer | LiveMission) -> tuple[str, str, dict[str, Any]]:
    if isinstance(entry, LiveMission):
        row = asdict(entry)
        return "mission", entry.id, {"mission": row.pop("request")} | row
    row = {name: getattr(entry, name) for name in _TRAILER_FIELDS}
    return "trailer", entry.id, row | {"jobs": [mission.id for mission in entry.missions]}
