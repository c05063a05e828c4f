"""When each resource is held, and the windows in which it has a place to spare."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from math import inf

from truck_fleet_planner.core.network import HANDOVER_S, Network
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.plan import Do

Hold = tuple[int, float, float, int]
"""A resource, from when until when it is held, and how many of its places."""
Window = tuple[float, float]
_ALWAYS = [(-inf, inf)]


class Reservations:
    """Holds by owner, so that one owner's can be replaced."""

    def __init__(self, network: Network, taken_for_good: Counter[int]) -> None:
        self._capacity = network.capacity
        self._taken_for_good = taken_for_good
        self._holds: dict[int, dict[Hashable, list[Hold]]] = defaultdict(dict)
        self._booked: dict[Hashable, list[Hold]] = {}
        self._windows: dict[int, list[Window]] = {}

    def book(self, owner: Hashable, holds: Iterable[Hold]) -> None:
        """Replace whatever the owner held."""
        for resource, *_ in self._booked.pop(owner, ()):
            self._holds[resource].pop(owner, None)
            self._windows.pop(resource, None)
        self._booked[owner] = holds = list(holds)
        for hold in holds:
            self._holds[hold[0]].setdefault(owner, []).append(hold)
            self._windows.pop(hold[0], None)

    def windows(self, resources: Sequence[int]) -> list[Window]:
        """List in order the spans in which every one of the resources has a place to spare."""
        common = _ALWAYS
        for resource in resources:
            windows = self._windows.get(resource)
            if windows is None:
                windows = self._windows[resource] = self._spans(resource, self._capacity[resource])
            common = windows if common is _ALWAYS else intersect(common, windows)
        return common

    def unused(self, resource: int) -> list[Window]:
        """List the spans in which nobody holds the resource."""
        return self._spans(resource, 1)

    def _spans(self, resource: int, limit: int) -> list[Window]:
        held = self._taken_for_good[resource]
        if held >= limit:
            return []
        changes = []
        for holds in self._holds[resource].values():
            for _, from_s, until_s, places in holds:
                changes += [(from_s, places), (until_s, -places)]
        spans, open_s = [], -inf
        for at_s, change in sorted(changes):
            if held < limit <= held + change and open_s < at_s:
                spans.append((open_s, at_s))
            held += change
            open_s = at_s if held < limit <= held - change else open_s
        return [*spans, (open_s, inf)] if open_s < inf else spans


def intersect(first: list[Window], second: list[Window]) -> list[Window]:
    """List the spans that lie in both lists."""
    return [
        (max(low, other_low), min(high, other_high))
        for low, high in first
        for other_low, other_high in second
        if other_low < high and low < other_high
    ]


def truck_holds(
    network: Network, node: str, steps: Iterable[Step], until_s: float
) -> Iterator[Hold]:
    """Yield what a truck holds from a node on, through its steps, and as it rests until a time."""
    return _holds(network, network.berth[node], range(network.first_room), steps, until_s)


def trailer_holds(
    network: Network, node: str, steps: Iterable[Step], until_s: float
) -> Iterator[Hold]:
    """Yield the room that a trailer holds from a node on, through its steps, until it leaves."""
    rooms = range(network.first_room, len(network.capacity))
    return _holds(network, network.room[node], rooms, steps, until_s)


def _holds(
    network: Network, first: Iterable[int], own: range, steps: Iterable[Step], until_s: float
) -> Iterator[Hold]:
    since_s, gaps_s = dict.fromkeys(first, -inf), network.gaps_s
    for step in steps:
        if step.do is not Do.DRIVE:
            continue
        way = network.way(step)
        for resource in way.taken:
            if resource in own:
                since_s[resource] = step.start_s
        for given, at_s in ((way.left, step.start_s), (way.crossed, step.end_s)):
            for resource in given:
                if resource in since_s:
                    yield resource, since_s.pop(resource), at_s + gaps_s[resource], 1
        if way.apron is not None and way.apron in own and network.capacity[way.apron] > 1:
            yield way.apron, step.start_s, step.end_s + HANDOVER_S, network.capacity[way.apron]
    for resource, from_s in since_s.items():
        yield resource, from_s, until_s + gaps_s[resource], 1
