"""The yard as the log shows it at some point, and as the start of an export."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.storage import rows
from truck_fleet_planner.dispatch.storage.database import Entry
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.events import Cancel, Event, ReleaseStop
from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import lane_key


class Picture:
    """The last version of each row that has been logged, and the closures and rules in force."""

    def __init__(self) -> None:
        self.at_s = 0.0
        self.file: dict[str, Any] | None = None
        """The scenario that the layout came with."""
        self.places: dict[str, rows.PlaceRow] = {}
        self.trailers: dict[str, rows.TrailerRow] = {}
        self.missions: dict[str, rows.MissionRow] = {}
        self.outlook = rows.OutlookRow()
        self.standing: dict[object, tuple[float, commands.Command]] = {}

    def take(self, entry: Entry) -> None:
        """Move on by one entry."""
        self.at_s, kind, key, row = entry
        match kind:
            case "place":
                self.places[key] = row
            case "trailer":
                self.trailers[key] = row
                if row.self_driven and not (row.truck or (row.node and not row.outside)):
                    self.places.pop(key, None)
            case "mission":
                self.missions[key] = row
            case "outlook":
                self.outlook = row
            case "scenario":
                self.file = self.file or row.file
            case "commands":
                self._follow(row)
            case "checkpoint":
                for command in row.standing:
                    self._follow(command)

    def begin(self) -> "Picture":
        """Drop the missions that are over, and return a copy that stays as this is now."""
        staying = {name for row in self.trailers.values() for name in row.missions[:1]}
        self.missions = {
            name: row for name, row in self.missions.items() if not row.outcome or name in staying
        }
        start = copy(self)
        start.places, start.trailers = dict(self.places), dict(self.trailers)
        start.missions, start.standing = dict(self.missions), dict(self.standing)
        return start

    @property
    def known_s(self) -> float:
        """Up to when it is certain where the trailers stood."""
        return min(
            [self.at_s, *(x.handles_s for x in self.places.values() if x.handles_s is not None)]
        )

    def inside_since(self) -> dict[str, float]:
        """Return since when each trailer in the yard has been where it is."""
        return {
            name: self.places[row.truck].since_s if row.truck else row.since_s
            for name, row in self.trailers.items()
            if row.truck or (row.node and not row.outside)
        }

    def span(self, from_s: float) -> dict[str, Any]:
        """Say for a record what a scenario cannot: how the yard stands at the start."""
        keys = {"node", "trailer", "since_s", "measured_s", "plugging_s", "on_reserve"}
        trucks = {x: y.model_dump(include=keys, exclude_none=True) for x, y in self.places.items()}
        entered_s = {x: at_s for x in self.inside_since() if (at_s := self.trailers[x].entered_s)}
        span = {"from_s": from_s, "trucks": trucks} if trucks else {}
        return span | ({"entered_s": entered_s} if entered_s else {})

    def scenario_from(self, given: Scenario) -> Scenario:
        """Return a scenario with the trucks, trailers and rules of this moment."""
        if not self.places:
            return given
        added = (command for _, command in self.standing.values())
        return replace(
            given,
            trucks=tuple(map(self._truck, given.trucks)),
            trailers=tuple(self._trailers(given)),
            rules=tuple(each.rule for each in added if isinstance(each, commands.AddRule)),
        )

    def missions_since(self, end: "Picture") -> dict[str, Mission]:
        """Return the missions up to a later picture, less the stops that are over in this one."""
        found = {}
        for name, row in sorted(end.missions.items(), key=lambda x: self._rank(x[1])):
            stops = tuple(stop.live() for stop in row.stops)
            mission = replace(
                row.request.live(), release_s=row.release_s, priority=row.priority, stops=stops
            )
            found[name] = self._rest(mission) if name in self.missions else mission
        return found

    def events(self, now_s: float, missions: Mapping[str, Mission]) -> Iterator[Event]:
        """Yield the releases and cancellations that have come, and have yet to take effect."""
        for name, row in self.missions.items():
            held = [n for n, stop in enumerate(missions[name].stops) if stop.until_released]
            if row.stay_released_s is not None and held:
                yield ReleaseStop(row.stay_released_s, name, held[0])
            if row.outcome:
                yield Cancel(now_s, name)

    def _follow(self, entry: rows.CommandEntry) -> None:
        match command := entry.live():
            case commands.SetLane(lane, in_force):
                key: object = lane_key(*lane)
            case commands.SetDoor(door, in_force):
                key = door
            case commands.SetDuty(truck, on_duty):
                key, in_force = ("duty", truck, ""), not on_duty
                self.standing.pop(key, None)
            case commands.AddRule(rule):
                key, in_force = (rule.id,), True
            case commands.WithdrawRule(name):
                key, in_force = (name,), False
            case _:
                return
        if in_force:
            self.standing.setdefault(key, (entry.at_s, command))
        else:
            self.standing.pop(key, None)

    def _truck(self, truck: Truck) -> Truck:
        place = self.places[truck.id]
        # The node ahead is reserved for a truck on a lane, but another may have the one behind.
        at = place.active[1] if place.active and place.active[0] is Do.DRIVE else place.node
        return replace(truck, at=at, soc=min(1.0, place.level_kwh / truck.battery_kwh))

    def _trailers(self, given: Scenario) -> Iterator[Trailer]:
        since_s = self.inside_since()
        stores = [node.id for node in given.yard.nodes if node.stores_trailers]
        for name, row in self.trailers.items():
            attributes = Attributes(row.attributes)
            if row.truck:
                yield Trailer(name, stores[0], since_s[name], attributes)
            elif row.node:
                arrives_s = row.since_s if row.outside else row.since_s or None
                yield Trailer(name, row.node, arrives_s, attributes)
        for each in given.trailers:
            known = self.trailers.get(each.id)
            if not (known and (known.node or known.truck or known.gone)):
                yield replace(each, arrives_s=each.arrives_s or 0.0)

    def _rank(self, row: rows.MissionRow) -> tuple[bool, int]:
        """Put a trailer's first mission before any other, as it may have won a tie."""
        trailer = self.trailers.get(_trailer_of(row) or "")
        return not (trailer and trailer.missions[:1] == [row.request.id]), row.number

    def _rest(self, mission: Mission) -> Mission:
        row = self.missions[mission.id]
        if row.chosen and row.chosen_s is not None:
            mission = replace(mission, trailer=row.chosen, release_s=row.chosen_s)
        first, *later = mission.stops[row.done :] or mission.stops[-1:]
        if isinstance(mission.trailer, str) and (trailer := self.trailers.get(mission.trailer)):
            first = replace(first, earliest_s=max(first.earliest_s, trailer.free_s))
        return replace(mission, stops=(first, *later))


def _trailer_of(row: rows.MissionRow) -> str | None:
    return row.request.trailer if isinstance(row.request.trailer, str) else row.chosen
