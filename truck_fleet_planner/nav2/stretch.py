"""The released legs that a truck can drive without stopping."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.manoeuvre import Manoeuvre, PathLeg
from truck_fleet_planner.geometry.track import Track
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.nav2.ports import PathRequest
from truck_fleet_planner.protocol.messages import Waypoint

_STEP_M = 0.25
_BEHIND_M = 0.5
"""A path begins this far behind the truck, as controllers look for it only near the start."""
_APART_M = 3.0


class WaypointLeg(NamedTuple):
    """One leg of a waypoint."""

    sequence: int
    number: int
    manoeuvre: Manoeuvre

    @property
    def leg(self) -> PathLeg:
        """Its path, gear and speed limit."""
        return self.manoeuvre.legs[self.number]

    @property
    def is_last(self) -> bool:
        """Whether its waypoint ends with it."""
        return self.number == len(self.manoeuvre.legs) - 1


def pieces_of(waypoints: Iterable[Waypoint]) -> Iterator[WaypointLeg]:
    """Yield the legs of waypoints, as far as the first that is not a drive."""
    for waypoint in waypoints:
        if not (manoeuvre := waypoint.manoeuvre) or not manoeuvre.legs:
            return
        yield from (
            WaypointLeg(waypoint.sequence, x, manoeuvre) for x in range(len(manoeuvre.legs))
        )


def stretch_of(track: Track, pieces: Sequence[WaypointLeg]) -> list[WaypointLeg]:
    """Return the first piece, which `track` is on, and those that can share a goal with it.

    A goal ends at a change of gear, since not every controller stops at a cusp. Nor may it end
    where the truck passes earlier, for Nav2 would take it to have arrived there.
    """
    stretch, path = [pieces[0]], track.rest()
    for piece in takewhile(lambda x: x.leg.reverse == track.leg.reverse, pieces[1:]):
        path = curves.joined(path, piece.leg.path)
        before_m = curves.length_m(path) - 2 * _APART_M
        earlier = curves.split(path, before_m)[0]
        if before_m > 0 and curves.distance_m(earlier, path[-1].x, path[-1].y) < _APART_M:
            break
        stretch.append(piece)
    return stretch


def drive_of(track: Track, stretch: Sequence[WaypointLeg]) -> PathRequest:
    """Return what is left of a stretch, as a controller wants it."""
    path = curves.joined(track.rest(_BEHIND_M), *(piece.leg.path for piece in stretch[1:]))
    exact = stretch[-1].is_last and stretch[-1].manoeuvre.kind is not Kind.ROAD
    return PathRequest(curves.sampled(path, _STEP_M), track.leg.reverse, exact)
