"""Writes what has changed to a store, and rebuilds the coordinator's state from one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from truck_fleet_planner.core.energy import ChargingSession
from truck_fleet_planner.dispatch.commands import Command
from truck_fleet_planner.dispatch.control.gate import Gate
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.locks import Ticket
from truck_fleet_planner.dispatch.state.missions import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.storage import rows
from truck_fleet_planner.dispatch.storage.database import Log, Store, StoreError
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.plan import Action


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
        self._saved_commands = -1

    def save(self, coming: rows.CommandEntry | None = None) -> None:
        """Save the state, and with it a command that is about to be carried out."""
        state, missions = self._state, self._state.missions
        changed = [("truck", name, self._truck_row(each)) for name, each in state.touched.items()]
        changed += map(_row, missions.unsaved)
        if self._formulas.unsaved:
            changed.append(("formulas", "", rows.FormulasRow(**self._formulas.save())))
        log: Log = [
            ("action", rows.ActionEntry.of(entry, truck=name))
            if isinstance(entry, Action)
            else (name, rows.LOG_ENTRIES[name](**entry))
            for name, entry in state.journal.unsaved
        ]
        log += [("commands", coming)] if coming else []
        if changed or log or state.commands_done != self._saved_commands:
            yard = rows.YardRow.of(
                state, missions_accepted=missions.accepted, last_mission_end_s=missions.last_end_s
            )
            self._store.write([*changed, ("yard", "", yard)], log)
            self._saved_commands = state.commands_done
            state.mark_saved()
            self._formulas.mark_saved()

    def restore(self, apply: Callable[[Command], None]) -> bool:
        """Load the stored state and apply the commands not yet done. Say whether there was any."""
        state, (stored, log) = self._state, self._store.read()
        if not (log or stored.keys() - {"epoch"}):
            return False
        with self._blaming("the yard row"):
            yard = stored.get("yard", {}).get("")
            if yard is None:
                raise ValueError("it is missing")
            own = yard.without("missions_accepted", "last_mission_end_s")
            vars(state).update(own, disturbed_s=yard.now_s)
            state.missions.last_end_s = yard.last_mission_end_s
            state.missions.accepted = yard.missions_accepted
            self._restore_journal(log)
            if state.commands_done > len(state.journal.commands):
                raise ValueError("it counts more commands than the log holds")
        for name, row in stored.get("truck", {}).items():
            with self._blaming(f"truck row {name!r}"):
                self._restore_truck(state.trucks[name], row)
        for row in sorted(stored.get("mission", {}).values(), key=lambda each: each.number):
            request, stops = row.request.live(), [stop.live() for stop in row.stops]
            state.missions.enrol(
                LiveMission(request, stops=stops, **row.without("request", "stops"))
            )
        for name, row in sorted(stored.get("trailer", {}).items(), key=lambda x: x[1].since_s):
            with self._blaming(f"trailer row {name!r}"):
                self._restore_trailer(state.missions.trailer(name), row)
        for name, mission in state.missions.open.items():
            with self._blaming(f"mission row {name!r}"):
                is_call = mission.trailer is None
                queued = is_call or mission in state.missions.trailer_of(mission).missions
                if not queued or mission.done >= len(mission.stops):
                    raise ValueError("it is open, but its trailer owes it no stop")
        with self._blaming("the formulas row"):
            row = stored.get("formulas", {}).get("")
            self._formulas.start(row and row.model_dump())
        self._releases.enforce()
        with self._blaming("the last command of the log"):
            for _, command in state.journal.commands[state.commands_done :]:
                apply(command)
        return True

    @contextmanager
    def _blaming(self, row: str) -> Iterator[None]:
        try:
            yield
        except KeyError as error:
            raise StoreError(
                f"{self._store.path}: {row} is damaged, or names {error}, which is not in this "
                "scenario; start with the scenario that it was made for, or with a new state file"
            ) from error
        except (IndexError, ValueError) as error:
            raise StoreError(f"{self._store.path}: {row} is damaged: {error}") from error

    def _restore_journal(self, log: Log) -> None:
        journal = self._state.journal
        for kind, entry in log:
            if kind == "action":
                journal.actions[entry.truck].append(Action(**entry.without("truck")))
            elif kind == "commands":
                journal.commands.append((entry.at_s, entry.live()))
            else:
                journal.notes[kind].append(entry.model_dump(mode="json", exclude_none=True))

    def _truck_row(self, truck: LiveTruck) -> rows.Row:
        return rows.TruckRow.of(
            truck,
            released=[rows.StepRow.of(each.step, order=each.order) for each in truck.released],
            level_kwh=truck.level_kwh(self._state.now_s),
            in_percent=truck.gauge.in_percent,
            failure=truck.troubles.get("failure", ""),
        )

    def _restore_truck(self, truck: LiveTruck, row: rows.TruckRow) -> None:
        state = self._state
        vars(truck).update(row.without("released", "level_kwh", "in_percent", "failure"))
        truck.charging = ChargingSession(*row.charging) if row.charging else None
        for each in row.released:
            step = each.live()
            truck.released.append(Ticket(step, each.order, state.locks.claims(step)))
            self._releases.issued = max(self._releases.issued, each.order + 1)
        truck.gauge.assume(row.level_kwh, truck.used_kwh(state.now_s))
        truck.gauge.in_percent = row.in_percent
        if row.failure:
            truck.troubles["failure"] = row.failure
        state.touch(truck)

    def _restore_trailer(self, trailer: LiveTrailer, row: rows.TrailerRow) -> None:
        state, missions = self._state, self._state.missions
        vars(trailer).update(
            row.without("attributes"), missions=[missions.by_id[name] for name in row.missions]
        )
        if row.attributes is not None:
            trailer.attributes = Attributes(row.attributes)
        state.locks.hold(trailer.holder, {}, state.now_s)
        if trailer.node and not trailer.outside:
            missions.stand(trailer, trailer.node, trailer.since_s, state.now_s)
            return
        if trailer.node:
            self._gate.queues.setdefault(trailer.node, []).append(trailer)
        missions.review(trailer, state.now_s)


def _row(entry: LiveTrailer | LiveMission) -> tuple[str, str, rows.Row]:
    if isinstance(entry, LiveMission):
        return "mission", entry.id, rows.MissionRow.of(entry)
    return "trailer", entry.id, rows.TrailerRow.of(entry, missions=[x.id for x in entry.missions])
