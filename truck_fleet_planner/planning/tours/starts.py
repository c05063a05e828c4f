"""How a tour can begin: straight away, with a charge, or with a wait at a busy gate."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.energy import drive_kwh, floor_kwh
from truck_fleet_planner.planning.tours import prices
from truck_fleet_planner.planning.work.charging import Plugs
from truck_fleet_planner.planning.work.tasks import Charge, Purpose, StandBy
from truck_fleet_planner.planning.work.work import Work


class TourStart(NamedTuple):
    """A truck as it is ready for its first haul."""

    truck: str
    task: Charge | StandBy | None
    gain: float
    node: str
    free_s: float
    spare_kwh: float
    takes_place: bool = False
    """Whether it competes with other trucks for a place at its node."""


class TourStarts:
    """Every truck's openings, and the places that they compete for."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._plugs = plugs = Plugs(work, prices.KEEP_PLUG_SOC)
        gates = [
            node
            for node, rate in work.arrivals.items()
            if rate * work.typical_haul_s > prices.BUSY_GATE_TRAILERS
            and not work.roads.nuisance[node]
        ]
        self.places = plugs.free | dict.fromkeys(gates, 1)
        goals = sum(len(trailer.goals) for trailer in work.yard.trailers.values())
        self._jobs_foreseen = prices.JOBS_PER_OPEN_STOP * goals / len(work.trucks)
        self.all: list[TourStart] = []
        """One truck's after another's."""
        for name, truck in work.trucks.items():
            direct = TourStart(name, None, 0.0, truck.node, truck.free_s, work.spare_kwh(name))
            self.all.append(direct)
            for charger in [plugs.kept[name]] if name in plugs.kept else plugs.free:
                self.all += self._charges(direct, charger)
            for gate in gates:
                self.all += self._waits(direct, gate)

    def _drive(self, direct: TourStart, target: str) -> tuple[float, float]:
        """Return the time and the energy of a truck's drive to a node."""
        work, roads = self._work, self._work.roads
        here = roads.index[direct.node]
        empty_s = float(roads.seconds_to(target, False)[here]) * work.pace
        if empty_s == inf:
            return inf, inf
        used_kwh = drive_kwh(
            work.network.trucks[direct.truck], roads.metres_to(target, False)[here], False
        )
        return empty_s, float(used_kwh) + work.network.trucks[direct.truck].aux_kw * empty_s / 3600

    def _waits(self, direct: TourStart, gate: str) -> Iterator[TourStart]:
        work = self._work
        empty_s, used_kwh = self._drive(direct, gate)
        spare_kwh = direct.spare_kwh - used_kwh
        if spare_kwh < 2 * work.typical_haul_kwh(direct.truck):
            return
        saved_s = prices.STAND_BY_SAVES_JOBS * work.typical_haul_s
        for jobs in prices.STAND_BY_JOBS:
            gain = min(1.0, work.arrivals[gate] * jobs * work.typical_haul_s) * saved_s
            gain += self._steadiness(direct, Purpose(StandBy, gate)) - prices.EMPTY_SECOND * empty_s
            free_s = direct.free_s + empty_s + jobs * work.typical_haul_s
            yield TourStart(direct.truck, StandBy(gate), gain, gate, free_s, spare_kwh, True)

    def _charges(self, direct: TourStart, charger: str) -> Iterator[TourStart]:
        work, name = self._work, direct.truck
        truck, rating = work.trucks[name], work.network.trucks[name]
        steadiness = self._steadiness(direct, Purpose(Charge, charger))
        enough_soc = 0.999 if steadiness or charger == truck.node else prices.TOP_UP_BELOW_SOC
        empty_s, used_kwh = self._drive(direct, charger)
        level_kwh = truck.energy_kwh - used_kwh
        out_of_reach = level_kwh < floor_kwh(work.network.trucks[name], truck.energy_kwh)
        if out_of_reach or work.soc(name) >= enough_soc:
            return
        kwh_per_s = work.network.yard.node[charger].charge_kw / 3600
        usable_kwh, typical_haul_kwh = (
            rating.battery_kwh - rating.reserve_kwh,
            work.typical_haul_kwh(name),
        )
        foreseen_kwh = min(usable_kwh, self._jobs_foreseen * typical_haul_kwh)
        full_s = (rating.battery_kwh - level_kwh) / kwh_per_s
        for for_s in dict.fromkeys(
            min(full_s, jobs * work.typical_haul_s) for jobs in prices.CHARGE_JOBS
        ):
            midway_kwh = level_kwh - rating.reserve_kwh + for_s * kwh_per_s / 2
            gain = for_s * prices.charge_second(midway_kwh, foreseen_kwh, usable_kwh)
            gain += steadiness - prices.EMPTY_SECOND * empty_s
            if direct.spare_kwh < used_kwh + 2 * typical_haul_kwh:
                # A truck that can hardly work must charge, however far it is.
                gain = max(gain, 0.0) + (1 - work.soc(name)) * work.typical_haul_s / 2
            gain += (name in self._plugs.running_flat) * prices.FIRM * work.typical_haul_s
            yield TourStart(
                name,
                Charge(charger, for_s),
                gain,
                charger,
                truck.free_s + empty_s + for_s,
                direct.spare_kwh + (for_s * kwh_per_s - used_kwh) / truck.drain,
                takes_place=name not in self._plugs.kept,
            )

    def _steadiness(self, direct: TourStart, purpose: Purpose) -> float:
        going = self._work.doing.get(direct.truck) == purpose
        return going * prices.STEADY_JOBS * self._work.typical_haul_s
