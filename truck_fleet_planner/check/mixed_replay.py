"""Follows road trucks, and the people of a live record, beside the trucks that report each lane."""

from collections.abc import Mapping, Sequence
from math import inf

from truck_fleet_planner.check.live import Live
from truck_fleet_planner.check.replay import Replay, SeenHaul, StartState, TruckAction, TruckStart
from truck_fleet_planner.check.verdict import Fault, Rule
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind


class MixedReplay(Replay):
    """A replay of a whole record, whoever drove in it."""

    def __init__(
        self,
        scenario: Scenario,
        start: StartState,
        actions: Mapping[str, Sequence[Action]],
        live: Live,
        milestones: Mapping[str, Sequence[Action]],
    ) -> None:
        """`start.trucks` may have the road trucks that are under way as an excerpt begins."""
        self.road_trucks = dict.fromkeys(x.id for x in scenario.trailers if x.self_driven)
        self.milestones = milestones
        self.road_moves: dict[str, list[TruckAction]] = {}
        """What `moves` is to the fleet."""
        self.journeys: dict[str, list[SeenHaul]] = {}
        """Each road truck's ways from one place where it stands to the next."""
        super().__init__(scenario, start, actions, live)
        self._place_road_trucks()

    def lane_moves(self) -> list[TruckAction]:
        """Return the actions of all whose every lane is in the record."""
        lists = (self.moves | self.road_moves).items()
        return [move for name, moves in lists if name not in self.milestones for move in moves]

    def _follow_vehicles(
        self, start: StartState, actions: Mapping[str, Sequence[Action]], live: Live
    ) -> None:
        others = {*self.road_trucks, *self.milestones}
        trucks = {name: each for name, each in start.trucks.items() if name not in others}
        own = {name: each for name, each in actions.items() if name not in others}
        super()._follow_vehicles(start._replace(trucks=trucks), own, live)
        for name, milestones in self.milestones.items():
            if name in self.road_trucks:
                self.road_moves[name] = self._follow_person(
                    name, start.trucks.get(name), milestones
                )
            elif name in start.trucks:
                self.moves[name] = self._follow_person(name, start.trucks[name], milestones)
            else:
                self.faults.append(Fault(Rule.FORM, (name,), (), 0.0, f"unknown truck {name!r}"))
        for name in self.road_trucks:
            if name not in self.milestones:
                gone_s = live.departures.get(name, inf)
                self._follow_road_truck(name, start.trucks.get(name), actions.get(name, ()), gone_s)
            self.journeys[name] = [haul for haul in self._hauls[name] if haul.truck == name]
            if not self._hauls[name]:
                del self._hauls[name]

    def _follow_person(
        self, name: str, start: TruckStart | None, milestones: Sequence[Action]
    ) -> list[TruckAction]:
        """A trailer is nowhere from the start of a person's hitch to the end of the unhitch."""
        moves, hauled = [], start.trailer if start else None
        if start and hauled is not None:
            haul = SeenHaul(name, start.node, start.since_s, gone_s=start.since_s, from_start=True)
            self._hauls[hauled].append(haul)
        for action in milestones:
            move = TruckAction(name, action, hauled)
            if not self._follows(move, action.source, -inf):
                continue
            moves.append(move)
            if action.do is Do.CHARGE:
                self._charge(move)
            elif action.do is Do.HITCH:
                if (hauled := self._hitch(move)) and move.hauled is None:
                    self._hauls[hauled][-1].gone_s = action.start_s
            elif (hauled := self._unhitch(move)) is None and move.hauled is not None:
                haul = self._haul_of(move)
                haul.drives = [Action(Do.DRIVE, haul.node, action.target, haul.start_s, haul.end_s)]
                haul.gone_s = inf
                if self._yard.node[action.target].kind is Kind.CHARGER:
                    self._blame(Rule.TRAILERS, move, f"brings {move.hauled} into a charger")
        return moves

    def _follow_road_truck(
        self, name: str, start: TruckStart | None, actions: Sequence[Action], gone_s: float
    ) -> None:
        """Each way between two places where it stands is a haul of its own trailer."""
        moves = self.road_moves[name] = []
        hauls, haul = self._hauls[name], None
        node, free_s = "", -inf
        if start and start.trailer:
            node, free_s = start.node, start.since_s
            hauls.append(haul := SeenHaul(name, node, free_s, from_start=True))
            if self._yard.node[node].kind is not Kind.ROAD:
                haul.end_s, haul = free_s, None
        for action in actions:
            move = TruckAction(name, action, name)
            if action.do is not Do.DRIVE:
                self._blame(Rule.TRAILERS, move, f"is self-driven, so it cannot {action.do}")
            # Where it sets off from is judged with its visits and corrections.
            elif self._follows(move, node if haul else action.source, free_s if haul else -inf):
                if haul is None:
                    hauls.append(haul := SeenHaul(name, action.source, action.start_s))
                moves.append(move)
                self._drive(move)
                node, free_s = action.target, action.end_s
                if self._yard.node[node].kind is not Kind.ROAD:
                    haul.end_s, haul = free_s, None
        if haul:
            haul.gone_s = gone_s
        elif gone_s < inf:
            hauls.append(SeenHaul(name, "", gone_s, gone_s=gone_s))

    def _place_road_trucks(self) -> None:
        """Give a road truck a truck's place wherever it has a trailer's."""
        driven = self.road_trucks.keys() - self.milestones.keys()
        exits = {(x, y.action.start_s): y.action for x in driven for y in self.road_moves[x]}
        for node, trailers in self.trailers_at.items() if driven else ():
            own = (x._replace(exit=exits.get((x.who, x.to_s))) for x in trailers if x.who in driven)
            self.trucks_at[node] += own

    def _hitch(self, move: TruckAction) -> str | None:
        trailer = move.action.trailer
        if trailer in self.road_trucks and trailer != move.truck:
            self._blame(Rule.TRAILERS, move, f"hitches {trailer}, which is self-driven")
        return super()._hitch(move)

    def _lasts(self, rule: Rule, move: TruckAction, least_s: float) -> None:
        if move.truck not in self.milestones:
            super()._lasts(rule, move, least_s)
