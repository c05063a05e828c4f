"""Turns the trailers' goals into the hauls that are open now or soon, shunts included."""

from collections.abc import Collection
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Goal, Purpose, TaskKind
from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedYard, allowed_from_s
from truck_fleet_planner.planning.work.tasks import Haul
from truck_fleet_planner.planning.work.trailer_space import TrailerSpace

_MOST_TARGETS = 4
_ANYWHERE = Goal("", frozenset(), 0.0, weight=0.0)


class Hauls:
    """Lists each trailer's next haul. Any choice of one haul for each trailer fits in the yard."""

    def __init__(
        self,
        network: Network,
        roads: Roads,
        yard: ProjectedYard,
        *,
        typical_haul_s: float,
        until_s: float,
        early_s: float,
        planned: Collection[Purpose],
    ) -> None:
        """List hauls that can begin by `until_s`, keeping to `planned` targets where it can.

        A trailer may be brought `early_s` before its goal is ready, as traffic may hold it up.
        """
        self._network, self._roads, self._yard = network, roads, yard
        self._typical_haul_s, self._until_s, self._early_s = typical_haul_s, until_s, early_s
        self._planned = {each.trailer: each.target for each in planned if each.trailer}
        self._shunting = {each.trailer for each in planned if each.kind is TaskKind.SHUNT}
        self._trailers = yard.trailers
        self._space = TrailerSpace(network, roads, yard)
        self._clearing: set[str] = set()
        self.by_trailer: dict[str, list[Haul]] = {}
        self.waits: dict[str, str] = {}
        """Why a trailer that should move has no haul."""
        self.next_s = inf
        """When the first haul that lies beyond `until_s` can begin."""
        self.deliveries = {
            name: self._deliveries(truck.trailer, truck.node)
            for name, truck in yard.trucks.items()
            if truck.trailer and truck.free_s < inf
        }
        """For each truck that has a trailer but no drop for it, where it could go, best first."""
        self._list_all()

    def _list_all(self) -> None:
        standing = {name: each.node for name, each in self._trailers.items() if each.node}
        due = [name for name in standing if self._trailers[name].goals and self._is_due(name)]
        due.sort(key=self._urgency)
        blocked = [name for name in due if not self._offer(name, standing[name])]
        for name, origin in standing.items():
            if self._trailers[name].bans and self._trailers[name].free_s < inf:
                self._evacuate(name, origin)
        # Of two trailers that block each other, the one that is being shunted stays the one to go.
        for name in sorted(blocked, key=self._planned.__contains__):
            self._make_room(name, standing[name])
        for gate, weight in self._yard.wanted_room.items():
            if self._space.left(gate) <= 0:
                self._clear(Goal("", frozenset([gate]), self._yard.now_s, weight=weight))
        for name in due:
            self._offer_others(name)

    def _deliveries(self, name: str, origin: str) -> list[Haul]:
        haul = self._best_haul(name, origin) if self._trailers[name].goals else None
        shunts = self._shunt(name, origin, promise=False)
        soon = haul and haul.hitch_from_s <= self._yard.now_s + self._typical_haul_s
        options = [haul, *shunts] if haul and soon else shunts
        # Otherwise a trailer that was lifted to free a door would be put straight back.
        if name in self._shunting:
            options.reverse()
        return [*map(self._promise, options[:1]), *options[1:]]

    def _is_due(self, name: str) -> bool:
        trailer = self._trailers[name]
        goal, from_s = trailer.goals[0], trailer.free_s
        if not trailer.node or trailer.node in goal.nodes:
            return False
        if goal.ready_s > max(from_s, self._until_s):
            nearest = self._roads.ranked(trailer.node, goal.nodes)[:1]
            lead_s = (
                sum(self._work_s(trailer.node, target) for target in nearest) + self._typical_haul_s
            )
            from_s = max(from_s, goal.ready_s - lead_s)
        if from_s > self._until_s:
            self.next_s = min(self.next_s, from_s)
        return from_s <= self._until_s

    def _urgency(self, name: str) -> tuple[bool, float, float, float, bool]:
        goal = self._trailers[name].goals[0]
        ready_s = max(goal.ready_s, self._yard.now_s + self._typical_haul_s / 2)
        return not goal.firm, ready_s, -goal.weight, goal.latest_s, name not in self._planned

    def _offer(self, name: str, origin: str) -> bool:
        """List a haul to the trailer's goal, and say whether more room there would be no help."""
        if origin in self._yard.held_doors:
            self.waits[name] = f"door {origin} is held"
            return True
        if haul := self._best_haul(name, origin):
            self.by_trailer[name] = [self._promise(haul)]
        return haul is not None

    def _best_haul(self, name: str, origin: str) -> Haul | None:
        goal, planned = self._trailers[name].goals[0], self._planned.get(name)

        def drawback(haul: Haul) -> float:
            # Where there is a choice, leave free what others need and what lies on the way to it.
            nuisance_hauls = (
                (haul.target in self._space.wanted)
                + 0.25 * (haul.target not in self._roads.leaves)
                + 0.05 * (haul.target != planned)
            )
            done_s = max(haul.hitch_from_s + haul.work_s, haul.ready_s)
            return done_s + 0.01 * haul.work_s + nuisance_hauls * self._typical_haul_s

        targets = self._space.nearest(origin, goal.nodes, planned)
        return min((self._haul(name, origin, x, goal) for x in targets), key=drawback, default=None)

    def _offer_others(self, name: str) -> None:
        """Add targets that leave the truck somewhere it could not as quickly drive on to."""
        hauls, goal, roads = self.by_trailer.get(name), self._trailers[name].goals[0], self._roads
        if not hauls or hauls[0].target not in goal.nodes or len(goal.nodes) == 1:
            return
        first = hauls[0]
        for target in self._space.nearest(first.origin, goal.nodes, self._planned.get(name)):
            work_s = self._work_s(first.origin, target)
            by_way_of_s = min(
                each.work_s + roads.seconds_from(each.target, False)[roads.index[target]]
                for each in hauls
            )
            worth_it = (
                by_way_of_s > work_s + 0.1 * self._typical_haul_s
                and target not in self._space.wanted
            )
            if worth_it and len(hauls) < _MOST_TARGETS:
                terms = goal._replace(latest_s=first.latest_s, weight=first.weight, firm=first.firm)
                hauls.append(self._promise(self._haul(name, first.origin, target, terms)))

    def _promise(self, haul: Haul) -> Haul:
        goal = (*self._trailers[haul.trailer].goals, _ANYWHERE)[0]
        brief = goal.leaves and goal.stay_s < self._typical_haul_s and not goal.until_released
        if not (brief and haul.target in goal.nodes):
            self._space.promise(haul.target)
        return haul

    def _haul(self, name: str, origin: str, target: str, goal: Goal) -> Haul:
        trailer, work_s = self._trailers[name], self._work_s(origin, target)
        drop_s = max(
            goal.ready_s - self._early_s,
            self._space.free_from_s(target) + self._network.unhitch_s,
            max(self._yard.now_s, trailer.free_s if trailer.node else 0.0) + work_s,
        )
        if trailer.bans:
            stands_s = max(0.0, goal.ready_s - drop_s) + goal.stay_s
            drop_s = allowed_from_s(trailer, target, drop_s, stands_s)
        from_s = max(drop_s - work_s, trailer.free_s if trailer.node else 0.0)
        return Haul(
            name,
            origin,
            target,
            work_s,
            from_s,
            goal.ready_s,
            goal.latest_s,
            goal.weight,
            goal.firm,
            goal.mission or None,
            shunt=goal is _ANYWHERE,
        )

    def _work_s(self, origin: str, target: str) -> float:
        driving_s = self._roads.seconds_from(origin, True)[self._roads.index[target]]
        return self._network.hitch_s + float(driving_s) + self._network.unhitch_s

    def _shunt(self, name: str, origin: str, promise: bool = True) -> list[Haul]:
        slot = self._space.spare(
            self._trailers[name], origin, self._planned.get(name), self._typical_haul_s
        )
        shunts = [self._haul(name, origin, slot, _ANYWHERE)] if slot else []
        return [self._promise(each) for each in shunts] if promise else shunts

    def _evacuate(self, name: str, origin: str) -> None:
        """Have a trailer hitched before a ban on its place begins."""
        trailer, now_s = self._trailers[name], self._yard.now_s
        bans = [ban for ban in trailer.bans if origin in ban.nodes and ban.to_s >= now_s]
        ban_s = min((ban.from_s for ban in bans), default=inf)
        goal = (*trailer.goals, _ANYWHERE)[0]
        if origin in goal.nodes and goal.ready_s + goal.stay_s < ban_s:
            self.next_s = min(self.next_s, goal.ready_s)
        elif bans:
            hauls = self.by_trailer.pop(name, [])
            hauls = [
                haul
                for haul in hauls
                if haul.hitch_from_s <= max(now_s, ban_s - self._typical_haul_s)
            ]
            for haul in hauls or self._shunt(name, origin):
                latest_s = ban_s - self._network.step_s + haul.work_s
                need = Goal("", frozenset(), now_s, latest_s, firm=True)
                self.by_trailer[name] = [_inherit(haul, need)]

    def _make_room(self, name: str, origin: str) -> None:
        trailer = self._trailers[name]
        goal = trailer.goals[0]
        reachable = self._roads.ranked(origin, goal.nodes)
        unheld = [node for node in reachable if node not in self._yard.held_doors]
        if not unheld:
            self.waits[name] = f"door {reachable[0]} is held" if reachable else "no way is open"
            return
        self.waits[name] = f"no room at {unheld[0]}"
        if name not in self.by_trailer:
            need = goal._replace(nodes=frozenset(unheld), ready_s=max(goal.ready_s, trailer.free_s))
            if blocker := self._clear(need):
                self.waits[name] = (
                    f"no room at {self._trailers[blocker].node} until {blocker} has gone"
                )

    def _clear(self, need: Goal) -> str | None:
        """See to it that one more trailer leaves one of the nodes, and return which."""
        need_s = max(need.ready_s, self._yard.now_s)
        blockers = [
            (
                max(blocker.free_s, need_s),
                name not in self.by_trailer,
                name not in self._planned,
                name,
                node,
            )
            for node in need.nodes
            for name in self._space.staying.get(node, ())
            if name not in self._clearing and _may_yield(blocker := self._trailers[name], need)
        ]
        if not blockers:
            return None
        gone_s, *_, name, origin = min(blockers)
        self._clearing.add(name)
        if self._trailers[name].free_s > self._until_s:
            self.next_s = min(self.next_s, self._trailers[name].free_s)
            return name
        own = self.by_trailer.get(name, [])
        in_time = own and own[0].hitch_from_s <= gone_s + self._typical_haul_s / 2
        if hauls := own if in_time else self._shunt(name, origin) or own:
            self.by_trailer[name] = [_inherit(haul, need) for haul in hauls]
        return name


def _may_yield(blocker: ProjectedTrailer, need: Goal) -> bool:
    """A trailer that waits in place for its stay yields only to one that is due before it."""
    if blocker.goals and blocker.node in blocker.goals[0].nodes:
        return need.ready_s < blocker.goals[0].ready_s and not blocker.goals[0].firm
    return True


def _inherit(haul: Haul, need: Goal) -> Haul:
    """Make a haul as pressing as what waits for its room."""
    return haul._replace(
        weight=haul.weight + need.weight,
        latest_s=min(haul.latest_s, need.latest_s),
        firm=haul.firm or need.firm,
        mission=haul.mission or need.mission or None,
    )
