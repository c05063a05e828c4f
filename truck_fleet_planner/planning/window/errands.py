"""Turns the trailers' goals into hauls that can be finished, clearing what stands in their way.

A trailer is sent only to a place that has room for it. That keeps a window from ending with a
loaded truck in front of a full door, which is how yards lock up.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

from truck_fleet_planner.core.snapshot import Goal
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedTrailer
from truck_fleet_planner.planning.stays import allowed_from_s
from truck_fleet_planner.planning.window.grid import Grid, Path

_FIRM = 100.0
"""How much more a formula's goal or ban weighs than the heaviest mission."""
_WIDEST_RATIO = 1000.0
_SHUNT = 1e6
"""The toll for a node from which a trailer must first be cleared: dearer than any detour."""
_NEEDED, _WANTED, _NOT_PARKING = 1e4, 1e3, 1e1
_STANDBY = 0.2


@dataclass
class Errand:
    """One haul that the window works towards."""

    trailer: str
    origin: str
    target: str
    routes: Mapping[str, Path]
    weight: float
    hitch_from_s: float
    """Infinite while the way is blocked: a truck may only get ready."""
    drop_from_s: float = 0.0
    ready_s: float = 0.0
    latest_s: float = inf


class Agenda:
    """The errands of one window, by trailer."""

    def __init__(self, grid: Grid, must_drop: Callable[[Errand], bool]) -> None:
        """`must_drop` tells whether a trailer's truck has to give up the errand."""
        self.errands: dict[str, Errand] = {}
        self._grid, self._nodes = grid, grid.network.yard.node
        self._trailers = grid.yard.trailers
        self._soon_s = grid.origin_s + grid.notice_s
        self._hitched = {each.trailer: each.node for each in grid.trucks.values() if each.trailer}
        self._standing: dict[str, list[str]] = defaultdict(list)
        for name, trailer in self._trailers.items():
            if trailer.node is not None and not about_to_leave(grid, trailer):
                self._standing[trailer.node].append(name)
        self._claimed: Counter[str] = Counter()
        self._needed: dict[str, tuple[str, ...]] = {}
        """The nodes that each trailer's haul will pass."""
        self._blocked: dict[str, Errand] = {}
        weights = [each.goals[0].weight for each in self._trailers.values() if each.goals]
        weights = [each for each in [*weights, *grid.yard.wanted_room.values()] if each > 0]
        self._unit = max(min(weights, default=1.0), max(weights, default=1.0) / _WIDEST_RATIO)
        self._firm = _FIRM * max(weights, default=1.0) / self._unit

        for name in sorted(filter(self._is_due, self._trailers), key=self._turn):
            self._pursue(name, must_drop)
        self._set_down_the_rest()
        self._obey_bans()
        for name in list(self._blocked):
            self._unblock(name, self._blocked[name].weight, ())
        for node, weight in grid.yard.wanted_room.items():
            if self._room(node) <= 0:
                self._clear(node, max(1.0, weight / self._unit), (node,), ())
        for name, errand in self._blocked.items():
            if name not in self.errands and name not in self._hitched:
                errand.hitch_from_s, errand.weight = inf, errand.weight * _STANDBY
                self.errands[name] = errand

    def _origin(self, name: str) -> str:
        return self._trailers[name].node or self._hitched[name]

    def _can_be_hauled(self, name: str) -> bool:
        trailer = self._trailers[name]
        if trailer.node is None:
            return name in self._hitched
        if trailer.free_s > self._soon_s or trailer.node in self._grid.yard.held_doors:
            return False
        approaches = self._grid.drives_to([trailer.node])
        trucks = self._grid.trucks.values()
        return any(truck.takes_work and truck.node in approaches for truck in trucks)

    def _is_due(self, name: str) -> bool:
        goals = self._trailers[name].goals
        if not goals or goals[0].ready_s > self._soon_s or self._is_placed(name):
            return False
        return self._can_be_hauled(name)

    def _is_placed(self, name: str) -> bool:
        """Whether it stands where a stay will soon begin."""
        trailer = self._trailers[name]
        goal = trailer.goals[0] if trailer.goals else None
        if goal is None or trailer.node not in goal.nodes or goal.ready_s > self._soon_s:
            return False
        now_s = self._grid.origin_s
        needed_s = max(0.0, goal.ready_s - now_s) + goal.stay_s
        return allowed_from_s(trailer, trailer.node, now_s, needed_s) == now_s

    def _turn(self, name: str) -> tuple[bool, bool, float, float, float]:
        trailer = self._trailers[name]
        goal = trailer.goals[0]
        from_s = max(goal.ready_s, trailer.free_s, self._grid.origin_s)
        return not goal.firm, trailer.node is not None, from_s, -goal.weight, goal.latest_s

    def _room(self, node: str) -> int:
        frozen = sum(self._grid.frozen[each] for each in self._grid.network.room[node])
        return self._nodes[node].capacity - len(self._standing[node]) - frozen

    def _toll(self, name: str) -> Callable[[str], float]:
        def toll(node: str) -> float:
            if self._room(node) > 0 or name in self._standing[node]:
                return 0.0
            return _SHUNT if any(map(self._can_yield, self._standing[node])) else inf

        return toll

    def _can_yield(self, name: str) -> bool:
        return self._can_be_hauled(name) and not self._is_placed(name)

    def _is_free(self, node: str) -> bool:
        """Whether a trailer may be sent here, if need be after one has been cleared."""
        return self._nodes[node].stores_trailers and self._claimed[node] < max(1, self._room(node))

    def _errand(self, name: str, target: str, weight: float) -> Errand:
        routes = self._grid.hauls_to(target, self._toll(name))
        return Errand(name, self._origin(name), target, routes, weight, self._trailers[name].free_s)

    def _obstacle(self, errand: Errand) -> str | None:
        """Return the first node on the way that has no room."""
        return next(
            filter(self._toll(errand.trailer), errand.routes[errand.origin].nodes[1:]), None
        )

    def _accept(self, errand: Errand) -> None:
        self.errands[errand.trailer] = errand
        self._claimed[errand.target] += 1

    def _pursue(self, name: str, must_drop: Callable[[Errand], bool]) -> None:
        goal = self._trailers[name].goals[0]
        costs = self._grid.hauls_from(self._origin(name), self._toll(name))
        drops_s = {
            node: self._drop_from_s(name, goal, node, costs[node] % _SHUNT)
            for node in sorted(goal.nodes & costs.keys())
            if self._is_free(node) and node != self._trailers[name].node
        }
        options = [node for node, drop_s in drops_s.items() if drop_s <= self._soon_s]
        if not options:
            return
        target = min(
            options,
            key=lambda node: (
                costs[node]
                + max(0.0, self._grid.step_at(drops_s[node]))
                + _WANTED * self._is_wanted(node, name, narrower_than=len(goal.nodes))
            ),
        )
        weight = self._firm if goal.firm else max(1.0, goal.weight / self._unit)
        errand = self._errand(name, target, weight)
        errand.drop_from_s, errand.ready_s = drops_s[target], goal.ready_s
        errand.latest_s = goal.latest_s
        if name in self._hitched and must_drop(errand):
            return
        self._needed[name] = errand.routes[errand.origin].nodes[1:]
        if self._obstacle(errand) is None:
            self._accept(errand)
        else:
            self._blocked[name] = errand
            self._claimed[target] += 1

    def _drop_from_s(self, name: str, goal: Goal, node: str, steps: float) -> float:
        """Return 0, or the end of a ban that leaves no time for the stay and to haul it away."""
        grid = self._grid
        arrival_s = grid.time_at(steps + grid.unhitch_ticks)
        needed_s = max(0.0, goal.ready_s - arrival_s) + goal.stay_s
        needed_s += grid.tick_s if goal.firm else grid.notice_s
        allowed_s = allowed_from_s(self._trailers[name], node, arrival_s, needed_s)
        return 0.0 if allowed_s == arrival_s else allowed_s

    def _is_wanted(self, node: str, by_other_than: str, narrower_than: float = inf) -> bool:
        return node in self._grid.yard.wanted_room or any(
            node in trailer.goals[0].nodes and len(trailer.goals[0].nodes) < narrower_than
            for name, trailer in self._trailers.items()
            if trailer.goals and name != by_other_than
        )

    def _is_banned(self, name: str, node: str, until_s: float = inf) -> bool:
        return any(
            node in ban.nodes and ban.to_s >= self._grid.origin_s and ban.from_s <= until_s
            for ban in self._trailers[name].bans
        )

    def _set_down_the_rest(self) -> None:
        """A truck does not wait on the road with a trailer that has nowhere to go."""
        for name in self._hitched:
            if name not in self.errands and name in self._trailers:
                self._park(name, 1.0, (), ())

    def _obey_bans(self) -> None:
        for name, trailer in self._trailers.items():
            until_s = self._soon_s + self._grid.notice_s
            if trailer.node and self._is_banned(name, trailer.node, until_s):
                if name in self.errands:
                    self.errands[name].weight = self._firm
                elif self._can_yield(name):
                    self._park(name, self._firm, (), ())

    def _unblock(self, name: str, weight: float, waiting: tuple[str, ...]) -> bool:
        """See that the first obstacle of a blocked trailer will go. `waiting` wait for this."""
        errand = self._blocked[name]
        if name in self.errands and name not in self._hitched:
            return True
        obstacle = self._obstacle(errand) or errand.target
        return self._clear(obstacle, weight, self._needed[name], (*waiting, name))

    def _clear(
        self, node: str, weight: float, avoid: tuple[str, ...], waiting: tuple[str, ...]
    ) -> bool:
        """See that one trailer leaves a node: on its own errand if it can, or else to a slot."""
        present = [name for name in self._standing[node] if self._can_yield(name)]
        present = sorted(set(present) - set(waiting), key=lambda n: (self._trailers[n].free_s, n))
        for name in present:
            if name in self.errands:
                self.errands[name].weight = max(self.errands[name].weight, weight)
                return True
        if any(name in self._blocked and self._unblock(name, weight, waiting) for name in present):
            return True
        if any(self._park(name, weight, avoid, waiting) for name in present):
            return True
        return len(waiting) == 1 and any(self._trade(name, weight) for name in present)

    def _trade(self, name: str, weight: float) -> bool:
        """With no slot free, one truck holds a trailer while another takes its place."""
        if name not in self._blocked or len(self._grid.trucks) < 2:
            return False
        self.errands[name] = self._blocked[name]
        self.errands[name].weight = max(self.errands[name].weight, weight)
        return True

    def _park(
        self, name: str, weight: float, avoid: tuple[str, ...], waiting: tuple[str, ...]
    ) -> bool:
        costs = self._grid.hauls_from(self._origin(name), self._toll(name))
        needed = {node for other, nodes in self._needed.items() if other != name for node in nodes}
        slots = {
            node: cost
            + _NEEDED * (node in needed)
            + _WANTED * self._is_wanted(node, name)
            + _NOT_PARKING * (self._nodes[node].kind is not Kind.PARKING)
            for node, cost in costs.items()
            if self._is_free(node)
            and self._room(node) > 0
            and node not in (*avoid, self._trailers[name].node)
            and not self._is_banned(name, node, self._soon_s + 2 * self._grid.notice_s)
        }
        if not slots:
            return False
        errand = self._errand(name, min(slots, key=slots.__getitem__), weight)
        obstacle = self._obstacle(errand)
        if obstacle is None:
            self._accept(errand)
            return True
        passed = errand.routes[errand.origin].nodes[:-1]
        return self._clear(obstacle, weight, (*avoid, *passed), (*waiting, name))


def about_to_leave(grid: Grid, trailer: ProjectedTrailer) -> bool:
    """Whether the trailer will be gone soon enough for the window to use its room."""
    return trailer.leaves_s is not None and grid.step_at(trailer.leaves_s) <= grid.horizon
