"""How a tour can begin: straight away or with a charge."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import charge_kwh, use_kwh
from truck_fleet_planner.planning.work.charging import Charging
from truck_fleet_planner.planning.work.power import most_kw
from truck_fleet_planner.planning.work.tasks import Charge
from truck_fleet_planner.planning.work.work import Work


class TourStart(NamedTuple):
    """A truck as it is ready for its first haul."""

    truck: str
    task: Charge | None
    gain: float
    node: str
    free_s: float
    spare_kwh: float
    takes_plug: bool = False
    """Whether it competes with other trucks for a plug and for power."""


class TourStarts:
    """Every truck's starts, and the plugs that they compete for."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._charging = charging = Charging(work, work.weights.keep_plug_soc)
        self.plugs = charging.free
        self.sessions = charging.sessions
        """How many tours may begin a charging session."""
        self.contested = not charging.running_flat <= charging.kept.keys()
        """Whether a truck must have a plug, so that no other may count on the one that it had."""
        self.all: list[TourStart] = []
        """One truck's after another's."""
        for name, truck in work.trucks.items():
            direct = TourStart(name, None, 0.0, truck.node, truck.free_s, work.spare_kwh(name))
            self.all.append(direct._replace(spare_kwh=-inf) if charging.must_stay(name) else direct)
            for charger in [charging.kept[name]] if name in charging.kept else charging.free:
                self.all += self._charges(direct, charger)

    def _drive(self, direct: TourStart, target: str) -> tuple[float, float]:
        """Return the time and the energy of a truck's drive to a node."""
        work, roads = self._work, self._work.roads.of(direct.truck)
        empty_s = roads.between_s(direct.node, target, False) * work.pace
        if empty_s == inf:
            return inf, inf
        empty_m = roads.between_m(direct.node, target, False)
        return empty_s, use_kwh(work.network.trucks[direct.truck], empty_m=empty_m, seconds=empty_s)

    def _charges(self, direct: TourStart, charger: str) -> Iterator[TourStart]:
        name, node = direct.truck, self._work.network.yard.node[charger]
        empty_s, used_kwh = self._drive(direct, charger)
        truck, kw = self._work.trucks[name], most_kw(self._work, name, charger)
        plugging_s = truck.plugs_in_s(charger, self._work.network.handling.plug_s)
        for task, gain in self._charging.offers(name, charger, empty_s, used_kwh):
            gained_kwh = (charge_kwh(node, task.for_s, kw) - used_kwh) / truck.drain
            free_s = direct.free_s + empty_s + plugging_s + task.for_s
            spare_kwh = direct.spare_kwh + gained_kwh
            takes_plug = name not in self._charging.kept
            yield TourStart(name, task, gain, charger, free_s, spare_kwh, takes_plug)
