"""Does one truck's waypoints by goals to Nav2 and to the truck's own action. It reads no clock."""

from collections.abc import Callable
from math import inf, sqrt

from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.track import Track
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.nav2.ports import (
    ActionRequest,
    GoalServer,
    PathRequest,
    PilotSettings,
    SentGoal,
)
from truck_fleet_planner.nav2.stretch import WaypointLeg, drive_of, pieces_of, stretch_of
from truck_fleet_planner.protocol.follower import WaypointLink
from truck_fleet_planner.protocol.messages import Waypoint

_PROGRESS_M = 0.5
_POSE_LAG_M = 0.5
"""AMCL publishes only after some movement, so its last pose falls short of where a truck stops."""
_CRAWL_MPS = 0.2
_REVIEW_M = 5.0


class Pilot:
    """Set `pose` as the truck moves, and call `step` many times a second.

    A drive that goes wrong is a fault and never a failure, as it leaves the truck in its lane.
    """

    def __init__(
        self,
        link: WaypointLink,
        controller: GoalServer[PathRequest],
        truck: GoalServer[ActionRequest],
        limit_speed: Callable[[float], None],
        settings: PilotSettings,
    ) -> None:
        self.pose: GroundPose | None = None
        self._link, self._controller, self._truck = link, controller, truck
        self._limit_speed, self._settings = limit_speed, settings
        self._now_s = 0.0
        self._pieces: list[WaypointLeg] = []
        """What is left of the drive under way."""
        self._track: Track | None = None
        self._goal: SentGoal | None = None
        self._seen: object = None
        self._ahead: list[WaypointLeg] = []
        self._sent: list[WaypointLeg] = []
        self._driven: list[WaypointLeg] = []
        """The pieces of the last goal that succeeded."""
        self._sent_s = self._retry_s = self._moved_s = -inf
        self._moved_m = self._limit_mps = 0.0
        self._ended_s = inf
        self._overdue = False

    def lacks(self) -> str:
        """Say what must be there before a waypoint can begin."""
        for server in (self._controller, self._truck):
            if not server.is_ready():
                return f"the action server {server.name} is not there"
        return "" if self.pose else "no pose in the yard's frame has come"

    def step(self, now_s: float) -> None:
        """Go on with the waypoint under way or, in the step in which that ends, with the next."""
        self._now_s, link = now_s, self._link
        while waypoint := link.follower.active or self._begin():
            if not (self._drive(waypoint) if self._pieces else self._act(waypoint)):
                return

    def _begin(self) -> Waypoint | None:
        if self._goal is None:
            self._link.set_fault(self.lacks())
        if waypoint := self._link.begin():
            self._pieces, self._track = list(pieces_of([waypoint])), None
        return waypoint

    def _drive(self, waypoint: Waypoint) -> bool:
        """Return whether a piece of it has ended."""
        assert self.pose
        piece, due_s = self._pieces[0], self._link.follower.active_since_s + waypoint.duration_s
        if self._track is None:
            self._track, self._moved_m, self._moved_s = Track(piece.leg), 0.0, self._now_s
        track = self._track
        track.follow(self.pose)
        if track.done_m > self._moved_m + _PROGRESS_M and self._goal:
            self._moved_m, self._moved_s = track.done_m, self._now_s
            self._link.set_fault("")
        self._watch_goal(waypoint, self.pose)
        early = piece.is_last and self._now_s < due_s
        if piece in self._driven:
            return not (early and piece == self._driven[-1]) and self._end_piece()
        if self._now_s < self._retry_s:
            return False
        stretch = self._stretch(track)
        self._pace(track, stretch, due_s if early else -inf)
        if self._goal is None or stretch != self._sent[-len(stretch) :] or piece not in self._sent:
            self._send(track, stretch)
        past_m = piece.manoeuvre.tolerance_m if early else 0.0
        return len(stretch) > 1 and track.left_m <= -past_m and self._end_piece()

    def _stretch(self, track: Track) -> list[WaypointLeg]:
        """Look ahead again only when the release has changed or the truck has come some way."""
        pieces = [*self._pieces, *pieces_of(self._link.follower.cleared())]
        if (seen := (pieces, track.done_m // _REVIEW_M)) != self._seen:
            self._seen, self._ahead = seen, stretch_of(track, pieces)
        return self._ahead

    def _end_piece(self) -> bool:
        self._track = None
        if self._pieces.pop(0).is_last:
            self._link.finish()
        return True

    def _send(self, track: Track, stretch: list[WaypointLeg]) -> None:
        if self._goal is None:
            self._moved_s = self._now_s
        self._limit_speed(self._limit_mps)
        self._goal = self._controller.send(drive_of(track, stretch))
        self._sent, self._sent_s, self._ended_s = stretch, self._now_s, inf

    def _pace(self, track: Track, stretch: list[WaypointLeg], due_s: float) -> None:
        """Keep to the limits here and ahead, and pass no node sooner than its lane allows."""
        left_m, braking = max(0.0, track.left_m), 2 * self._settings.braking_mps2
        limits = [self._settings.max_speed_mps, track.leg.speed_mps]
        if len(stretch) > 1 and due_s > self._now_s:
            limits.append(max(_CRAWL_MPS, left_m / (due_s - self._now_s)))
        for piece in stretch[1:]:
            limits.append(sqrt(piece.leg.speed_mps**2 + braking * left_m))
            left_m += piece.leg.length_m
        if not 0.95 * min(limits) < self._limit_mps <= min(limits):
            self._limit_mps = min(limits)
            self._limit_speed(self._limit_mps)

    def _watch_goal(self, waypoint: Waypoint, pose: GroundPose) -> None:
        """Only the newest goal counts: Nav2 aborts each one that another has replaced."""
        if (goal := self._goal) is None:
            return
        settings, trouble = self._settings, goal.failure
        if trouble == "":
            last = self._sent[-1]
            off_m, most_m = pose.distance(last.leg.path[-1]), last.manoeuvre.tolerance_m
            if off_m <= most_m + _POSE_LAG_M:
                self._goal, self._driven = None, self._sent
                self._link.set_fault("")
                return
            # The pose may come a little after the result.
            self._ended_s = min(self._ended_s, self._now_s)
            if self._now_s > self._ended_s + settings.answer_s:
                trouble = f"it ended {off_m:.1f} m from its goal, where {most_m:g} m is allowed"
        elif trouble is None:
            if not goal.accepted and self._now_s > self._sent_s + settings.answer_s:
                trouble = f"{self._controller.name} has not answered in {settings.answer_s:g} s"
            elif self._now_s > self._moved_s + settings.progress_s:
                trouble = f"the truck's pose has not moved on for {settings.progress_s:g} s"
        if trouble:
            self._controller.cancel()
            self._goal, self._retry_s = None, self._now_s + settings.retry_s
            self._link.set_fault(f"Nav2 does not drive to {waypoint.target}: {trouble}")

    def _act(self, waypoint: Waypoint) -> bool:
        """Return whether it has ended."""
        link, settings = self._link, self._settings
        if waypoint.do is Do.DRIVE:
            link.finish("the waypoint came without its path")
            return True
        if self._goal is None:
            again = [each.do for each in (waypoint, *link.follower.cleared()[:1])]
            self._goal = self._truck.send(ActionRequest(waypoint, again == [Do.CHARGE] * 2))
            self._sent_s, self._overdue = self._now_s, False
        goal, due_s = self._goal, link.follower.active_since_s + waypoint.duration_s
        if goal.failure is None:
            limit_s = (
                due_s + settings.overrun_s if goal.accepted else self._sent_s + settings.answer_s
            )
            if self._now_s > limit_s and not self._overdue:
                # Whether the trailer is on is not known until the truck says how it ended.
                self._overdue = True
                self._truck.cancel()
                link.set_fault(
                    f"{self._truck.name} has not {'ended' if goal.accepted else 'taken'} the "
                    f"{waypoint.do} at {waypoint.target} in {limit_s - self._sent_s:.0f} s"
                )
            return False
        if not goal.failure and self._now_s < due_s:
            return False
        self._goal = None
        link.finish(goal.failure)
        return True
