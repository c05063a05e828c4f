"""How a tour can begin: straight away, or with a charge."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from truck_fleet_planner.planning.moves import prices
from truck_fleet_planner.planning.moves.board import Board
from truck_fleet_planner.planning.moves.plugs import Plugs
from truck_fleet_planner.planning.routing.tasks import Charge, Purpose


class Opening(NamedTuple):
    """A truck as it is ready for its first haul."""

    truck: str
    charge: Charge | None
    gain: float
    node: str
    free_s: float
    spare_kwh: float


def openings(board: Board, plugs: Plugs) -> Iterator[Opening]:
    """Yield each truck's openings, one truck after another."""
    for name, truck in board.trucks.items():
        direct = Opening(name, None, 0.0, truck.node, truck.free_s, board.spare_kwh(name))
        yield direct
        for charger in [plugs.kept[name]] if name in plugs.kept else plugs.free:
            yield from _charges(board, direct, charger, name in plugs.running_flat)


def _charges(board: Board, direct: Opening, charger: str, urgent: bool) -> Iterator[Opening]:
    name, roads, site = direct.truck, board.roads, board.site
    truck, rating = board.trucks[name], site.trucks[name]
    going = board.doing.get(name) == Purpose(Charge, charger)
    enough_soc = 0.999 if going or charger == truck.node else prices.TOP_UP_BELOW_SOC
    if truck.energy_kwh >= enough_soc * rating.battery_kwh:
        return
    here = roads.index[truck.node]
    empty_s = float(roads.seconds_to(charger, False)[here]) * board.pace
    if empty_s == inf:
        return
    used_kwh = site.drive_kwh(name, float(roads.metres_to(charger, False)[here]), False)
    used_kwh += rating.aux_kw * empty_s / 3600
    level_kwh = truck.energy_kwh - used_kwh
    if level_kwh < site.floor_kwh(name, truck.energy_kwh):
        return
    kwh_per_s = site.yard.node[charger].charge_kw / 3600
    usable_kwh = rating.battery_kwh - rating.reserve_kwh
    share = (level_kwh - rating.reserve_kwh) / usable_kwh
    full_s = (rating.battery_kwh - level_kwh) / kwh_per_s
    for for_s in dict.fromkeys(min(full_s, jobs * board.job_s) for jobs in prices.CHARGE_JOBS):
        gain = prices.charge_worth(share, share + for_s * kwh_per_s / usable_kwh, for_s)
        gain += going * prices.STEADY_JOBS * board.job_s - prices.EMPTY_SECOND * empty_s
        if direct.spare_kwh < used_kwh + prices.MUST_CHARGE_SHARE * usable_kwh:
            gain = max(gain, 0.0) + (1 - share) * board.job_s
        gain += urgent * prices.FIRM * board.job_s
        spare_kwh = direct.spare_kwh + (for_s * kwh_per_s - used_kwh) / truck.drain
        yield Opening(
            name, Charge(charger, for_s), gain, charger, truck.free_s + empty_s + for_s, spare_kwh
        )
