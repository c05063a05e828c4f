"""Keeps robots away from where a driver's position is reported."""

from dataclasses import replace
from math import inf

from truck_fleet_planner.core.snapshot import Snapshot
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state.telemetry import Pose, Sighting, obstructed_nodes
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState

_LASTS_S = 10.0
"""A position counts for this long, and robots are routed round one that has stood for as long."""


class Sightings:
    """Robots wait for a driver who passes, and go round one who stands."""

    def __init__(self, state: YardState, releases: Releases) -> None:
        self._state, self._releases = state, releases

    @property
    def wake_s(self) -> float:
        """When the oldest position ceases to count."""
        return min((x.last_s + _LASTS_S for x in self._state.sightings.values()), default=inf)

    def hear(self, truck: LiveTruck, pose: Pose) -> None:
        """Take a good pose of a truck whose driver follows no route."""
        state, now_s = self._state, self._state.now_s
        within_m = truck.rating.off_route_m or state.settings.off_route_m
        nodes, last = (
            obstructed_nodes(state.network.yard, pose, within_m),
            state.sightings.get(truck.id),
        )
        if last and last.nodes == nodes:
            stands = bool(nodes) and now_s >= last.since_s + _LASTS_S
            state.sightings[truck.id] = last._replace(last_s=now_s, stands=stands)
            if stands and not last.stands:
                state.note_change()
            return
        self._end(truck.id)
        state.sightings[truck.id] = Sighting(nodes, now_s, now_s)
        self._releases.enforce()

    def catch_up(self) -> None:
        """Forget the positions that are too old, so that silence freezes nobody."""
        for name, sighting in list(self._state.sightings.items()):
            if sighting.last_s + _LASTS_S <= self._state.now_s:
                self._end(name)

    def brief(self, snapshot: Snapshot) -> Snapshot:
        """Tell a planner where drivers stand, unless that is where they are meant to be."""
        state, blocked = self._state, set[str]()
        for name, sighting in state.sightings.items():
            truck = state.trucks[name]
            job = truck.driver.job if truck.driver else None
            meant = {truck.node, *((job.source, job.target) if job else ())}
            blocked |= sighting.nodes - meant if sighting.stands else set()
        return replace(snapshot, blocked_nodes=snapshot.blocked_nodes | blocked)

    def _end(self, name: str) -> None:
        state = self._state
        if (sighting := state.sightings.pop(name, None)) is None:
            return
        state.stir_all()
        if sighting.stands:
            state.note_change()
            # A briefer one is not judged, so it need not fill the log.
            for node in sorted(sighting.nodes):
                for at_s, held in ((sighting.since_s, True), (state.now_s, False)):
                    state.journal.note(
                        "kept_clear", truck=name, at=node, why="seen", at_s=at_s, held=held
                    )
