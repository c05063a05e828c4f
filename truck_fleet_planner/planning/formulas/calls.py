"""Calls that only an itinerary can serve, as clauses hold their trailers or fill their places."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Call, Snapshot
from truck_fleet_planner.planning.work.calls import can_serve, with_calls_answered

_PATIENCE_HAULS = 2


class PlannedCalls:
    """Plans such a call as the mission of one trailer, and tries the next if that gets nowhere."""

    def __init__(self, network: Network, typical_haul_s: float) -> None:
        self._network, self._patience_s = network, _PATIENCE_HAULS * typical_haul_s
        self._answers: dict[str, str] = {}
        self._tried_s: dict[str, dict[str, float]] = defaultdict(dict)
        """By call, when each trailer was last tried."""
        self.review_s = inf
        """When another trailer is to be tried."""

    def apply(self, snapshot: Snapshot) -> Snapshot:
        """Return the snapshot with these calls given to their trailers."""
        for name in self._tried_s.keys() - snapshot.calls.keys():
            del self._tried_s[name]
        self._answers = {
            name: trailer
            for name, trailer in self._answers.items()
            if name in snapshot.calls and trailer in self._idle(snapshot, snapshot.calls[name])
        }
        return with_calls_answered(snapshot, self._answers)

    def review(self, snapshot: Snapshot, guided: Snapshot, roads: Roads) -> bool:
        """Choose anew for each call that the guidance holds up, and return whether any changed."""
        before, self.review_s = dict(self._answers), inf
        for name, call in snapshot.calls.items():
            tried_s, answer = self._tried_s[name], self._answers.get(name)
            nodes = call.goals[0].nodes
            if answer and not _is_held(guided, answer):
                continue
            others = set(self._answers.values()) - {answer}
            idle = [trailer for trailer in self._idle(snapshot, call) if trailer not in others]
            free = any(x != answer and _is_free_to_go(guided, x, nodes) for x in idle)
            if not idle or (free and not _is_kept_full(guided, nodes)):
                self._answers.pop(name, None)
                continue
            if answer is None or tried_s[answer] + self._patience_s <= snapshot.now_s:
                states = snapshot.trailers
                away_s = {x: roads.between_s(states[x].node or "", nodes, True) for x in idle}
                answer = min(
                    idle, key=lambda x: (tried_s.get(x, -inf), away_s[x], states[x].entered_s)
                )
                self._answers[name], tried_s[answer] = answer, snapshot.now_s
            if len(idle) > 1:
                self.review_s = min(self.review_s, tried_s[answer] + self._patience_s)
        return self._answers != before

    def waits(self, guided: Snapshot) -> dict[str, Reason]:
        """Say which formula or rule each of these calls waits for."""
        return {
            name: Reason(Cause.RULE, f"{guidance.owner} does not let a trailer that matches go yet")
            for name, trailer in self._answers.items()
            if (guidance := guided.trailers[trailer].guidance) and guidance.directs
        }

    def _idle(self, snapshot: Snapshot, call: Call) -> Iterator[str]:
        for name, state in snapshot.trailers.items():
            free = state.node and not (state.goals or state.outside) and state.movable
            matches = free and not state.self_driven and call.selector.matches(state.attributes)
            if matches and can_serve(self._network, state.attributes, call):
                yield name


def _is_held(guided: Snapshot, name: str) -> bool:
    guidance = guided.trailers[name].guidance
    return guidance is not None and guidance.directs and guidance.goal is None


def _is_kept_full(guided: Snapshot, nodes: frozenset[str]) -> bool:
    """Whether each of the nodes has an idle trailer that only its itinerary may move."""
    states = guided.trailers
    return nodes <= {x.node for name, x in states.items() if _is_held(guided, name) and not x.goals}


def _is_free_to_go(guided: Snapshot, name: str, nodes: frozenset[str]) -> bool:
    guidance = guided.trailers[name].guidance
    return guidance is None or not (guidance.goal or nodes <= guidance.off_limits)
