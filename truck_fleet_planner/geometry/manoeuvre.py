"""How a waypoint is driven. Poses are those of the fifth wheel, facing as the tractor does."""

from dataclasses import dataclass

from truck_fleet_planner.geometry import curves
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.model.yard import Kind


@dataclass(frozen=True)
class PathLeg:
    """A stretch that is driven in one gear. The truck stops where the gear changes."""

    path: tuple[GroundPose, ...]
    """In the order of driving, with straight lines between them."""
    reverse: bool
    speed_mps: float
    """The limit, positive in either gear."""

    @property
    def length_m(self) -> float:
        """The length of the path."""
        return curves.length_m(self.path)

    def sampled(self, step_m: float) -> tuple[GroundPose, ...]:
        """Return the path with poses no further apart than a step."""
        return curves.sampled(self.path, step_m)


@dataclass(frozen=True)
class Manoeuvre:
    """The geometry of one waypoint. It begins where the one before ended."""

    legs: tuple[PathLeg, ...]
    """None for an action. One for a drive, or two if it pulls up and then backs."""
    end: GroundPose
    """At the target node."""
    kind: Kind
    """Of the target node."""
    tolerance_m: float
    tolerance_rad: float
    trailer_pose: GroundPose | None = None
    """For a hitch or an unhitch: the kingpin, facing as the trailer's nose does."""
    width_m: float | None = None
    """Of the lane, if the map gives it."""
    edge_id: str | None = None
    """The map's own name for the lane in this direction."""

    @property
    def reverse(self) -> bool:
        """Whether it arrives backwards."""
        return bool(self.legs) and self.legs[-1].reverse

    @property
    def path(self) -> tuple[GroundPose, ...]:
        """The poses of all legs, or the one at which an action is done."""
        return curves.joined(*(leg.path for leg in self.legs), [self.end])

    def pose_at(self, share: float) -> GroundPose:
        """Return the pose after a share of the way, from 0 to 1."""
        path = self.path
        return curves.split(path, share * curves.length_m(path))[1][0]
