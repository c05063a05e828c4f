"""Gives the waypoints of one truck's routes their geometry."""

from dataclasses import replace

from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, Waypoint


class RouteShaper:
    """Remembers how the truck came to where a route begins, so that paths join across routes."""

    def __init__(self) -> None:
        self._drives: dict[int, Waypoint] = {}
        """By sequence number: the drives of the last route."""
        self._session = ""
        self._came_from: dict[str, str] = {}

    def note(self, route: Route) -> None:
        """Take in a route, which need not be shaped."""
        if route.session == self._session:
            for sequence, drive in self._drives.items():
                if sequence <= route.acknowledged:
                    self._came_from[drive.target] = drive.source
        self._session = route.session
        self._drives = {x.sequence: x for x in route.waypoints if x.do is Do.DRIVE}

    def shape(self, route: Route, geometry: YardGeometry) -> Route:
        """Return the route with a manoeuvre for each waypoint that is on the map."""
        self.note(route)
        came_from, yard = dict(self._came_from), geometry.yard
        shaped = []
        for each in route.waypoints:
            ends, drives = (each.source, each.target), each.do is Do.DRIVE
            manoeuvre = None
            if ends in yard.lane if drives else each.target in yard.node:
                before = came_from.get(each.source)
                manoeuvre = geometry.manoeuvre(each.do, *ends, bool(each.trailer), before)
            shaped.append(replace(each, manoeuvre=manoeuvre))
            if drives:
                came_from[each.target] = each.source
        return replace(route, waypoints=tuple(shaped))
