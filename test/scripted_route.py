"""A planner's side of one truck, on a route written by hand."""

from dataclasses import replace

from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.follower import RouteFollower
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.protocol.shaping import RouteShaper

VERBS = {"+": Do.HITCH, "-": Do.UNHITCH, "~": Do.CHARGE}


class Script:
    """Releases a route such as "+T a b D -T ~": drives, a hitch, an unhitch and a charge."""

    def __init__(self, yard, at, words, kw=None):
        self.follower, self.now_s, waypoints, hauled = RouteFollower("test", at), 0.0, [], None
        for number, word in enumerate(words.split(), 1):
            do = VERBS.get(word[0], Do.DRIVE)
            to, trailer = (word, hauled) if do is Do.DRIVE else (at, word[1:])
            waypoints.append(Waypoint(number, do, at, to, 0, 0, 0, 0, 8.0, trailer, kw))
            at, hauled = to, None if do is Do.UNHITCH else trailer
        route = Route("test", 1, 0.0, len(waypoints), 0, tuple(waypoints))
        self.follower.accept(RouteShaper().shape(route, geometry_of(yard)))

    def release(self, sequence):
        route = self.follower.route
        self.follower.accept(replace(route, revision=route.revision + 1, released=sequence))

    def begin(self):
        return self.follower.begin(self.now_s)

    def finish(self, failure=""):
        self.follower.finish(self.now_s, failure)

    def set_fault(self, fault):
        self.follower.fault = fault

    @property
    def busy(self):
        return self.follower.active or self.follower.cleared()

    @property
    def results(self):
        return self.follower.status(self.now_s).results
