"""How far a truck has come along a path."""

from bisect import bisect_right
from itertools import accumulate, pairwise

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.curves import Path
from truck_fleet_planner.geometry.manoeuvre import PathLeg
from truck_fleet_planner.geometry.poses import GroundPose

_STEP_M = 0.25
_SEARCH_M = 5.0


class Track:
    """A leg and the progress on it. Beyond its end it goes on straight."""

    def __init__(self, leg: PathLeg) -> None:
        self.leg = leg
        self.done_m = 0.0
        self._poses = curves.sampled(curves.joined(leg.path), _STEP_M)
        self._marks_m = [0.0, *accumulate(a.distance(b) for a, b in pairwise(self._poses))]
        self._sign = -1 if leg.reverse else 1
        self._last: GroundPose | None = None

    @property
    def left_m(self) -> float:
        """The way still to go, which is negative past the end."""
        return self._marks_m[-1] - self.done_m

    def follow(self, pose: GroundPose) -> None:
        """Move on to a pose. Only the next metres are searched, as a path may cross itself."""
        reach_m = _SEARCH_M + 2 * pose.distance(self._last or self._poses[0])
        self._last = pose
        near = range(self._index(self.done_m), self._index(self.done_m + reach_m) + 1)
        index = min(near, key=lambda each: self._poses[each].distance(pose))
        along_m = self._sign * pose.seen_from(self._poses[index]).x
        # A truck that stands beside a bend is not therefore past the end.
        along_m = along_m if index == len(self._poses) - 1 else min(along_m, _STEP_M)
        self.done_m = max(self.done_m, self._marks_m[index] + along_m)

    def ahead(self, metres: float = 0.0) -> GroundPose:
        """Return the pose so much further on."""
        at_m = self.done_m + metres
        index = self._index(at_m)
        if index == len(self._poses) - 1:
            return self._poses[index].moved(self._sign * (at_m - self._marks_m[index]))
        return curves.split(self._poses[index : index + 2], at_m - self._marks_m[index])[1][0]

    def rest(self, behind_m: float = 0.0) -> Path:
        """Return the path to the end, from a little behind the truck."""
        return self._poses[self._index(min(self.done_m, self._marks_m[-1]) - behind_m) :]

    def _index(self, at_m: float) -> int:
        return max(0, bisect_right(self._marks_m, at_m) - 1)
