"""Turns the trailers' goals into the hauls that are open now or soon, shunts included."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from math import inf

from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.outlook import Outlook, TrailerOutlook
from truck_fleet_planner.planning.routing.roads import Roads
from truck_fleet_planner.planning.routing.tasks import Haul
from truck_fleet_planner.planning.site import Site
from truck_fleet_planner.planning.snapshot import Goal
from truck_fleet_planner.planning.stays import allowed_from_s

_TARGETS_COMPARED = 24
_MOST_TARGETS = 4


class Hauls:
    """Shares out the yard's trailer room, so that any choice of one haul per trailer fits."""

    def __init__(
        self,
        site: Site,
        roads: Roads,
        outlook: Outlook,
        *,
        job_s: float,
        until_s: float,
        planned: Mapping[str, str],
    ) -> None:
        """List hauls that can begin by `until_s`, keeping to `planned` targets where it can."""
        self._site, self._roads, self._outlook = site, roads, outlook
        self._job_s, self._until_s, self._planned = job_s, until_s, planned
        self.by_trailer: dict[str, list[Haul]] = {}
        self.waits: dict[str, str] = {}
        """Why a trailer that should move has no haul."""
        self.next_s = inf
        """When the first haul that lies beyond `until_s` can begin."""
        self._staying: dict[str, list[str]] = defaultdict(list)
        self._leaving_s: dict[str, list[float]] = defaultdict(list)
        self._promised: Counter[str] = Counter()
        self._wanted: set[str] = set(outlook.wanted_room)
        for name, trailer in outlook.trailers.items():
            if trailer.node and trailer.leaves_s is not None:
                self._leaving_s[trailer.node].append(trailer.leaves_s)
            elif trailer.node:
                self._staying[trailer.node].append(name)
            for goal in trailer.goals:
                self._wanted |= goal.nodes if len(goal.nodes) == 1 else set()
        self._list_all()

    def delivery(self, name: str, origin: str) -> list[Haul]:
        """List where a trailer that is already hitched could be dropped, best first."""
        trailer = self._outlook.trailers[name]._replace(node=origin, free_s=self._outlook.now_s)
        targets = list(islice(self._targets(name, trailer), 1)) if trailer.goals else []
        hauls = [self._to_goal(name, trailer, target) for target in targets]
        hauls = [haul for haul in hauls if haul.hitch_from_s <= self._outlook.now_s + self._job_s]
        spare = self._spare_slot(trailer, may_stay=True)
        hauls += [self._haul(name, trailer, spare, Goal("", frozenset(), 0.0))] if spare else []
        self._promised.update(haul.target for haul in hauls)
        return hauls

    def _list_all(self) -> None:
        outlook = self._outlook
        due = [(name, each) for name, each in outlook.trailers.items() if self._is_due(each)]
        due.sort(key=lambda item: self._urgency(*item))
        blocked = [(name, trailer) for name, trailer in due if not self._offer(name, trailer)]
        for name, trailer in outlook.trailers.items():
            if trailer.keep_out and trailer.node and trailer.free_s < inf:
                self._evacuate(name, trailer)
        clearing: set[str] = set()
        for name, trailer in blocked:
            self._make_room(name, trailer, clearing)
        for node, weight in outlook.wanted_room.items():
            if self._room(node) <= 0:
                self._clear(Goal("", frozenset([node]), outlook.now_s, weight=weight), clearing)
        for name, trailer in due:
            if (
                name in self.by_trailer
                and self.by_trailer[name][0].target in trailer.goals[0].nodes
            ):
                self._offer_others(name, trailer)

    def _is_due(self, trailer: TrailerOutlook) -> bool:
        if not (trailer.goals and trailer.node) or trailer.node in trailer.goals[0].nodes:
            return False
        from_s = max(trailer.free_s, trailer.goals[0].ready_s - self._longest_s(trailer))
        if from_s > self._until_s:
            self.next_s = min(self.next_s, from_s)
        return from_s <= self._until_s

    def _longest_s(self, trailer: TrailerOutlook) -> float:
        """Return how long before its first goal is ready a trailer may have to be fetched."""
        if trailer.goals[0].ready_s <= max(trailer.free_s, self._until_s) or not trailer.node:
            return 0.0
        nearest = self._roads.ranked(trailer.node, trailer.goals[0].nodes)[:1]
        return sum(self._work_s(trailer.node, target) for target in nearest) + self._job_s

    def _urgency(self, name: str, trailer: TrailerOutlook) -> tuple[bool, float, float, float]:
        goal = trailer.goals[0]
        soon_s = self._outlook.now_s + self._job_s
        started = self._job_s if name in self._planned else 0.0
        return not goal.firm, max(goal.ready_s, soon_s), -goal.weight, goal.latest_s - started

    def _offer(self, name: str, trailer: TrailerOutlook) -> bool:
        if trailer.node in self._outlook.held_doors:
            self.waits[name] = f"door {trailer.node} is held"
            return True
        targets = list(islice(self._targets(name, trailer), _TARGETS_COMPARED))
        if not targets:
            return False
        hauls = [self._to_goal(name, trailer, target) for target in targets]
        self._add(min(hauls, key=self._drawback), trailer)
        return True

    def _drawback(self, haul: Haul) -> float:
        # Where there is a choice, leave free what others need and what lies on the way to it.
        nuisance = (haul.target in self._wanted) + (haul.target not in self._roads.leaves) / 4
        change = haul.target != self._planned.get(haul.trailer, haul.target)
        done_s = max(haul.hitch_from_s + haul.work_s, haul.ready_s) + haul.work_s / 100
        return done_s + (nuisance + change / 20) * self._job_s

    def _offer_others(self, name: str, trailer: TrailerOutlook) -> None:
        """Add targets that leave the truck somewhere it could not as quickly drive on to."""
        hauls, roads = self.by_trailer[name], self._roads
        for target in islice(self._targets(name, trailer), _TARGETS_COMPARED):
            if len(hauls) == _MOST_TARGETS or target in self._wanted - trailer.goals[0].nodes:
                break
            work_s = self._work_s(hauls[0].origin, target) + self._job_s / 10
            onward = (roads.seconds_from(each.target, False)[roads.index[target]] for each in hauls)
            if all(
                each.work_s + seconds > work_s for each, seconds in zip(hauls, onward, strict=True)
            ):
                self._add(self._to_goal(name, trailer, target), trailer)

    def _add(self, haul: Haul, trailer: TrailerOutlook) -> None:
        self.by_trailer.setdefault(haul.trailer, []).append(haul)
        goal = trailer.goals[0] if trailer.goals and haul.target in trailer.goals[0].nodes else None
        passing = goal and goal.leaves and goal.stay_s < self._job_s and not goal.until_released
        self._promised[haul.target] += not passing

    def _targets(self, name: str, trailer: TrailerOutlook) -> Iterator[str]:
        assert trailer.node
        nodes = trailer.goals[0].nodes
        if self._planned.get(name) in nodes and self._takes(self._planned[name]):
            yield self._planned[name]
        yield from filter(self._takes, self._roads.ranked(trailer.node, nodes))

    def _takes(self, node: str) -> bool:
        barred = node in self._outlook.held_doors or node in self._outlook.blocked_nodes
        return not barred and self._room(node) > 0

    def _room(self, node: str) -> int:
        if not self._site.room[node]:
            return 0
        taken = len(self._staying.get(node, ())) + self._promised.get(node, 0)
        return self._site.yard.node[node].capacity - taken

    def _to_goal(self, name: str, trailer: TrailerOutlook, target: str) -> Haul:
        return self._haul(name, trailer, target, trailer.goals[0])

    def _haul(self, name: str, trailer: TrailerOutlook, target: str, goal: Goal) -> Haul:
        assert trailer.node
        work_s = self._work_s(trailer.node, target)
        # Start a little early for a goal that is not yet ready, as traffic may hold the haul up.
        drop_s = goal.ready_s - self._job_s / 2
        leaving_s = sorted(self._leaving_s.get(target, ()))
        if leaving_s and len(leaving_s) >= (room := max(1, self._room(target))):
            drop_s = max(drop_s, leaving_s[len(leaving_s) - room] + self._site.unhitch_s)
        from_s = max(self._outlook.now_s, trailer.free_s, drop_s - work_s)
        if trailer.keep_out:
            drop_s = max(from_s + work_s, goal.ready_s) if goal.nodes else from_s + work_s
            allowed_s = allowed_from_s(
                trailer, target, from_s + work_s, drop_s - from_s - work_s + goal.stay_s
            )
            from_s = max(from_s, allowed_s - work_s)
        return Haul(
            name,
            trailer.node,
            target,
            work_s,
            from_s,
            goal.ready_s,
            goal.latest_s,
            goal.weight,
            goal.firm,
        )

    def _work_s(self, origin: str, target: str) -> float:
        driving_s = self._roads.seconds_from(origin, True)[self._roads.index[target]]
        return self._site.hitch_s + float(driving_s) + self._site.unhitch_s

    def _evacuate(self, name: str, trailer: TrailerOutlook) -> None:
        """Have a trailer hitched before a ban on its place begins."""
        now_s, job_s = self._outlook.now_s, self._job_s
        bans = [ban for ban in trailer.keep_out if trailer.node in ban.nodes and ban.to_s >= now_s]
        ban_s = min((ban.from_s for ban in bans), default=inf)
        goal = trailer.goals[0] if trailer.goals else None
        if goal and trailer.node in goal.nodes and goal.ready_s + goal.stay_s < ban_s:
            self.next_s = min(self.next_s, goal.ready_s)
            return
        if ban_s == inf:
            return
        hauls = [
            each for each in self.by_trailer.pop(name, ()) if each.hitch_from_s < ban_s - job_s
        ]
        if not hauls and (spare := self._spare_slot(trailer)):
            hauls = [self._haul(name, trailer, spare, Goal("", frozenset(), 0.0))]
            self._promised[spare] += 1
        for haul in hauls:
            latest_s = min(haul.latest_s, ban_s - self._site.step_s + haul.work_s)
            self.by_trailer[name] = [haul._replace(latest_s=latest_s, firm=True)]

    def _make_room(self, name: str, trailer: TrailerOutlook, clearing: set[str]) -> None:
        assert trailer.node
        goal = trailer.goals[0]
        reachable = self._roads.ranked(trailer.node, goal.nodes)
        unheld = [node for node in reachable if node not in self._outlook.held_doors]
        if not unheld:
            self.waits[name] = f"door {reachable[0]} is held" if reachable else "no way is open"
            return
        self.waits[name] = f"no room at {unheld[0]}"
        if name not in self.by_trailer:
            need = goal._replace(nodes=frozenset(unheld), ready_s=max(goal.ready_s, trailer.free_s))
            if blocker := self._clear(need, clearing):
                self.waits[name] += f" until {blocker} has gone"

    def _clear(self, need: Goal, clearing: set[str]) -> str | None:
        """See to it that one more trailer leaves some of the nodes, and return which."""
        trailers = self._outlook.trailers
        blockers = [
            name
            for node in sorted(need.nodes)
            for name in self._staying.get(node, ())
            if name not in clearing and self._may_yield(trailers[name], need)
        ]
        if not blockers:
            return None
        name = min(
            blockers,
            key=lambda x: (
                trailers[x].free_s > need.ready_s,
                x not in self.by_trailer,
                x not in self._planned,
                trailers[x].free_s,
            ),
        )
        clearing.add(name)
        blocker = trailers[name]
        gone_s = max(need.ready_s, blocker.free_s, self._outlook.now_s)
        if blocker.free_s > self._until_s:
            self.next_s = min(self.next_s, blocker.free_s)
        elif name in self.by_trailer and self.by_trailer[name][0].hitch_from_s <= gone_s:
            self.by_trailer[name] = [_inherit(haul, need) for haul in self.by_trailer[name]]
        elif spare := self._spare_slot(blocker, self._planned.get(name)):
            shunt = self._haul(name, blocker, spare, Goal("", frozenset(), 0.0, weight=0.0))
            self.by_trailer[name] = [_inherit(shunt, need)]
            self._promised[spare] += 1
        return name

    @staticmethod
    def _may_yield(blocker: TrailerOutlook, need: Goal) -> bool:
        """A trailer that waits in place for its stay yields only to one that is due before it."""
        if blocker.goals and blocker.node in blocker.goals[0].nodes:
            return need.ready_s < blocker.goals[0].ready_s and not blocker.goals[0].firm
        return True

    def _spare_slot(
        self, trailer: TrailerOutlook, planned: str | None = None, *, may_stay: bool = False
    ) -> str | None:
        """Choose where a trailer is least in the way."""
        origin, roads = trailer.node, self._roads
        assert origin
        banned = {
            node
            for ban in trailer.keep_out
            if ban.to_s >= self._outlook.now_s
            for node in ban.nodes
        }
        banned |= trailer.goals[0].nodes if trailer.goals else set()
        banned |= set() if may_stay else {origin}
        spare: list[str] = []
        for nodes in (
            self._site.yard.places.get(Kind.PARKING.value, frozenset()),
            self._site.stores,
        ):
            free = (n for n in roads.ranked(origin, nodes) if self._takes(n) and n not in banned)
            spare += islice(free, _TARGETS_COMPARED)

        def drawback(node: str) -> float:
            nuisance = (
                2 * (self._site.yard.node[node].kind is not Kind.PARKING)
                + 3 * (node not in roads.leaves)
                + 4 * (node in self._wanted)
                + 20 * (not roads.leads_back(origin, node))
                - 0.2 * (node == planned)
            )
            return self._work_s(origin, node) + nuisance * self._job_s

        return min(spare, key=drawback, default=None)


def _inherit(haul: Haul, need: Goal) -> Haul:
    """Make a haul as pressing as the one that waits for its room."""
    return haul._replace(
        weight=haul.weight + need.weight,
        latest_s=min(haul.latest_s, need.latest_s),
        firm=haul.firm or need.firm,
    )
