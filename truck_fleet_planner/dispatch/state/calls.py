"""Decides which trailer a mission with a selector may take."""

from collections.abc import Iterator
from operator import attrgetter

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Call, Step, TaskKind
from truck_fleet_planner.dispatch.state.live import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.missions import Missions
from truck_fleet_planner.model.attributes import Selector
from truck_fleet_planner.model.plan import Do


class Calls:
    """Binds a call to the trailer that is hitched for it, or that stands at its place already."""

    def __init__(self, network: Network, missions: Missions) -> None:
        self._network, self._missions = network, missions
        self._searched: set[LiveMission] = set()
        """The ready calls for which every trailer has been looked at."""
        self._changed: dict[str, LiveTrailer] = {}
        missions.observers.append(self._note)

    def waiting(self) -> dict[str, Call]:
        """Describe the calls to a planner."""
        return {
            mission.id: Call(selector, tuple(self._missions.goals([mission], 0.0)))
            for mission in self._in_order()
            if isinstance(selector := mission.request.trailer, Selector)
        }

    def eligible(self, mission: LiveMission, trailer: LiveTrailer, now_s: float) -> bool:
        """Whether a trailer is in the yard, matches a call and has no other open mission."""
        selector = mission.request.trailer
        if not (isinstance(selector, Selector) and selector.matches(trailer.attributes)):
            return False
        others = (each for each in trailer.missions if each is not mission and not each.outcome)
        return (
            trailer.inside
            and not trailer.self_driven
            and all(each.turn_s > now_s for each in others)
        )

    def candidates(self, mission: LiveMission, now_s: float) -> Iterator[LiveTrailer]:
        """Yield the trailers that a call may take."""
        trailers = (self._missions.trailers[name] for name in self._missions.states)
        return (each for each in trailers if self.eligible(mission, each, now_s))

    def chosen_by(self, step: Step) -> LiveMission | None:
        """Return the mission for which a step is the hitch that chooses the trailer, if any."""
        purpose = step.purpose
        if step.do is not Do.HITCH or purpose is None or purpose.kind is not TaskKind.HAUL:
            return None
        mission = self._missions.by_id.held(purpose.mission)
        if mission is None or isinstance(mission.request.trailer, str):
            return None
        return None if mission.chosen == step.trailer and mission.chosen_s is not None else mission

    def is_stale(self, step: Step, now_s: float) -> bool:
        """Whether a step would choose a trailer for a call that is over or may not take it."""
        if (mission := self.chosen_by(step)) is None:
            return False
        if mission.outcome or mission.chosen not in (None, step.trailer):
            return True
        return not self.eligible(mission, self._missions.trailers[step.trailer or ""], now_s)

    def bind_standing(self, now_s: float) -> None:
        """Give each ready call the trailer at its first place that is longest in the yard."""
        missions = self._missions
        if not (self._changed or missions.calls_changed):
            return
        changed, self._changed, missions.calls_changed = self._changed, {}, False
        searched, self._searched = self._searched, set()
        for mission in self._in_order():
            if mission.ready_s > now_s:
                continue
            pool = changed.values() if mission in searched else self.candidates(mission, now_s)
            there = [each for each in pool if self._can_stay(mission, each, now_s)]
            if there:
                missions.bind(mission, min(there, key=attrgetter("entered_s")), now_s, stands=True)
            else:
                self._searched.add(mission)

    def _note(self, trailer: LiveTrailer) -> None:
        if self._missions.calls:
            self._changed[trailer.id] = trailer

    def _in_order(self) -> list[LiveMission]:
        return sorted(self._missions.calls.values(), key=attrgetter("release_s", "number"))

    def _can_stay(self, mission: LiveMission, trailer: LiveTrailer, now_s: float) -> bool:
        if trailer.node not in self._network.stores_of(mission.stops[0].to):
            return False
        busy = self._missions.claimed(trailer) or any(each.outcome for each in trailer.missions)
        return not busy and self.eligible(mission, trailer, now_s) and self._suits(mission, trailer)

    def _suits(self, mission: LiveMission, trailer: LiveTrailer) -> bool:
        """Whether the later places of a call would accept a trailer, and a truck haul it there."""
        network, attributes, here = self._network, trailer.attributes, {trailer.node}
        trucks = [x for x in network.trucks.values() if mission.request.truck in (None, x.id)]
        for stop in mission.stops:
            nodes = network.stores_of(stop.to)
            here &= nodes
            if not trailer.stuck and any(truck.hauls.matches(attributes) for truck in trucks):
                here |= {x for x in nodes if network.yard.node[x].accepts.matches(attributes)}
            if not here:
                return False
            attributes |= stop.sets
        return True
