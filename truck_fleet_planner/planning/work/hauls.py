"""Turns the trailers' goals into the hauls that are open now or soon, shunts included."""

from collections.abc import Collection, Iterator
from heapq import merge
from math import inf
from operator import itemgetter

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Call, Goal, Purpose, TaskKind
from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedYard, allowed_from_s
from truck_fleet_planner.planning.work.calls import NO_MATCH, candidates, seniority
from truck_fleet_planner.planning.work.tasks import Haul
from truck_fleet_planner.planning.work.trailer_space import TrailerSpace

_MOST_TARGETS = 4
_CANDIDATES = 4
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
        self._goal = {x: goal for x, each in yard.trailers.items() if (goal := each.next_goal)}
        self._fetching = {each.trailer: each.mission for each in planned}
        self._space = TrailerSpace(network, roads, yard)
        self._clearing: set[str] = set()
        self._crowded_calls: list[Goal] = []
        self.by_trailer: dict[str, list[Haul]] = {}
        self.waits: dict[str, str] = {}
        """Why a trailer that should move has no haul."""
        self.unserved_calls: dict[str, str] = {}
        self.next_s = inf
        """When the first haul that lies beyond `until_s` can begin."""
        self.deliveries = {
            name: self._deliveries(truck.trailer, truck.node, name)
            for name, truck in yard.trucks.items()
            if truck.trailer and truck.free_s < inf
        }
        """For each truck that has a trailer but no drop for it, where it could go, best first."""
        self._list_all()

    def _list_all(self) -> None:
        standing = {name: each.node for name, each in self._trailers.items() if each.node}
        due = [name for name in standing if name in self._goal and self._is_due(name)]
        due.sort(key=self._urgency)
        blocked = []
        for name, call in self._in_turn(due):
            if call:
                self._answer(name, call)
            elif not self._offer(name, standing[name]):
                blocked.append(name)
        for name, origin in standing.items():
            trailer = self._trailers[name]
            if trailer.bans and trailer.free_s < inf:
                self._evacuate(name, origin)
            if (
                trailer.guidance
                and trailer.goals
                and (why := _held_back(name, trailer, self._yard.now_s, self._until_s))
            ):
                self.waits[name] = why
        # Of two trailers that block each other, the one that is being shunted stays the one to go.
        for name in sorted(blocked, key=self._planned.__contains__):
            self._make_room(name, standing[name])
        for need in self._crowded_calls:
            self._clear(need)
        for gate, weight in self._yard.wanted_room.items():
            if self._space.left(gate) <= 0:
                self._clear(Goal("", frozenset([gate]), self._yard.now_s, weight=weight))
        for name in due:
            self._offer_others(name)

    def _in_turn(self, due: list[str]) -> Iterator[tuple[str, Call | None]]:
        """Yield the trailers and the calls that are due, in the order in which they get room."""
        calls = [(self._rank(call.goals[0], True), x, call) for x, call in self._yard.calls.items()]
        turns = merge(
            ((self._urgency(x), x, None) for x in due),
            sorted(calls, key=itemgetter(0)),
            key=itemgetter(0),
        )
        return ((name, call) for _, name, call in turns)

    def _answer(self, mission: str, call: Call) -> None:
        """List a haul for each of the best few trailers for a call, all to the same room."""
        goal, taken = call.goals[0], self._goal.keys() | self._clearing
        if (due_s := goal.ready_s - 2 * self._typical_haul_s) > self._until_s:
            self.next_s = min(self.next_s, due_s)
            return
        ranked = candidates(self._network, self._roads, self._yard, call, taken)
        kept = [name for name in ranked if self._fetching.get(name) == mission]
        # Earlier calls have the first choice, but the MILP may still give their trailers to others.
        fresh = [name for name in ranked if name not in self.by_trailer]
        names = list(dict.fromkeys(kept + ranked[:_CANDIDATES] + fresh[:_CANDIDATES]))
        best = next(filter(None, (self._best_haul(x, self._origin(x), goal) for x in names)), None)
        if best is None:
            self.unserved_calls[mission] = f"no room at {min(goal.nodes)}" if names else NO_MATCH
            self._crowded_calls += [goal] if names else []
            return
        self._space.promise(best.target)
        for name, bonus in seniority(self._yard, names).items():
            trailer = self._trailers[name]
            if best.target in self._network.accepting(trailer.attributes) - trailer.off_limits:
                haul = self._haul(name, self._origin(name), best.target, goal)
                self.by_trailer.setdefault(name, []).append(haul._replace(call=True, bonus=bonus))

    def _origin(self, name: str) -> str:
        return self._trailers[name].node or ""

    def _deliveries(self, name: str, origin: str, truck: str) -> list[Haul]:
        goal = self._goal.get(name)
        haul = self._best_haul(name, origin, goal) if goal and goal.truck in (None, truck) else None
        shunts = self._shunt(name, origin, promise=False)
        soon = haul and haul.hitch_from_s <= self._yard.now_s + self._typical_haul_s
        options = [haul, *shunts] if haul and soon else shunts
        # Otherwise a trailer that was lifted to free a door would be put straight back.
        if name in self._shunting:
            options.reverse()
        return [*map(self._promise, options[:1]), *options[1:]]

    def _is_due(self, name: str) -> bool:
        trailer = self._trailers[name]
        goal, from_s = self._goal[name], max(trailer.free_s, _from_s(trailer))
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
        return self._rank(self._goal[name], name in self._planned)

    def _rank(self, goal: Goal, planned: bool) -> tuple[bool, float, float, float, bool]:
        ready_s = max(goal.ready_s, self._yard.now_s + self._typical_haul_s / 2)
        return not goal.firm, ready_s, -goal.weight, goal.latest_s, not planned

    def _offer(self, name: str, origin: str) -> bool:
        """List a haul to the trailer's goal, and say whether more room there would be no help."""
        if origin in self._yard.held_doors:
            self.waits[name] = f"door {origin} is held"
            return True
        if haul := self._best_haul(name, origin, self._goal[name]):
            self.by_trailer[name] = [self._promise(haul)]
        return haul is not None

    def _best_haul(self, name: str, origin: str, goal: Goal) -> Haul | None:
        trailer, planned = self._trailers[name], self._planned.get(name)
        nodes = goal.nodes if goal is self._goal.get(name) else goal.nodes - trailer.off_limits

        def drawback(haul: Haul) -> float:
            # Where there is a choice, leave free what others need and what lies on the way to it.
            nuisance_hauls = (
                (haul.target in self._space.wanted)
                + 0.25 * (haul.target not in self._roads.leaves)
                + 0.05 * (haul.target != planned)
            )
            done_s = max(haul.hitch_from_s + haul.work_s, haul.ready_s)
            return done_s + 0.01 * haul.work_s + nuisance_hauls * self._typical_haul_s

        targets = self._space.nearest(trailer, origin, nodes, planned)
        return min((self._haul(name, origin, x, goal) for x in targets), key=drawback, default=None)

    def _offer_others(self, name: str) -> None:
        """Add targets that leave the truck somewhere it could not as quickly drive on to."""
        hauls, goal, roads = self.by_trailer.get(name), self._goal[name], self._roads
        if not hauls or hauls[0].target not in goal.nodes or len(goal.nodes) == 1:
            return
        first, scarce = hauls[0], self._network.scarce_slots
        trailer, planned = self._trailers[name], self._planned.get(name)
        for target in self._space.nearest(trailer, first.origin, goal.nodes, planned):
            work_s = self._work_s(first.origin, target)
            by_way_of_s = min(
                each.work_s + roads.seconds_from(each.target, False)[roads.index[target]]
                for each in hauls
            )
            worth_it = (
                by_way_of_s > work_s + 0.1 * self._typical_haul_s
                and target not in self._space.wanted
                and (target not in scarce or first.target in scarce)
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
        if trailer.node and goal is not _ANYWHERE:
            from_s = max(from_s, _from_s(trailer))
        trucks = self._network.haulers(trailer.attributes)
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
            trucks=trucks & {goal.truck} if goal.truck else trucks,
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
        trailer, goal = self._trailers[name], self._goal[name]
        if not (accepting := goal.nodes & self._network.accepting(trailer.attributes)):
            self.waits[name] = f"{min(goal.nodes)} does not accept {name}"
            return
        reachable = self._roads.ranked(origin, accepting)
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
                blocker.guidance is not None and name not in self.by_trailer,
                max(blocker.free_s, need_s),
                name not in self.by_trailer,
                name not in self._planned,
                name,
                node,
            )
            for node in need.nodes
            for name in self._space.staying.get(node, ())
            if name not in self._clearing and _may_yield(blocker := self._trailers[name], need)
            if self._network.haulers(blocker.attributes)
        ]
        if not blockers:
            return None
        _, gone_s, *_, name, origin = min(blockers)
        self._clearing.add(name)
        if self._trailers[name].free_s > self._until_s:
            self.next_s = min(self.next_s, self._trailers[name].free_s)
            return name
        own = [haul for haul in self.by_trailer.get(name, []) if not haul.call]
        in_time = own and own[0].hitch_from_s <= gone_s + self._typical_haul_s / 2
        unsettled = (
            self._trailers[name].guidance and self._trailers[name].since_s > self._yard.now_s
        )
        if hauls := own if in_time or unsettled else self._shunt(name, origin) or own:
            self.by_trailer[name] = [_inherit(haul, need) for haul in hauls]
        return name


def _from_s(trailer: ProjectedTrailer) -> float:
    return trailer.guidance.from_s if trailer.guidance and trailer.guidance.goal else -inf


def _held_back(name: str, trailer: ProjectedTrailer, now_s: float, until_s: float) -> str:
    """Say how a formula keeps a trailer from its mission, if it does."""
    guidance = trailer.guidance
    if not (guidance and guidance.directs) or trailer.node in trailer.goals[0].nodes:
        return ""
    if guidance.goal is None:
        return f"{guidance.owner} does not let {name} go on yet" * (trailer.since_s <= now_s)
    if guidance.goal.mission != trailer.goals[0].mission:
        return f"{guidance.owner} first needs {name} at {min(guidance.goal.nodes)}"
    if guidance.from_s > max(until_s, trailer.free_s):
        return f"{guidance.owner} keeps {name} at {trailer.node} until {guidance.from_s:.0f} s"
    return ""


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
