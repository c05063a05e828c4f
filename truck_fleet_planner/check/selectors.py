"""Who may take which trailer where: `hauls`, `accepts`, and a mission's selector and `truck`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from truck_fleet_planner.check.live import ChosenTrailer
from truck_fleet_planner.check.replay import Replay, TrailerStart, TruckAction, TruckStart, blame
from truck_fleet_planner.check.stops import StopService, Turn
from truck_fleet_planner.check.verdict import Fault, Rule, seconds
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

OPEN_AFTER_S = 60.0
"""How long after its release a mission starts to keep its trailer from being chosen."""


class _Handled(NamedTuple):
    """A trailer's hitch, and the unhitch that follows it, if any."""

    hitch: TruckAction
    unhitch: TruckAction | None


class SelectorJudge:
    """Judges a plan by the attributes that each trailer had at each moment."""

    def __init__(
        self,
        scenario: Scenario,
        replay: Replay,
        service: StopService,
        starts: Mapping[str, TruckStart],
    ) -> None:
        self._scenario, self._service, self._stands = scenario, service, replay.stands
        self._road_trucks = {x.id for x in scenario.trailers if x.self_driven}
        self._hauls: dict[str, list[_Handled]] = defaultdict(list)
        for truck, moves in replay.moves.items():
            if (start := starts[truck]).trailer:  # It was hitched before the record begins.
                hitch = Action(Do.HITCH, start.node, start.node, 0.0, 0.0, start.trailer)
                self._hauls[start.trailer].append(_Handled(TruckAction(truck, hitch, None), None))
            for move in moves:
                _, action, hauled = move
                if action.do is Do.HITCH and action.trailer and hauled is None:
                    self._hauls[action.trailer].append(_Handled(move, None))
                elif action.do is Do.UNHITCH and hauled and hauled == action.trailer:
                    hauls = self._hauls[hauled]
                    # A truck may have been found with a trailer that it never hitched.
                    if hauls and hauls[-1].hitch.truck == truck and not hauls[-1].unhitch:
                        hauls[-1] = hauls[-1]._replace(unhitch=move)
        for hauls in self._hauls.values():
            hauls.sort(key=lambda haul: haul.hitch.action.start_s)

    def handling_faults(self) -> Iterator[Fault]:
        """Yield each hitch by a truck and unhitch at a node that the trailer does not suit."""
        trucks = {truck.id: truck for truck in self._scenario.trucks}
        for trailer, hauls in self._hauls.items():
            for hitch, unhitch in hauls:
                # They cannot change on the way, but may at the very instant of the unhitch.
                attributes = self._service.attributes_at(trailer, hitch.action.start_s)
                if why := _mismatch(hauled := trucks[hitch.truck].hauls, attributes):
                    deed = f"hauls only {hauled}, but hitches {trailer}, which has {why}"
                    yield blame(Rule.TRAILERS, hitch, deed)
                if unhitch is not None:
                    accepts = self._scenario.yard.node[unhitch.action.source].accepts
                    if why := _mismatch(accepts, attributes):
                        deed = f"unhitches {trailer}, which has {why}, where only {accepts} may go"
                        yield blame(Rule.TRAILERS, unhitch, deed)

    def truck_faults(self, rolling: bool) -> Iterator[Fault]:
        """Yield each stop to which another truck than its mission's brought the trailer."""
        for turn in self._service.turns.values():
            mission, since_s = turn.mission, turn.free_s
            if mission.truck is None:
                continue
            # A haul from before the mission could have been known, or had the trailer, is not its.
            known_s = mission.release_s if rolling else 0.0
            chosen_s = turn.begins_s if isinstance(mission.trailer, Selector) else -1.0
            for stop in self._service.results.get(mission.id, ()):
                if stop.served_s is None:
                    break
                hitch, unhitch = self._last_haul(turn.trailer, stop.served_s)
                if (
                    hitch
                    and unhitch
                    and hitch.truck != mission.truck
                    and unhitch.action.source == stop.node
                    and hitch.action.start_s >= max(since_s, known_s) - TOLERANCE_S
                    and unhitch.action.end_s > chosen_s + TOLERANCE_S
                ):
                    deed = f"brings {turn.trailer} for {mission.id}, whose truck is {mission.truck}"
                    yield blame(Rule.TRAILERS, hitch, deed)
                since_s = stop.served_s if stop.ends_s is None else stop.ends_s

    def choice_faults(
        self,
        chosen: Mapping[str, ChosenTrailer],
        gates: Mapping[str, TrailerStart],
        attempts: Sequence[float],
    ) -> Iterator[Fault]:
        """Yield each choice of a trailer that a mission could not take at that moment.

        `attempts` are the starts of the hitches that were never completed.
        """
        earlier: dict[str, list[Turn]] = defaultdict(list)
        for name in chosen.keys() - self._service.turns.keys():
            yield Fault(Rule.FORM, (), (), 0.0, f"chosen names the unknown mission {name!r}")
        for name, turn in self._service.turns.items():
            if name in chosen:
                trailer, at_s = chosen[name]
                if why := self._objection(turn, chosen[name], gates, earlier[trailer], attempts):
                    yield Fault(Rule.CHOICE, (trailer,), (), at_s, f"{name} takes {trailer}, {why}")
            earlier[turn.trailer].append(turn)

    def _objection(
        self,
        turn: Turn,
        choice: ChosenTrailer,
        gates: Mapping[str, TrailerStart],
        earlier: Sequence[Turn],
        attempts: Sequence[float],
    ) -> str | None:
        mission, (trailer, at_s) = turn.mission, choice
        if isinstance(mission.trailer, str):
            return None if trailer == mission.trailer else f"but is for {mission.trailer}"
        if at_s < mission.release_s - TOLERANCE_S:
            return f"before its release at {seconds(mission.release_s)}"
        visits = (gates[trailer], *gates[trailer].returns) if trailer in gates else ()
        if not any(_within(at_s, visit.since_s, visit.leaves_s) for visit in visits):
            return "which is not in the yard"
        if trailer in self._road_trucks:
            return "which is self-driven"
        if why := _mismatch(mission.trailer, turn.attributes):
            return f"which has {why} and so is not {mission.trailer}"
        for other in earlier:
            if (
                other.mission.release_s + OPEN_AFTER_S + TOLERANCE_S
                < at_s
                < other.over_s - TOLERANCE_S
            ):
                return f"which still has the mission {other.mission.id}"
        hitches = [
            (x.hitch.action.start_s, x.hitch.action.end_s) for x in self._hauls.get(trailer, ())
        ]
        hitches += [(start_s, start_s) for start_s in attempts]
        if any(_within(at_s, *hitch) for hitch in hitches) or self._stays(mission, choice):
            return None
        return "which is neither hitched then nor begins its first stay"

    def _stays(self, mission: Mission, choice: ChosenTrailer) -> bool:
        stop = mission.stops[0]
        return choice.at_s >= stop.earliest_s - TOLERANCE_S and any(
            node in self._scenario.yard.places[stop.to] and _within(choice.at_s, from_s, to_s)
            for node, from_s, to_s in self._stands.get(choice.trailer, ())
        )

    def _last_haul(self, trailer: str, by_s: float) -> _Handled | tuple[None, None]:
        for haul in reversed(self._hauls.get(trailer, ())):
            if haul.unhitch and haul.unhitch.action.end_s <= by_s + TOLERANCE_S:
                return haul
        return None, None


def _within(time_s: float, from_s: float, to_s: float | None) -> bool:
    return from_s - TOLERANCE_S <= time_s and (to_s is None or time_s <= to_s + TOLERANCE_S)


def _mismatch(selector: Selector, attributes: Attributes) -> str | None:
    """Name the first attribute that keeps a trailer out of a class."""
    for key, values in selector.items():
        if attributes.get(key) not in values:
            return f"{key} {attributes[key]}" if key in attributes else f"no {key}"
    return None
