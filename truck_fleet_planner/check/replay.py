"""Follows each truck and trailer through a plan, judging what concerns it alone."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import merge
from itertools import chain
from math import inf, isfinite
from typing import NamedTuple

from truck_fleet_planner.check.live import FoundTruck, Live
from truck_fleet_planner.check.verdict import Fault, Rule, seconds
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.mtl.signals import Stand
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

TOLERANCE_KW = 1e-6


class TruckStart(NamedTuple):
    """A truck before its first action."""

    node: str
    since_s: float
    trailer: str | None
    energy_kwh: float
    measured_s: float
    """When it had that energy, which may be in the middle of an action."""
    plugging_s: float | None = None
    """How long a charge from `since_s` would spend plugging in, if a session may go on."""
    on_reserve: bool = False
    """Its floor is known to be zero until a charge lifts it past the reserve."""


class TrailerStart(NamedTuple):
    """A trailer that stands in the yard, or will from `since_s` on."""

    node: str
    since_s: float = 0.0
    leaves_s: float | None = None
    returns: tuple["TrailerStart", ...] = ()
    """Its later visits that have entered."""


class StartState(NamedTuple):
    """The state that actions are judged from. A hitched trailer is named by its truck."""

    trucks: Mapping[str, TruckStart]
    trailers: Mapping[str, TrailerStart]


class NodeOccupancy(NamedTuple):
    """The time for which a truck or trailer is at a node, both instants included."""

    from_s: float
    to_s: float
    who: str
    exit: Action | None = None
    """The drive that ends it."""


class TruckAction(NamedTuple):
    """An action with the truck that does it and the trailer that it has as it begins."""

    truck: str
    action: Action
    hauled: str | None


@dataclass
class SeenHaul:
    """A trailer's way from one place where it stands to the next."""

    truck: str
    node: str
    """Where it begins. It is empty if the record does not say."""
    start_s: float
    drives: list[Action] = field(default_factory=list)
    end_s: float = inf
    gone_s: float = inf
    """When its truck began a drive that has not ended."""
    from_start: bool = False
    corrected: bool = False
    """No truck moved it: it was found to be at `node`."""


