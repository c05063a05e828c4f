"""A truck that follows whatever path it is given, for the tests of the Nav2 adapter."""

from math import sqrt

from truck_fleet_planner.geometry.manoeuvre import PathLeg
from truck_fleet_planner.geometry.track import Track


class KinematicTruck:
    """A bicycle under pure pursuit. Like Nav2's controllers, it tells the gear from the path."""

    def __init__(self, pose):
        self.pose, self.speed_mps, self.limit_mps, self.track = pose, 0.0, 0.0, None

    def take(self, path):
        assert path[0].distance(self.pose) < 20, "the path does not begin at the truck"
        self.track = Track(PathLeg(tuple(path), path[1].seen_from(path[0]).x < 0, 0.0))

    def advance(self, seconds):
        """Drive on, and return whether that was to the end of the path."""
        if not (track := self.track):
            self.speed_mps = 0.0
            return False
        track.follow(self.pose)
        if self.pose.distance(track.leg.path[-1]) < 0.2:
            self.track = None
            return True
        braking_mps = sqrt(2 * max(track.left_m, 0.0))
        self.speed_mps = min(self.limit_mps, self.speed_mps + 2 * seconds, braking_mps)
        goal = track.ahead(1.5).seen_from(self.pose)
        metres = self.speed_mps * seconds * (-1 if track.leg.reverse else 1)
        turn = metres * 2 * goal.y / (goal.x**2 + goal.y**2)
        self.pose = self.pose._replace(yaw=self.pose.yaw + turn).moved(metres)
        return False
