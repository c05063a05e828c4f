"""What each trailer may be at some time of a plan, and so which missions it may serve."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.missions import Request


class TrailerClasses:
    """The values that attributes can take, given the `sets` of missions that a trailer may get."""

    def __init__(self, scenario: Scenario, requests: Sequence[Request]) -> None:
        by_age = sorted(scenario.trailers, key=lambda trailer: trailer.arrives_s or 0.0)
        self._values: dict[str, dict[str, set[str]]] = {
            trailer.id: defaultdict(set, {key: {x} for key, x in trailer.attributes.items()})
            for trailer in by_age
        }
        setters = [request for request in requests if request.stop.sets]
        while self._spread(setters):
            pass
        self.members = cache(self._members)
        """The trailers that may match a selector, the one longest in the yard first."""
        self.requests_of: dict[str, list[Request]] = {trailer.id: [] for trailer in by_age}
        """The stops that each trailer may serve, each after the one that it follows."""
        for request in requests:
            for trailer in self.trailers_for(request):
                self.requests_of[trailer].append(request)

    def trailers_for(self, request: Request) -> Sequence[str]:
        """Return the trailer of a stop, or those from which it is chosen."""
        wanted = request.mission.trailer
        return (wanted,) if isinstance(wanted, str) else self.members(wanted)

    def may_match(self, trailer: str, selector: Selector) -> bool:
        """Whether the trailer could be of a class at some time."""
        values = self._values[trailer]
        return all(not values[key].isdisjoint(wanted) for key, wanted in selector.items())

    def _members(self, selector: Selector) -> tuple[str, ...]:
        return tuple(name for name in self._values if self.may_match(name, selector))

    def _spread(self, setters: Iterable[Request]) -> bool:
        """Give trailers the values that their stops set, and say whether any was new."""
        grown = False
        for request in setters:
            wanted = request.mission.trailer
            for trailer in (wanted,) if isinstance(wanted, str) else self._members(wanted):
                for key, value in request.stop.sets.items():
                    grown |= value not in self._values[trailer][key]
                    self._values[trailer][key].add(value)
        return grown