class Replay:
    """Who was where and when, with the faults of form, driving and trailer handling."""

    def __init__(
        self,
        scenario: Scenario,
        start: StartState,
        actions: Mapping[str, Sequence[Action]],
        live: Live,
    ) -> None:
        self._yard, self._handling = scenario.yard, scenario.handling
        self._hauls: dict[str, list[SeenHaul]] = defaultdict(list)
        self.faults: list[Fault] = []
        self.moves: dict[str, list[TruckAction]] = {}
        self.trucks_at: dict[str, list[NodeOccupancy]] = defaultdict(list)
        self.trailers_at: dict[str, list[NodeOccupancy]] = defaultdict(list)
        self.stands: dict[str, list[Stand]] = {}
        self.visits: dict[str, list[list[Stand]]] = defaultdict(list)
        """The same stands, for each visit by itself."""
        self._follow_vehicles(start, actions, live)
        for trailer, node, time_s in live.corrections:
            if trailer in start.trailers and node in self._yard.node:
                self._correct(trailer, node, time_s)
        for trailer in {**start.trailers, **self._hauls}:
            self._follow_trailer(trailer, start.trailers.get(trailer))

    def lane_moves(self) -> list[TruckAction]:
        """Return the actions of all whose every lane is in the record."""
        return list(chain.from_iterable(self.moves.values()))

    def _follow_vehicles(
        self, start: StartState, actions: Mapping[str, Sequence[Action]], live: Live
    ) -> None:
        for truck in sorted(actions.keys() - start.trucks.keys()):
            self.faults.append(Fault(Rule.FORM, (truck,), (), 0.0, f"unknown truck {truck!r}"))
        for truck, state in start.trucks.items():
            deeds: Iterable[Action | FoundTruck] = actions.get(truck, ())
            if found := [x for x in live.found.get(truck, ()) if x.node in self._yard.node]:
                deeds = merge(deeds, found, key=_reported_s)
            self._follow_truck(truck, state, deeds, live.departures.get(truck, inf))

    def _follow_truck(
        self, truck: str, start: TruckStart, deeds: Iterable[Action | FoundTruck], gone_s: float
    ) -> None:
        node, arrived_s, free_s, hauled = start.node, start.since_s, start.since_s, start.trailer
        moves = self.moves[truck] = []
        if hauled is not None:
            self._hauls[hauled].append(SeenHaul(truck, node, arrived_s, from_start=True))
        for action in deeds:
            if isinstance(action, FoundTruck):
                jump = _jump(node, action.node, action.time_s)
                self.trucks_at[node].append(NodeOccupancy(arrived_s, jump.start_s, truck))
                self._find_with(truck, hauled, action, jump)
                node, arrived_s, hauled = action.node, jump.end_s, action.trailer
                continue
            move = TruckAction(truck, action, hauled)
            if not self._follows(move, node, free_s):
                continue
            moves.append(move)
            if action.do is Do.DRIVE:
                self._drive(move)
                self.trucks_at[node].append(NodeOccupancy(arrived_s, action.start_s, truck, action))
                arrived_s = action.end_s
            elif action.do is Do.HITCH:
                hauled = self._hitch(move)
            elif action.do is Do.UNHITCH:
                hauled = self._unhitch(move)
            else:
                self._charge(move)
            node, free_s = action.target, action.end_s
        self.trucks_at[node].append(NodeOccupancy(arrived_s, max(free_s, gone_s), truck))
        if hauled is not None:
            self._hauls[hauled][-1].gone_s = gone_s

    def _find_with(self, truck: str, hauled: str | None, found: FoundTruck, jump: Action) -> None:
        """Let the trailer that a truck had, or is found to have, be where the truck is."""
        if hauled is not None:
            self._hauls[hauled][-1].drives.append(jump)
            if hauled != found.trailer:
                self._hauls[hauled][-1].end_s = found.time_s
        if found.trailer not in (None, hauled):
            self._correct(found.trailer, found.node, found.time_s)
            self._hauls[found.trailer].append(SeenHaul(truck, found.node, found.time_s))

    def _correct(self, trailer: str, node: str, time_s: float) -> None:
        self._hauls[trailer].append(SeenHaul("", node, time_s, end_s=time_s, corrected=True))

    def _follows(self, move: TruckAction, node: str, free_s: float) -> bool:
        """Judge how an action joins the one before. Return False if it cannot be read at all."""
        action = move.action
        for name in (action.source, action.target):
            if name not in self._yard.node:
                self._blame(Rule.FORM, move, f"acts at the unknown node {name!r}")
                return False
        if not isfinite(action.end_s - action.start_s):
            self._blame(Rule.FORM, move, f"has a {action.do} with a time that is not finite")
            return False
        if action.do is not Do.DRIVE and action.source != action.target:
            self._blame(Rule.FORM, move, f"moves during a {action.do}")
        if action.source != node:
            self._blame(Rule.FORM, move, f"is at {node}, not where its {action.do} begins")
        if action.start_s < free_s - TOLERANCE_S:
            self._blame(Rule.FORM, move, f"cannot {action.do} before {seconds(free_s)}")
        if action.end_s < action.start_s - TOLERANCE_S:
            self._blame(Rule.FORM, move, f"ends a {action.do} before it starts")
        return True

    def _drive(self, move: TruckAction) -> None:
        _, action, hauled = move
        lane = self._yard.lane.get((action.source, action.target))
        kind = self._yard.node[action.target].kind
        if lane is not None:
            docking = hauled is not None and kind is Kind.DOCK
            self._lasts(Rule.DRIVING, move, lane.travel_s + docking * self._handling.docking_s)
        elif (action.target, action.source) in self._yard.lane:
            self._blame(Rule.DRIVING, move, "drives against a one-way lane")
        else:
            self._blame(Rule.DRIVING, move, "drives where there is no lane")
        if hauled is not None:
            self._haul_of(move).drives.append(action)
            if kind is Kind.CHARGER:
                deed = "drives" if hauled == move.truck else f"hauls {hauled}"
                self._blame(Rule.TRAILERS, move, f"{deed} into a charger")

    def _charge(self, move: TruckAction) -> None:
        node, kw = self._yard.node[move.action.source], move.action.kw
        if node.kind is not Kind.CHARGER:
            self._blame(Rule.BATTERY, move, "charges where there is no charger")
        elif kw is not None and not 0 <= kw <= node.charge_kw + TOLERANCE_KW:
            most_kw = node.charge_kw
            self._blame(Rule.POWER, move, f"charges at {kw:g} kW, not from 0 to {most_kw:g} kW")

    def _hitch(self, move: TruckAction) -> str | None:
        truck, action, hauled = move
        self._lasts(Rule.TRAILERS, move, self._handling.hitch_s)
        if action.trailer is None:
            self._blame(Rule.FORM, move, "hitches without naming a trailer")
        elif hauled is not None:
            self._blame(Rule.TRAILERS, move, f"hitches {action.trailer} while it has {hauled}")
        else:
            self._hauls[action.trailer].append(SeenHaul(truck, action.source, action.start_s))
            return action.trailer
        return hauled

    def _unhitch(self, move: TruckAction) -> str | None:
        _, action, hauled = move
        self._lasts(Rule.TRAILERS, move, self._handling.unhitch_s)
        if hauled is None or action.trailer != hauled:
            self._blame(Rule.TRAILERS, move, f"unhitches {action.trailer} without having it")
            return hauled
        if self._yard.node[action.source].kind is Kind.ROAD:
            self._blame(Rule.TRAILERS, move, f"unhitches {hauled} on a road")
        self._haul_of(move).end_s = action.end_s
        return None

    def _haul_of(self, move: TruckAction) -> SeenHaul:
        # Trucks are followed one by one, so the trailer's newest haul is this truck's.
        return self._hauls[move.hauled or ""][-1]

    def _lasts(self, rule: Rule, move: TruckAction, least_s: float) -> None:
        taken_s = move.action.end_s - move.action.start_s
        if taken_s < least_s - TOLERANCE_S:
            times = f"{seconds(taken_s)} for a {move.action.do} that needs {seconds(least_s)}"
            self._blame(rule, move, f"takes {times}")

    def _blame(self, rule: Rule, move: TruckAction, deed: str) -> None:
        self.faults.append(blame(rule, move, deed))

    def _follow_trailer(self, trailer: str, start: TrailerStart | None) -> None:
        # Hauls that take no time would tie on their starts alone.
        hauls = sorted(
            self._hauls.get(trailer, ()), key=lambda h: (not h.from_start, h.start_s + h.end_s)
        )
        if start is None and not hauls[0].node:
            return
        if start is None or (hauls and hauls[0].from_start):
            if not hauls[0].from_start:
                self._misplaced(trailer, hauls[0], "is not in the yard")
            start = (start or TrailerStart(""))._replace(
                node=hauls[0].node, since_s=hauls[0].start_s
            )
        *earlier, last = start, *start.returns
        for visit in earlier:
            by_s = inf if visit.leaves_s is None else visit.leaves_s + TOLERANCE_S
            self._follow_visit(trailer, visit, [x for x in hauls if x.end_s <= by_s])
            hauls = [x for x in hauls if x.end_s > by_s]
        self._follow_visit(trailer, last, hauls)
        self.stands[trailer] = list(chain.from_iterable(self.visits[trailer]))

    def _follow_visit(self, trailer: str, start: TrailerStart, hauls: list[SeenHaul]) -> None:
        stands: list[Stand] = []
        self.visits[trailer].append(stands)
        node, arrived_s, free_s = start.node, start.since_s, start.since_s
        leaves_s = inf if start.leaves_s is None else start.leaves_s
        for haul in hauls:
            if haul.corrected:
                haul.drives = [_jump(node, haul.node, haul.start_s)]
            elif haul.start_s < free_s - TOLERANCE_S:
                why = "is hitched to another truck" if stands else "has not yet entered"
                why = "is still on its way" if stands and haul.truck == trailer else why
                self._misplaced(trailer, haul, why)
            elif haul.node not in (node, ""):
                self._misplaced(trailer, haul, f"stands at {node}")
            if not haul.from_start and free_s < inf:
                stands.append(Stand(node, free_s, max(free_s, haul.start_s)))
            for drive in haul.drives:
                self.trailers_at[node].append(NodeOccupancy(arrived_s, drive.start_s, trailer))
                node, arrived_s = drive.target, drive.end_s
            free_s = haul.end_s
        if leaves_s < free_s - TOLERANCE_S:
            message = f"{trailer} leaves, but does not stand in the yard for the last time by then"
            self.faults.append(Fault(Rule.GATE, (trailer,), (node,), leaves_s, message))
        elif free_s < inf:
            stands.append(Stand(node, free_s, max(free_s, leaves_s)))
        gone_s = min(leaves_s, hauls[-1].gone_s if hauls else inf)
        self.trailers_at[node].append(NodeOccupancy(arrived_s, max(arrived_s, gone_s), trailer))

    def _misplaced(self, trailer: str, haul: SeenHaul, why: str) -> None:
        deed = "sets off, but" if haul.truck == trailer else f"hitches {trailer}, which"
        message, who = f"{haul.truck} {deed} {why}", tuple(dict.fromkeys((haul.truck, trailer)))
        self.faults.append(Fault(Rule.TRAILERS, who, (haul.node,), haul.start_s, message))


def _jump(source: str, target: str, time_s: float) -> Action:
    """What is found elsewhere was never at both nodes, so two can change places."""
    return Action(Do.DRIVE, source, target, time_s - 2 * TOLERANCE_S, time_s + 2 * TOLERANCE_S)


def _reported_s(deed: Action | FoundTruck) -> float:
    return deed.time_s if isinstance(deed, FoundTruck) else deed.end_s


def blame(rule: Rule, move: TruckAction, deed: str) -> Fault:
    """Return a fault at the start of an action, worded as something that its truck does."""
    truck, action, hauled = move
    where = (action.source, action.target) if action.do is Do.DRIVE else (action.source,)
    who = tuple(name for name in (truck, action.trailer or hauled) if name is not None)
    time_s = action.start_s if isfinite(action.start_s) else 0.0
    return Fault(rule, tuple(dict.fromkeys(who)), where, time_s, f"{truck} {deed}")
