"""Which errands each truck can afford, and who goes to which charger."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import drive_kwh, floor_kwh
from truck_fleet_planner.planning.window.errands import Errand
from truck_fleet_planner.planning.window.grid import Grid, Path

_LOW, _RESUME, _TOP_UP_IDLE, _FULL = 0.15, 0.3, 0.5, 0.98
"""Shares of the usable capacity: go and charge, enough to work again, charge in a lull, full."""
_MARGIN = 0.3
"""What a truck takes from the charger for detours, as a share of its errand."""
_QUEUE_S = 180.0
"""A waiting truck that would run down within this time takes the charger from another."""


class Refill(NamedTuple):
    """A truck that takes no work until it has charged."""

    charger: str | None
    """None while it waits for its turn."""
    until_kwh: float


class Batteries:
    """The energy of the trucks that can move, against what lies ahead of them."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._network = grid, grid.network
        self._homeward = grid.drives_to(grid.network.chargers)

    def spare_kwh(self, name: str) -> float:
        """Return what the truck may use before it reaches its floor."""
        level = self._grid.trucks[name].energy_kwh
        return level - floor_kwh(self._network.trucks[name], level)

    def use_kwh(self, name: str, length_m: float, steps: float, loaded: bool) -> float:
        """Return what a drive takes from this truck."""
        aux_kwh = self._network.trucks[name].aux_kw * steps * self._grid.tick_s / 3600
        driving_kwh = drive_kwh(self._network.trucks[name], length_m, loaded)
        return (driving_kwh + aux_kwh) * self._grid.trucks[name].drain

    def finish_kwh(self, name: str, node: str, errand: Errand | None) -> float:
        """Return what it takes from a node to end a haul, if any, and then reach a charger."""
        haul_kwh = 0.0
        if errand is not None and (haul := errand.routes.get(node)):
            steps = haul.steps + self._grid.unhitch_ticks
            haul_kwh, node = self.use_kwh(name, haul.length_m, steps, True), errand.target
        if node in self._homeward:
            return haul_kwh + self._empty_kwh(name, self._homeward[node])
        # Going where no charger can be reached is worth the whole battery.
        stranded = self._grid.trucks[name].node not in self._homeward
        return haul_kwh + (0.0 if stranded else self._network.trucks[name].battery_kwh)

    def must_drop(self, errand: Errand) -> bool:
        """Whether the truck that has the errand's trailer cannot or may not finish it."""
        name, truck = next(
            each for each in self._grid.trucks.items() if each[1].trailer == errand.trailer
        )
        need_kwh = self.finish_kwh(name, truck.node, errand)
        return not truck.takes_work or need_kwh > self.spare_kwh(name) + 1e-9

    def affordable(self, name: str, errands: Mapping[str, Errand]) -> frozenset[str]:
        """Return the standing trailers that the truck can deliver after what it is doing."""
        spare_kwh = self.spare_kwh(name)
        return frozenset(
            trailer for trailer, need in self._needs_kwh(name, errands).items() if need <= spare_kwh
        )

    def refills(self, errands: Mapping[str, Errand]) -> dict[str, Refill]:
        """Return the trucks that should charge, giving out the chargers' places by urgency."""
        levels = {name: self._level_to_reach(name, errands) for name in self._grid.trucks}
        places = {
            node: self._network.yard.node[node].capacity
            - self._grid.frozen[self._network.berth[node][0]]
            for node in self._network.chargers
        }
        refills = {}
        for name in sorted((name for name in levels if levels[name]), key=self._turn):
            node = self._grid.trucks[name].node
            routes = [self._grid.drives_to([each]).get(node) for each in places if places[each]]
            near = [r for r in routes if r and self._empty_kwh(name, r) <= self.spare_kwh(name)]
            charger = min(near).nodes[-1] if near else None
            refills[name] = Refill(charger, levels[name])
            if charger:
                places[charger] -= 1
        return refills

    def top_up_kwh(self, name: str) -> float:
        """Return the level to which an idle truck at a charger is filled, or 0 if it is full."""
        battery_kwh = self._network.trucks[name].battery_kwh
        return battery_kwh if self._grid.trucks[name].energy_kwh < _FULL * battery_kwh else 0.0

    def review_s(self) -> float:
        """Return when a truck's auxiliary load alone may call for a new decision."""
        lasts_s = min(map(self._lasts_s, self._grid.trucks), default=inf)
        return self._grid.origin_s + max(lasts_s / 4, self._grid.horizon * self._grid.tick_s)

    def _empty_kwh(self, name: str, route: Path) -> float:
        return self.use_kwh(name, route.length_m, route.steps, False)

    def _usable_kwh(self, name: str) -> float:
        return self._network.trucks[name].battery_kwh - self._network.trucks[name].reserve_kwh

    def _needs_kwh(self, name: str, errands: Mapping[str, Errand]) -> dict[str, float]:
        """Return the energy, with its margin, for each standing trailer that it can reach."""
        grid, truck = self._grid, self._grid.trucks[name]
        node, first_kwh = truck.node, 0.0
        if (haul := errands.get(truck.trailer or "")) is not None:
            route = haul.routes[node]
            node, first_kwh = haul.target, self.use_kwh(name, route.length_m, route.steps, True)
        needs = {}
        for trailer, errand in errands.items():
            approach = grid.drives_to([errand.origin]).get(node)
            if approach and grid.yard.trailers[trailer].node and truck.takes_work:
                need = first_kwh + self.finish_kwh(name, errand.origin, errand)
                need += self.use_kwh(name, approach.length_m, approach.steps, False)
                need += self.use_kwh(name, 0.0, grid.hitch_ticks, False)
                needs[trailer] = self._with_margin(name, need, approach.steps)
        return needs

    def _with_margin(self, name: str, need_kwh: float, approach_steps: int) -> float:
        """The margin shrinks on the way from charger to trailer, so that no truck turns back."""
        homeward = self._homeward.get(self._grid.trucks[name].node)
        if homeward is None:
            return need_kwh
        share = approach_steps / (approach_steps + homeward.steps) if homeward.steps else 1.0
        # No truck can have more at hand than a full battery less its way from the charger.
        at_hand_kwh = self._usable_kwh(name) * _FULL - 2 * self._empty_kwh(name, homeward)
        return max(need_kwh, min(need_kwh * (1 + _MARGIN * share), at_hand_kwh))

    def _lasts_s(self, name: str) -> float:
        """Return how long the truck can stand before it must set out for a charger."""
        truck, aux_kw = self._grid.trucks[name], self._network.trucks[name].aux_kw
        if not aux_kw or truck.node not in self._homeward:
            return inf
        return (self.spare_kwh(name) - self.finish_kwh(name, truck.node, None)) / aux_kw * 3600

    def _is_urgent(self, name: str) -> bool:
        charging = self._grid.trucks[name].node in self._network.chargers
        return self._lasts_s(name) < (_QUEUE_S + self._grid.notice_s) * (3 if charging else 1)

    def _turn(self, name: str) -> tuple[bool, int, float]:
        """The nearest goes first, as one that lost its turn on the way would block the charger."""
        away = self._homeward[self._grid.trucks[name].node].steps
        return not self._is_urgent(name), away, self._lasts_s(name)

    def _level_to_reach(self, name: str, errands: Mapping[str, Errand]) -> float:
        """Return the level that the truck should charge to before anything else, or 0."""
        truck, rating = self._grid.trucks[name], self._network.trucks[name]
        if truck.trailer is not None or truck.node not in self._homeward:
            return 0.0
        usable_kwh, charging = self._usable_kwh(name), truck.node in self._network.chargers
        needs = self._needs_kwh(name, errands).values()
        if self.spare_kwh(name) < min(needs, default=0.0) and not charging:
            return rating.battery_kwh
        possible = [need for need in needs if need <= usable_kwh]
        share = _RESUME if charging else _LOW if errands else _TOP_UP_IDLE
        # While trailers wait, a large battery is filled only for a few rounds of the work in hand.
        wanted_kwh = min(share * usable_kwh, share / _LOW * sum(possible) or inf)
        wanted_kwh = max(wanted_kwh, min(possible, default=0.0))
        level_kwh = min(rating.reserve_kwh + wanted_kwh, rating.battery_kwh)
        if self._is_urgent(name):
            level_kwh = max(level_kwh, _FULL * rating.battery_kwh)
        return level_kwh if truck.energy_kwh < level_kwh - 1e-9 else 0.0
