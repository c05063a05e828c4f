"""The time grid of one window, and the drives that are open on it."""

from collections import Counter
from math import ceil
from statistics import median_low

from truck_fleet_planner.core.network import Network, Way
from truck_fleet_planner.milp.lane.problem import Drive, Hold, Resource, TickNetwork
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.projected import ProjectedTruck
from truck_fleet_planner.planning.work.work import Work

_DRIVES_PER_WINDOW = 5


def window_ticks(network: Network, options: RollingOptions) -> tuple[float, int]:
    """Return a window's tick, which is a typical drive, and how many of them it looks ahead."""
    drives = [way.duration_s for ways in network.ways[False].values() for way in ways.values()]
    tick_s = median_low(drives or [network.step_s])
    if options.horizon_steps is not None:
        return tick_s, ceil(options.horizon_steps * network.step_s / tick_s)
    handling = round((network.hitch_s + network.unhitch_s) / tick_s)
    return tick_s, _DRIVES_PER_WINDOW + min(_DRIVES_PER_WINDOW, handling // 2)


class Grid:
    """Time and space for one window, with the trucks that cannot move as fixed obstacles.

    Its times are rough. The projection gives the window's steps their true ones.
    """

    def __init__(self, work: Work, tick_s: float, horizon: int) -> None:
        self._network, self._yard, self._roads = work.network, work.yard, work.roads
        self.tick_s, self.horizon = tick_s, horizon
        self.trucks = {name: each for name, each in work.yard.trucks.items() if each.can_move}
        first_free_s = min((each.free_s for each in self.trucks.values()), default=0.0)
        self.origin_s = max(work.yard.now_s, first_free_s)
        self.hitch_ticks = round(work.network.hitch_s / tick_s)
        self.unhitch_ticks = round(work.network.unhitch_s / tick_s)
        self._fixed: Counter[int] = Counter()
        for truck in work.yard.trucks.values():
            self._fixed.update(() if truck.can_move else self.held_by(truck))

    def tick_at(self, time_s: float) -> float:
        """Return a time in ticks from the window's start."""
        return (time_s - self.origin_s) / self.tick_s

    def first_tick(self, time_s: float) -> int:
        """Return the first tick that is not clearly before a finite time."""
        return max(0, ceil(self.tick_at(time_s) - 0.25))

    def after_committed(self, time_s: float) -> int:
        """Return when committed work ends, drawn in so that the window sees what follows it."""
        return min(self.first_tick(time_s), self.horizon // 2)

    def time_at(self, tick: float) -> float:
        """Return when a tick begins."""
        return self.origin_s + tick * self.tick_s

    def held_by(self, truck: ProjectedTruck) -> tuple[int, ...]:
        """Return what a truck and its trailer hold where they are."""
        return self._network.footprint(truck.node, bool(truck.trailer))

    def tick_network(self, standing: Counter[int]) -> TickNetwork:
        """Return the model's network, less the room of trailers that stay where they are."""
        network = self._network
        moving = Counter(each for truck in self.trucks.values() for each in self.held_by(truck))
        capacity: dict[Resource, int] = {
            resource: max(places - self._fixed[resource] - standing[resource], moving[resource])
            for resource, places in enumerate(network.capacity)
        }
        drives = {
            loaded: {
                source: [drive for way in ways if (drive := self._drive(way, loaded))]
                for source, ways in self._roads.ways[loaded].items()
            }
            for loaded in (False, True)
        }
        handling = self.hitch_ticks, self.unhitch_ticks
        return TickNetwork(
            self.tick_s, drives, network.berth, network.room, capacity, *handling, {}
        )

    def _drive(self, way: Way, loaded: bool) -> Drive | None:
        capacity = self._network.capacity
        held = dict.fromkeys(way.crossed, 1) | dict(way.claims)
        if loaded and way.target in self._yard.held_doors:
            return None
        if any(amount + self._fixed[each] > capacity[each] for each, amount in held.items()):
            return None
        ticks = max(1, round(way.duration_s / self.tick_s))
        holds = tuple(Hold(each, offset, held[each]) for each in held for offset in range(ticks))
        alone = (each for each in way.taken if capacity[each] == 1)
        clear_s = max((self._yard.clear_s.get(each, 0.0) for each in alone), default=0.0)
        return Drive(way.target, ticks, way.length_m, holds, self.after_committed(clear_s))
