"""What a scenario's events make wrong with one simulated truck, unknown to the planner."""

from collections import defaultdict, deque
from operator import attrgetter

from truck_fleet_planner.model import events
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario

_TRIPS_AFTER = 0.1
"""The share of its time for which a charge at a tripping charger lasts."""


class Defects:
    """Answers for a time what the truck's drives, charges and battery do."""

    def __init__(self, scenario: Scenario, truck: str, from_s: float) -> None:
        self._spans: dict[object, list[tuple[float, float]]] = defaultdict(list)
        self._lies: deque[tuple[float, float]] = deque()
        self._drops: deque[events.BatteryDrop] = deque()
        self.turns_s: list[float] = []
        """When a charger or the battery changes its ways."""
        for event in sorted(scenario.events, key=attrgetter("at_s")):
            match event:
                case events.DeadCharger(at_s, node) | events.TrippingCharger(at_s, node):
                    self._spans[type(event), node].append((at_s, events.over_s(event)))
                    self.turns_s += at_s, events.over_s(event)
                case (
                    events.Stuck(at_s, name)
                    | events.PercentReadings(at_s, name)
                    | events.Silent(at_s, name)
                ) if name == truck:
                    self._spans[type(event)].append((at_s, events.over_s(event)))
                case events.FalseReading(at_s, name, value, count) if name == truck:
                    self._lies += [(at_s, value)] * count * (at_s >= from_s)
                    self.turns_s.append(at_s)
                case events.BatteryDrop(at_s, name) if name == truck:
                    self._drops.append(event)
                    self.turns_s.append(at_s)

    def ends_s(self, do: Do, due_s: float) -> float:
        """Return when an action is reported done that should end at some time."""
        kind = events.Stuck if do is Do.DRIVE else events.Silent
        for from_s, to_s in self._spans[kind] if do is not Do.CHARGE else ():
            due_s = to_s if from_s <= due_s < to_s else due_s
        return due_s

    def charge_share(self, charger: str, now_s: float) -> float:
        """Return for how much of its time a charge lasts that begins now."""
        return _TRIPS_AFTER if self._holds((events.TrippingCharger, charger), now_s) else 1.0

    def is_dead(self, charger: str, now_s: float) -> bool:
        """Whether a charger gives nothing."""
        return self._holds((events.DeadCharger, charger), now_s)

    def most_soc(self, now_s: float) -> float:
        """Return the level to which the battery has fallen since the last call, or else 1."""
        soc = 1.0
        while self._drops and self._drops[0].at_s <= now_s:
            soc = min(soc, self._drops.popleft().soc)
        return soc

    def reading(self, soc: float, now_s: float) -> float:
        """Return what the battery reports. Each call uses up a false reading that is due."""
        if self._lies and self._lies[0][0] <= now_s:
            return self._lies.popleft()[1]
        return 100 * soc if self._holds(events.PercentReadings, now_s) else soc

    def _holds(self, key: object, now_s: float) -> bool:
        return any(from_s <= now_s < to_s for from_s, to_s in self._spans.get(key, ()))
