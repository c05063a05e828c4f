"""Who keeps a place at a charger, and how many places are left for others."""

from math import inf

from truck_fleet_planner.core.energy import drive_kwh, floor_kwh
from truck_fleet_planner.planning.work.tasks import Charge
from truck_fleet_planner.planning.work.work import Work

_NOTICE_JOBS = 4.0
_NOTICE_S = 90.0
"""Time for the truck at the plug to end the charge that it has been released for."""
IDLE_REVIEW_SOC = 0.01
"""An idle yard is looked at again whenever a truck may have lost this much."""


class Plugs:
    """Trucks that took turns by who is lowest would spend their charge driving to and fro.

    So a truck keeps its plug until it has `until_soc`, unless another would run flat waiting.
    """

    def __init__(self, work: Work, until_soc: float) -> None:
        network, yard = work.network, work.yard
        self._work = work
        self.free = {
            name: network.yard.node[name].capacity
            for name in network.chargers
            if name not in yard.blocked_nodes
        }
        for name, truck in yard.trucks.items():
            if name not in work.trucks and truck.node in self.free:
                self.free[truck.node] -= 1
        using = {name: charger for name in work.trucks if (charger := self._charger_of(name))}
        self.running_flat = {name for name in work.trucks if self._runs_flat(name)}
        """Trucks that their auxiliary load will soon take to their reserve."""
        places = sum(self.free.values()) - len(self.running_flat - using.keys())
        self.kept: dict[str, str] = {}
        for name in sorted(using, key=work.soc):
            may_keep = len(self.kept) < places or name in self.running_flat
            if may_keep and work.soc(name) < until_soc and self.free[using[name]] > 0:
                self.kept[name] = using[name]
                self.free[using[name]] -= 1
        self.free = {name: count for name, count in self.free.items() if count > 0}

    def _charger_of(self, name: str) -> str | None:
        doing = self._work.doing.get(name)
        node = doing.target if doing and doing.kind is Charge else self._work.trucks[name].node
        busy = doing is not None and doing.kind is not Charge and doing.trailer
        return node if node in self.free and not busy else None

    def _runs_flat(self, name: str) -> bool:
        work = self._work
        truck, rating = work.trucks[name], work.network.trucks[name]
        homeward_m = work.roads.metres_to_charger[work.roads.index[truck.node]]
        spare_kwh = truck.energy_kwh - floor_kwh(work.network.trucks[name], truck.energy_kwh)
        spare_kwh -= drive_kwh(work.network.trucks[name], homeward_m, False)
        spare_kwh -= IDLE_REVIEW_SOC * rating.battery_kwh
        lasts_s = spare_kwh / rating.aux_kw * 3600 if rating.aux_kw else inf
        return bool(lasts_s < _NOTICE_JOBS * work.typical_haul_s + _NOTICE_S)
