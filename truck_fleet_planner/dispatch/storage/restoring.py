"""Rebuilds the coordinator's state from a store, reading only what is in the yard now."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from truck_fleet_planner.core.energy import ChargingSession
from truck_fleet_planner.dispatch.control.gate import Gate
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.chargers import ChargerFailure
from truck_fleet_planner.dispatch.state.journal import BREACHES_KEPT
from truck_fleet_planner.dispatch.state.keys import UsedKey
from truck_fleet_planner.dispatch.state.live import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.locks import Ticket
from truck_fleet_planner.dispatch.state.missions import ENDED_SHOWN
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.storage import rows
from truck_fleet_planner.dispatch.storage.database import Rows, Store, StoreError
from truck_fleet_planner.dispatch.views import Breach, Phase
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.yard import Kind, lane_key


class Restorer:
    """Fills a new state, and lets it find by name what has been archived."""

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

    def restore(self, edited: YardState | None = None) -> list[rows.CommandEntry]:
        """Load the stored state, if any. Return the commands that it has not dealt with.

        `edited` is the state that was just stored, under the layout that this one replaces.
        """
        stored, missions = self._store.read(), self._state.missions
        if self._store.logged or stored.keys() - {"epoch"}:
            self._restore(stored, edited)
        else:
            self._formulas.start(None)
        missions.by_id.recall = self._recall_mission
        missions.trailers.recall = self._recall_trailer
        self._formulas.submitted.recall = self._recall_formula
        return stored["inbox"][""].commands if "inbox" in stored else []

    def _restore(self, stored: Rows, edited: YardState | None) -> None:
        state = self._state
        with self._blaming("the yard row"):
            yard = stored.get("yard", {}).get("")
            if yard is None:
                raise ValueError("it is missing")
            own = yard.without("missions_accepted", "last_mission_end_s", "dead_chargers")
            vars(state).update(own, disturbed_s=yard.now_s)
            state.missions.last_end_s = yard.last_mission_end_s
            state.missions.accepted = yard.missions_accepted
        dead = yard.dead_chargers.items()
        state.chargers.dead = {
            x: ChargerFailure(*y) for x, y in dead if x in state.network.chargers
        }
        state.chargers.catch_up(state.now_s)
        breaches = self._store.last_logged("breaches", BREACHES_KEPT)
        state.journal.breaches.extend(Breach(**each.without()) for each in breaches)
        for row in sorted(stored.get("key", {}).values(), key=lambda each: each.number):
            state.keys.used[row.key] = UsedKey(**row.without())
        self._restore_trucks(stored.get("truck", {}), edited)
        state.missions.ended.extend(
            map(_mission, self._store.last_archived("mission", ENDED_SHOWN))
        )
        for row in sorted(stored.get("mission", {}).values(), key=lambda each: each.number):
            state.missions.enrol(_mission(row))
        if "scenario" not in stored:  # An earlier release did not log them.
            state.missions.unsaved.update(dict.fromkeys(state.missions.by_id.values()))
        for name, row in sorted(stored.get("trailer", {}).items(), key=lambda x: x[1].since_s):
            with self._blaming(f"trailer row {name!r}"):
                self._restore_trailer(state.missions.trailer(name), row)
        for given in state.scenario.trailers:
            self._introduce(given, is_stored=given.id in stored.get("trailer", {}))
        queued = self._queued()
        state.missions.requeue([x for x in state.missions.open.values() if x not in queued])
        queued = self._queued()
        for name, mission in state.missions.open.items():
            with self._blaming(f"mission row {name!r}"):
                if (mission.trailer and mission not in queued) or mission.done >= len(
                    mission.stops
                ):
                    raise ValueError("it is open, but its trailer owes it no stop")
        with self._blaming("the formulas row"):
            row = stored.get("formulas", {}).get("")
            self._formulas.start(row and row.model_dump())
        self._releases.enforce()

    def _restore_trucks(
        self, stored: Mapping[str, rows.TruckRow], edited: YardState | None
    ) -> None:
        state = self._state
        for name, row in stored.items():
            with self._blaming(f"truck row {name!r}"):
                if row.is_road_truck and name not in state.trucks:
                    state.add_road_truck(name, row.node)
                if name in state.trucks or not edited:
                    self._restore_truck(state.trucks[name], row)
        if edited:
            self._take_over(edited)

    def _queued(self) -> set[LiveMission]:
        return {x for trailer in self._state.missions.trailers.values() for x in trailer.missions}

    @contextmanager
    def _blaming(self, row: str) -> Iterator[None]:
        try:
            yield
        except KeyError as error:
            raise StoreError(
                f"{self._store.name}: {row} is damaged, or names {error}, which is not in this "
                "scenario; start with the scenario that it was made for, or with a new state file"
            ) from error
        except (IndexError, ValueError) as error:
            raise StoreError(f"{self._store.name}: {row} is damaged: {error}") from error

    def _take_over(self, old: YardState) -> None:
        """Keep what no row holds, so that a truck notices nothing, and start the new trucks."""
        state, yard = self._state, self._state.network.yard
        for name, truck in state.trucks.items():
            if name in old.trucks:
                truck.take_over(old.trucks[name])
            else:
                truck.idle_since_s, level_kwh = state.now_s, truck.level_kwh(0.0)
                truck.gauge.assume(level_kwh, truck.used_kwh(state.now_s))
        state.strays = {
            x: y.intersection(yard.node) for x, y in old.strays.items() if x[0] in state.trucks
        }
        state.closed_lanes &= {lane_key(*ends) for ends in yard.lane}
        state.held_doors &= yard.places.get(Kind.DOCK, set())

    def _introduce(self, given: Trailer, is_stored: bool) -> None:
        """Put a trailer that an edit has listed in its place, unless it has been here before."""
        missions, now_s = self._state.missions, self._state.now_s
        trailer = missions.trailers[given.id]
        if not is_stored and (row := self._store.recall("trailer", given.id)):
            self._restore_trailer(trailer, row)
        elif given.arrives_s is None and (trailer.is_to_come or not is_stored):
            trailer.attributes, trailer.entered_s = given.attributes, now_s
            missions.stand(trailer, given.at, now_s, now_s)

    def _restore_truck(self, truck: LiveTruck, row: rows.TruckRow) -> None:
        state = self._state
        gauged = "level_kwh", "in_percent", "sure_of_percent"
        vars(truck).update(row.without("released", "failure", "last_kw", "driver", *gauged))
        truck.off_duty = Break(**row.off_duty.without()) if row.off_duty else None
        if row.driver and truck.driver:
            truck.driver = driver = row.driver.live()
            state.kept_clear |= dict.fromkeys(driver.job.kept_clear if driver.job else (), truck.id)
            truck.troubles = {} if driver.by_phone else truck.troubles
        truck.charging = ChargingSession(*row.charging) if row.charging else None
        if row.charging:
            node, *times_s = row.charging
            last = Action(Do.CHARGE, node, node, times_s[0], times_s[1], kw=row.last_kw)
            state.journal.last_action[truck.id] = last
        for each in row.released:
            step = each.live()
            truck.released.append(Ticket(step, each.order, state.locks.claims(step)))
            self._releases.issued = max(self._releases.issued, each.order + 1)
        truck.gauge.assume(row.level_kwh, truck.used_kwh(state.now_s))
        truck.gauge.in_percent, truck.gauge.sure_of_percent = row.in_percent, row.sure_of_percent
        if row.failure:
            truck.troubles["failure"] = row.failure
        state.touch(truck)

    def _restore_trailer(self, trailer: LiveTrailer, row: rows.TrailerRow) -> None:
        state, missions = self._state, self._state.missions
        self._fill(trailer, row)
        state.locks.hold(trailer.holder, {}, state.now_s)
        if trailer.node and not trailer.outside:
            missions.stand(trailer, trailer.node, trailer.since_s, state.now_s)
            return
        if trailer.node:
            self._gate.queues.setdefault(trailer.node, []).append(trailer)
        missions.review(trailer, state.now_s)

    def _fill(self, trailer: LiveTrailer, row: rows.TrailerRow) -> None:
        queue = [self._state.missions.by_id[name] for name in row.missions]
        vars(trailer).update(row.without("attributes"), missions=queue)
        trailer.returns = [Return(**each.without()) for each in row.returns]
        if row.attributes is not None:
            trailer.attributes = Attributes(row.attributes)

    def _recall_mission(self, name: str) -> LiveMission | None:
        row = self._store.recall("mission", name)
        return _mission(row) if row else None

    def _recall_trailer(self, name: str) -> LiveTrailer | None:
        """Bring a trailer back into memory, where it may change, until it is archived again."""
        if (row := self._store.recall("trailer", name)) is None:
            return None
        missions = self._state.missions
        missions.trailers[name] = trailer = LiveTrailer(name)
        self._fill(trailer, row)
        missions.over[trailer] = None
        return trailer

    def _recall_formula(self, name: str) -> tuple[str, Phase, str] | None:
        row = self._store.recall("formula", name)
        return (row.text, row.phase, row.reason) if row else None


def _mission(row: rows.MissionRow) -> LiveMission:
    stops = [stop.live() for stop in row.stops]
    return LiveMission(row.request.live(), stops=stops, **row.without("request", "stops"))
