"""Turns the trailers' goals into the hauls that are open now or soon, shunts included."""

from collections.abc import Collection, Iterator, Sequence
from heapq import merge
from math import inf
from operator import itemgetter

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Call, Goal, Purpose, TaskKind
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.planning.projected import ProjectedTrailer, ProjectedYard
from truck_fleet_planner.planning.work.calls import NO_MATCH, candidates, seniority
from truck_fleet_planner.planning.work.people import job_haul, jobs_in_hand, take_bound
from truck_fleet_planner.planning.work.reasons import held_by_ban, held_by_itinerary, kept_from_room
from truck_fleet_planner.planning.work.relays import relay_slot
from truck_fleet_planner.planning.work.staging import Staging
from truck_fleet_planner.planning.work.targets import Targets
from truck_fleet_planner.planning.work.tasks import Haul

_CANDIDATES = 4
_GATE_HAULS = 2.5
"""A trailer must be in this long before its stop is ready."""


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
        staging_s: float,
        planned: Collection[Purpose],
    ) -> None:
        """List hauls that can begin by `until_s`, keeping to `planned` targets where it can.

        A trailer may be brought `early_s` before its goal is ready, as traffic may hold it up.
        It may be staged `staging_s` before.
        """
        self._network, self._roads, self._yard = network, roads, yard
        self._typical_haul_s, self._until_s = typical_haul_s, until_s
        self._jobs = jobs_in_hand(yard)
        planned = [*planned, *self._jobs.values()]
        self._planned = {each.trailer: each.target for each in planned if each.trailer}
        self._shunting = {each.trailer for each in planned if each.kind is TaskKind.SHUNT}
        self._trailers = yard.trailers
        self._goal = {x: goal for x, each in yard.trailers.items() if (goal := each.next_goal)}
        self._fetching = {each.trailer: each.mission for each in planned}
        self._targets = Targets(
            network,
            roads,
            yard,
            typical_haul_s=typical_haul_s,
            early_s=early_s,
            planned=self._planned,
        )
        self._space = self._targets.space
        self.clearing: set[str] = set()
        """The trailers whose room another waits for."""
        self._crowded_calls: dict[str, tuple[str, Goal]] = {}
        """By mission, the best trailer and the goal of each call that finds no room."""
        self.by_trailer: dict[str, list[Haul]] = {}
        self.waits: dict[str, Reason] = {}
        """Why a trailer that should move has no haul."""
        self.unserved_calls: dict[str, Reason] = {}
        self.next_s = inf
        """When the first haul that lies beyond `until_s` can begin."""
        kept = {x: job_haul(yard, self._targets, x, job) for x, job in self._jobs.items()}
        self._kept = {name: haul for name, haul in kept.items() if haul}
        """By truck, the jobs that go on as they were given."""
        self.deliveries = {
            name: self._deliveries(truck.trailer, truck.node, name)
            for name, truck in yard.trucks.items()
            if truck.trailer and truck.free_s < inf
        }
        """For each truck that has a trailer but no drop for it, where it could go, best first."""
        self._staging = Staging(network, roads, yard, self._targets, typical_haul_s, staging_s)
        self._list_all()
        self.staging = self._staging.hauls(taken=self.by_trailer.keys() | self.clearing)
        """Hauls that are not due, but would save time later."""
        self.bound = take_bound(network, yard, self._targets, self.by_trailer, self.staging)
        """The trucks that no policy chooses for, with their hauls."""

    def _list_all(self) -> None:
        standing = {name: each.node for name, each in self._trailers.items() if each.node}
        self.by_trailer |= {x.trailer: [x] for x in self._kept.values() if x.trailer in standing}
        due = [name for name in standing if name in self._goal and self._is_due(name)]
        due = [name for name in due if name not in self.by_trailer]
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
            if trailer.goals and (trailer.guidance or trailer.bans):
                self._note_hold(name)
        self._staging.find_places(taken=self.by_trailer)
        self._make_all_room(blocked)

    def _make_all_room(self, blocked: list[str]) -> None:
        """Clear the way for the trailers and calls that found no room, and for those at a gate."""
        # Of two trailers that block each other, the one that is being shunted stays the one to go.
        for name in sorted(blocked, key=self._planned.__contains__):
            self.waits[name] = self._make_room(name, self._goal[name], name not in self.by_trailer)
        for mission, (name, goal) in self._crowded_calls.items():
            self.unserved_calls[mission] = self._make_room(name, goal, may_shunt=True)
        for gate, goals in self._yard.at_gates.items():
            if self._space.left(gate) <= 0 and (need := self._need_at(gate, goals)):
                self._clear(need, to_slots_only=self._yard.has_road_trucks)

    def _need_at(self, gate: str, goals: Sequence[Goal | None]) -> Goal | None:
        """Ask for room at a gate once a trailer outside must enter, after those before it."""
        weights = []
        for ahead, goal in enumerate(goals):
            if goal is None:
                continue
            due_s = goal.ready_s - (_GATE_HAULS + ahead / 2) * self._typical_haul_s
            if due_s <= self._until_s:
                weights.append(goal.weight)
            else:
                self.next_s = min(self.next_s, due_s)
        need = Goal("", frozenset([gate]), self._yard.now_s, weight=sum(weights))
        return need if weights else None

    def _note_hold(self, name: str) -> None:
        trailer, hauls = self._trailers[name], self.by_trailer.get(name, ())
        now_s = self._yard.now_s
        if why := held_by_itinerary(name, trailer, now_s) or held_by_ban(trailer, hauls, now_s):
            self.waits[name] = Reason(Cause.RULE, why)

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
        goal, taken = call.goals[0], self._goal.keys() | self.clearing
        if (due_s := goal.ready_s - 2 * self._typical_haul_s) > self._until_s:
            self.next_s = min(self.next_s, due_s)
            return
        ranked = candidates(self._network, self._roads, self._yard, call, taken)
        kept = [name for name in ranked if self._fetching.get(name) == mission]
        # Earlier calls have the first choice, but the MILP may still give their trailers to others.
        fresh = [name for name in ranked if name not in self.by_trailer]
        names = list(dict.fromkeys(kept + ranked[:_CANDIDATES] + fresh[:_CANDIDATES]))
        if not names:
            self.unserved_calls[mission] = NO_MATCH
            return
        hauls = (self._targets.best(name, self._origin(name), goal) for name in names)
        if (best := next(filter(None, hauls), None)) is None:
            self._crowded_calls[mission] = names[0], goal
            return
        self._space.promise(best.target)
        for name, bonus in seniority(self._yard, names).items():
            trailer = self._trailers[name]
            if best.target in self._network.accepting(trailer.attributes) - trailer.off_limits:
                haul = self._targets.haul(name, self._origin(name), best.target, goal)
                self.by_trailer.setdefault(name, []).append(haul._replace(call=True, bonus=bonus))

    def _origin(self, name: str) -> str:
        return self._trailers[name].node or ""

    def _deliveries(self, name: str, origin: str, truck: str) -> list[Haul]:
        if truck in self._kept or self._yard.trucks[truck].crew.insists:
            return [self._kept[truck]] if truck in self._kept else []
        goal = self._goal.get(name)
        haul = (
            self._targets.best(name, origin, goal) if goal and goal.truck in (None, truck) else None
        )
        shunts = self._targets.shunt(name, origin)
        soon = haul and haul.hitch_from_s <= self._yard.now_s + self._typical_haul_s
        options = [haul, *shunts] if haul and soon else shunts
        relayed = haul and name in self._shunting and self._fetching[name] == haul.mission
        if haul and relayed and self._space.left(self._planned[name]) > 0:
            return [self._targets.promise(self._targets.part(haul, self._planned[name])), *shunts]
        # Otherwise a trailer that was lifted to free a door would be put straight back.
        if name in self._shunting:
            options.reverse()
        return [*map(self._targets.promise, options[:1]), *options[1:]]

    def _is_due(self, name: str) -> bool:
        trailer = self._trailers[name]
        goal, from_s = self._goal[name], max(trailer.free_s, trailer.held_until_s)
        if not trailer.node or trailer.node in goal.nodes:
            return False
        if goal.ready_s > max(from_s, self._until_s):
            nearest = self._roads.ranked(trailer.node, goal.nodes)[:1]
            work_s = sum(self._targets.work_s(trailer.node, target) for target in nearest)
            from_s = max(from_s, goal.ready_s - (work_s + self._typical_haul_s))
        if from_s > self._until_s:
            self.next_s = min(self.next_s, from_s)
        return from_s <= self._until_s

    def _urgency(self, name: str) -> tuple[bool, float, float, float, bool]:
        goal, held_s = self._goal[name], self._trailers[name].held_until_s
        # One that its itinerary holds back must not take the room of one that is to go first.
        goal = goal._replace(ready_s=held_s) if held_s > goal.ready_s else goal
        return self._rank(goal, name in self._planned)

    def _rank(self, goal: Goal, planned: bool) -> tuple[bool, float, float, float, bool]:
        ready_s = max(goal.ready_s, self._yard.now_s + self._typical_haul_s / 2)
        return not goal.firm, ready_s, -goal.weight, goal.latest_s, not planned

    def _offer(self, name: str, origin: str) -> bool:
        """List a haul to the trailer's goal, and say whether more room there would be no help."""
        if origin in self._yard.held_doors:
            self.waits[name] = Reason(Cause.HOLD, f"door {origin} is held")
            return True
        if haul := self._targets.best(name, origin, self._goal[name]):
            slot = relay_slot(
                self._network,
                self._roads,
                self._space,
                self._trailers[name],
                haul,
                self._typical_haul_s,
            )
            haul = self._targets.part(haul, slot) if slot else haul
        if haul := haul or self._targets.hand_over(name, origin, self._goal[name]):
            self.by_trailer[name] = [self._targets.promise(haul)]
        return haul is not None

    def _shunt(self, name: str, origin: str, to_slots_only: bool = False) -> list[Haul]:
        hauls = self._targets.shunt(name, origin)
        if to_slots_only and self._trailers[name].goals:
            # It will go by itself, whereas a queue that filled the exits would lock the yard up.
            hauls = [x for x in hauls if self._network.yard.node[x.target].kind is Kind.PARKING]
        return [self._targets.promise(haul) for haul in hauls]

    def _evacuate(self, name: str, origin: str) -> None:
        """Have a trailer hitched before a ban on its place begins."""
        trailer, now_s = self._trailers[name], self._yard.now_s
        bans = [ban for ban in trailer.bans if origin in ban.nodes and ban.to_s >= now_s]
        ban_s = min((ban.from_s for ban in bans), default=inf)
        goal = trailer.goals[0] if trailer.goals else None
        if goal and origin in goal.nodes and goal.ready_s + goal.stay_s < ban_s:
            self.next_s = min(self.next_s, goal.ready_s)
        elif bans:
            by_s = max(now_s, ban_s - self._typical_haul_s)
            hauls = [haul for haul in self.by_trailer.pop(name, []) if haul.hitch_from_s <= by_s]
            for haul in hauls or self._shunt(name, origin):
                latest_s = ban_s - self._network.step_s + haul.work_s
                need = Goal("", frozenset(), now_s, latest_s, firm=True)
                self.by_trailer[name] = [_inherit(haul, need)]

    def _make_room(self, name: str, goal: Goal, may_shunt: bool) -> Reason:
        """Have a node of a goal cleared for a trailer, if that can be, and say why it waits."""
        trailer, origin = self._trailers[name], self._origin(name)
        if not (accepting := goal.nodes & self._network.accepting(trailer.attributes)):
            return Reason(Cause.RULE, f"{min(goal.nodes)} does not accept {name}")
        reachable = self._roads.ranked(origin, accepting)
        unheld = [node for node in reachable if node not in self._yard.held_doors]
        if not reachable:
            return Reason(Cause.CLOSURE, "no way is open")
        if not unheld:
            return Reason(Cause.HOLD, f"door {reachable[0]} is held")
        if not (unheld := [x for x in unheld if x in self._space.within_reach(trailer, origin)]):
            way = f"the way from {origin} to {reachable[0]}"
            return Reason(Cause.RULE, f"{way} is barred to every driver who may move {name}")
        need = goal._replace(nodes=frozenset(unheld), ready_s=max(goal.ready_s, trailer.free_s))
        other = self._clear(need) if may_shunt else None
        if why := kept_from_room(name, trailer, goal, self._space):
            return Reason(Cause.RULE, why)
        if not other:
            return Reason(Cause.DOOR_TAKEN, f"no room at {unheld[0]}")
        blocker = self._trailers[other]
        stays = other not in self.by_trailer and blocker.free_s <= self._yard.now_s
        if stays and blocker.guidance:
            keeps = f"{blocker.guidance.owner} keeps {other}"
            return Reason(Cause.RULE, f"no room at {blocker.node}, where {keeps}")
        return Reason(Cause.DOOR_TAKEN, f"no room at {blocker.node} until {other} has gone")

    def _clear(self, need: Goal, to_slots_only: bool = False) -> str | None:
        """See to it that one more trailer leaves one of the nodes, and return which."""
        if (name := self._easiest_to_clear(need)) is None:
            return None
        self.clearing.add(name)
        blocker, now_s = self._trailers[name], self._yard.now_s
        if blocker.free_s > self._until_s:
            self.next_s = min(self.next_s, blocker.free_s)
            return name
        hauls = [haul for haul in self.by_trailer.get(name, []) if not haul.call]
        if name in self._staging.to_places:
            hauls = [self._staging.to_places[name]._replace(bonus=0.0)]
        by_s = max(blocker.free_s, need.ready_s, now_s) + self._typical_haul_s / 2
        in_time = hauls and hauls[0].hitch_from_s <= by_s
        # Where formulas let it go next is decided only once it really stands there.
        undecided = blocker.guidance and blocker.since_s > now_s
        if not (in_time or undecided):
            hauls = self._shunt(name, self._origin(name), to_slots_only) or hauls
        if hauls:
            self.by_trailer[name] = [_inherit(haul, need) for haul in hauls]
        return name

    def _easiest_to_clear(self, need: Goal) -> str | None:
        """Prefer a trailer that no formula holds, that is free in time and that goes anyway."""

        def reluctance(name: str) -> tuple[bool, float, bool, bool, float, str]:
            blocker, idle = self._trailers[name], name not in self.by_trailer
            free_s = max(blocker.free_s, need.ready_s, self._yard.now_s)
            held = blocker.guidance is not None and idle
            idle &= name not in self._staging.to_places
            wanted_s = blocker.goals[0].ready_s if blocker.goals else inf
            return held, free_s, idle, name not in self._planned, -wanted_s, name

        blockers = (
            name
            for node in need.nodes
            for name in self._space.staying.get(node, ())
            if name not in self.clearing and _may_yield(blocker := self._trailers[name], need)
            if blocker.haulers(self._network)
        )
        return min(blockers, key=reluctance, default=None)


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
        waits_from_s=min(haul.waits_from_s, need.ready_s),
        mission=haul.mission or need.mission or None,
    )
