"""Lists the hauls that are not due yet but would save time later, for trucks in a lull."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Goal
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedYard
from truck_fleet_planner.planning.work.targets import Targets
from truck_fleet_planner.planning.work.tasks import Haul

_PER_TRUCK = 4
"""Only so many trailers for each truck are looked at, the first wanted first."""
_LATER_SECOND = 0.6
"""What a second of a truck's later work is worth, in seconds of waiting."""
_LEAST_SAVING_HAULS = 0.15
"""A slot on the way must save this much, as it costs one more hitch and unhitch."""


class Staging:
    """Takes a trailer to its place early if that is free, and otherwise to a slot close by."""

    def __init__(
        self,
        network: Network,
        roads: Roads,
        yard: ProjectedYard,
        targets: Targets,
        typical_haul_s: float,
        ahead_s: float,
    ) -> None:
        """Stage the trailers that are wanted within `ahead_s`."""
        self._network, self._roads, self._yard = network, roads, yard
        self._targets, self._typical_haul_s = targets, typical_haul_s
        waiting = [
            (trailer.goals[0].ready_s, name, trailer.node)
            for name, trailer in (yard.trailers.items() if ahead_s else ())
            if trailer.goals and trailer.node and self._may_go(trailer, yard.now_s + ahead_s)
        ]
        self._waiting = {name: node for _, name, node in sorted(waiting)}
        self.to_places: dict[str, Haul] = {}
        """By trailer, its haul to where it will be wanted."""

    def find_places(self, taken: Collection[str]) -> None:
        """Set room aside for the trailers that can wait at a node which nobody wants sooner."""
        now_s = self._yard.now_s
        for name, origin, goal in self._first(taken):
            if goal.ready_s > now_s:
                sooner = (nodes for nodes, at_s in self._wanted_s.items() if at_s < goal.ready_s)
                free = goal._replace(nodes=goal.nodes.difference(*sooner), ready_s=now_s)
                if free.nodes and (haul := self._to_place(name, origin, free)):
                    self.to_places[name] = self._targets.promise(haul)

    def hauls(self, taken: Collection[str]) -> list[Haul]:
        """List a haul for each trailer that is not `taken`, if one helps."""
        hauls = (
            self.to_places.get(name) or self._to_slot(name, origin, goal)
            for name, origin, goal in self._first(taken)
        )
        return [haul._replace(trucks=self._trucks_for(haul)) for haul in hauls if haul]

    def _trucks_for(self, haul: Haul) -> frozenset[str]:
        """A truck that cannot come back must stay for the work that is wanted meanwhile."""
        return haul.trucks & self._trucks_by_part[self._roads.part_of(haul.target)]

    @cached_property
    def _trucks_by_part(self) -> dict[int, set[str]]:
        parts = defaultdict(set)
        for name, truck in self._yard.trucks.items():
            parts[self._roads.part_of(truck.node)].add(name)
        return parts

    def _first(self, taken: Collection[str]) -> Iterator[tuple[str, str, Goal]]:
        names = (name for name in self._waiting if name not in taken)
        for name in islice(names, _PER_TRUCK * len(self._network.trucks)):
            yield name, self._waiting[name], self._yard.trailers[name].goals[0]

    def _may_go(self, trailer: ProjectedTrailer, until_s: float) -> bool:
        goal, node = trailer.goals[0], trailer.node
        if node in goal.nodes or node in self._yard.held_doors:
            return False
        is_ruled = trailer.guidance or trailer.bans
        return not is_ruled and trailer.free_s <= self._yard.now_s and goal.ready_s <= until_s

    @cached_property
    def _wanted_s(self) -> dict[frozenset[str], float]:
        """From when each set of nodes other than slots is first wanted."""
        goals = [goal for each in self._yard.trailers.values() for goal in each.goals]
        goals += [goal for each in self._yard.calls.values() for goal in each.goals]
        slots = self._network.yard.places.get(Kind.PARKING.value)
        wanted_s: dict[frozenset[str], float] = {}
        for goal in goals:
            wanted_s[goal.nodes] = min(goal.ready_s, wanted_s.get(goal.nodes, inf))
        return {nodes: at_s for nodes, at_s in wanted_s.items() if nodes != slots}

    def _to_place(self, name: str, origin: str, goal: Goal) -> Haul | None:
        haul = self._targets.best(name, origin, goal._replace(latest_s=inf, weight=0.0))
        if haul is None or haul.target not in self._roads.leaves:
            return None
        if self._network.yard.node[haul.target].kind not in (Kind.DOCK, Kind.PARKING):
            return None
        return haul._replace(waits_from_s=inf, bonus=_LATER_SECOND * haul.work_s)

    def _to_slot(self, name: str, origin: str, goal: Goal) -> Haul | None:
        if goal.ready_s <= self._yard.now_s and not self._is_taken_for_long(goal):
            return None
        to_go_s, index = self._roads.seconds_to(goal.nodes, True), self._roads.index
        for haul in self._targets.near(name, origin, goal):
            saved_s = to_go_s[index[origin]] - to_go_s[index[haul.target]]
            if _LEAST_SAVING_HAULS * self._typical_haul_s <= saved_s < inf:
                bonus = (1 + _LATER_SECOND) * float(saved_s)
                return self._targets.promise(haul._replace(mission=goal.mission, bonus=bonus))
        return None

    def _is_taken_for_long(self, goal: Goal) -> bool:
        """Whether trailers will stay at all of a goal's nodes until a haul to a slot has ended."""
        staying, trailers = self._targets.space.staying, self._yard.trailers
        soon_s = self._yard.now_s + self._typical_haul_s
        return all(
            staying.get(node) and all(trailers[x].free_s > soon_s for x in staying[node])
            for node in goal.nodes
        )
