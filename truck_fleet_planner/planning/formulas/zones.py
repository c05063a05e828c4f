"""Groups the nodes that are all the same to a trailer's formulas and missions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.formulas.forecast import Outset, phases_of
from truck_fleet_planner.planning.projected import ProjectedYard

Nodes = frozenset[str]


class Zone(NamedTuple):
    """Nodes that no atom and no goal of one trailer tells apart."""

    nodes: Nodes
    targets: Nodes
    """Those to which it would be hauled."""
    node: str
    """The one that stands for them all in distances."""
    open_s: float
    """From when there can be room at one of the targets."""


def partition(nodes: Nodes, places: Iterable[Nodes]) -> list[Nodes]:
    """Split nodes so that each part lies wholly inside or outside every place."""
    parts = [nodes]
    for place in dict.fromkeys(places):
        parts = [half for part in parts for half in (part & place, part - place) if half]
    return parts


class Zoning:
    """Knows which trailers will make room by themselves, which can be shunted and which cannot."""

    def __init__(
        self,
        network: Network,
        roads: Roads,
        yard: ProjectedYard,
        modelled: Collection[str],
        off_limits: Mapping[str, Nodes],
        shunt_s: float,
    ) -> None:
        """`modelled` trailers share room in the model. Formulas keep others from `off_limits`."""
        self._network, self._roads, self._yard = network, roads, yard
        self._off_limits, self._shunt_s = off_limits, shunt_s
        self._standing: dict[str, list[str]] = defaultdict(list)
        for name, trailer in yard.trailers.items():
            if trailer.node and name not in modelled:
                self._standing[trailer.node].append(name)

    def room(self, nodes: Nodes, at_s: float) -> int:
        """Count the places that the modelled trailers can have at a time."""
        places = sum(self._network.yard.node[node].capacity for node in nodes)
        return places - sum(gone_s > at_s for x in nodes for gone_s in self._gone_s(x, nodes))

    def _gone_s(self, node: str, zone: Nodes) -> list[float]:
        """List in order when the trailers that stand at a node can be out of its zone."""
        times_s = []
        for name in self._standing.get(node, ()):
            trailer, barred = self._yard.trailers[name], self._off_limits.get(name)
            expected = trailer.if_released or trailer
            stuck = barred and not expected.goals and self._network.stores - barred <= zone
            shunted_s = inf if stuck else max(self._yard.now_s, expected.free_s) + self._shunt_s
            times_s.append(shunted_s if trailer.leaves_s is None else trailer.leaves_s)
        return sorted(times_s)

    def zones(self, outset: Outset, places: Iterable[Nodes]) -> list[Zone]:
        """Return a trailer's zones, given the places that matter to it besides its goals."""
        network, goals = self._network, [goal.nodes for goal in outset.goals]
        slots = network.yard.places.get(Kind.PARKING.value, frozenset())
        accepting = [network.accepting(each) for each in dict.fromkeys(phases_of(outset))]
        barred = self._yard.held_doors | self._yard.blocked_nodes
        zones = []
        for nodes in partition(network.stores, [*places, *goals, *accepting]):
            for_goal = any(nodes <= each for each in goals)
            targets = nodes if for_goal else nodes & slots or nodes
            open_s, node = self._soonest(outset.node, targets - barred)
            here = outset.node in nodes and not outset.hitched
            if here or open_s < inf:
                zones.append(Zone(nodes, targets, outset.node if here else node, open_s))
        return zones

    def _soonest(self, origin: str, nodes: Nodes) -> tuple[float, str]:
        best = inf, origin
        for node in self._roads.ranked(origin, nodes):
            gone_s, capacity = self._gone_s(node, nodes), self._network.yard.node[node].capacity
            if len(gone_s) < capacity:
                return -inf, node
            if (open_s := gone_s[-capacity]) < best[0]:
                best = open_s, node
        return best
