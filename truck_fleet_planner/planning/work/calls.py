"""Finds the trailers that could answer a call: a mission that names a class and not a trailer."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from math import inf

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Call, Snapshot
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.planning.projected import ProjectedYard

NO_MATCH = Reason(Cause.TRAILER, "no trailer that matches is free")
_SENIORITY_S = 0.5
"""The most that the trailer longest in the yard gains, which is less than any tick."""


def with_calls_answered(snapshot: Snapshot, answers: Mapping[str, str]) -> Snapshot:
    """Return the snapshot in which some calls are missions of the given trailers."""
    states, calls = snapshot.trailers, snapshot.calls
    chosen = {
        name: states[name]._replace(goals=calls[call].goals) for call, name in answers.items()
    }
    unanswered = {name: call for name, call in calls.items() if name not in answers}
    return (
        replace(snapshot, calls=unanswered, trailers={**states, **chosen}) if chosen else snapshot
    )


def candidates(
    network: Network, roads: Roads, yard: ProjectedYard, call: Call, taken: Collection[str]
) -> list[str]:
    """List the idle trailers that could make a call's stops, by their haul and then by seniority.

    A trailer whose last stay is under way counts from its end, as its mission is open until then.
    """
    goal, ranks = call.goals[0], {}
    seconds = roads.seconds_to(goal.nodes, True)
    for name, trailer in yard.trailers.items():
        if trailer.goals or not call.selector.matches(trailer.attributes) or name in taken:
            continue
        if trailer.self_driven or not trailer.haulers(network):
            continue
        if not trailer.node or trailer.node in goal.nodes or trailer.node in yard.held_doors:
            continue
        if goal.nodes <= trailer.off_limits or not can_serve(network, trailer.attributes, call):
            continue
        done_s = max(trailer.free_s, yard.now_s) + seconds[roads.index[trailer.node]]
        if done_s < inf:
            ranks[name] = done_s, trailer.entered_s
    return sorted(ranks, key=ranks.__getitem__)


def seniority(yard: ProjectedYard, names: Iterable[str]) -> dict[str, float]:
    """Return a small gain for each trailer, the greater the longer it has been in the yard."""
    entered_s = {name: yard.trailers[name].entered_s for name in names}
    order = sorted(set(entered_s.values()), reverse=True)
    return {name: _SENIORITY_S * order.index(x) / len(order) for name, x in entered_s.items()}


def can_serve(network: Network, attributes: Attributes, call: Call) -> bool:
    """Whether a trailer of a class is accepted at a call's stops, and can be hauled there."""
    for goal in call.goals:
        haulers = network.haulers(attributes)
        if goal.nodes.isdisjoint(network.accepting(attributes)) or not haulers:
            return False
        if goal.truck and goal.truck not in haulers:
            return False
        attributes |= goal.sets
    return True
