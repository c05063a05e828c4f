"""Puts together the clauses that must be planned in one model, and picks its trailers."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from networkx.utils import UnionFind

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.core.snapshot import Clause, Snapshot
from truck_fleet_planner.model.formula import Present, atoms
from truck_fleet_planner.planning.formulas.screening import (
    Screen,
    Screening,
    counts_of,
    parts_named,
)
from truck_fleet_planner.planning.formulas.zones import Nodes

MOST_TRAILERS = 8
"""A model moves this many trailers at most. The others that its clauses bind wait their turn."""
_MOST_RIVALS = 3
_SMALL_PLACE = 3
"""Trailers compete in the model for a place of at most this many nodes."""


class Group(NamedTuple):
    """Clauses that share trailers or a small place."""

    clauses: Mapping[str, Clause]
    bound: tuple[str, ...]
    """The trailers that the clauses are about."""
    rivals: tuple[str, ...]
    """Others that stand in one of their small places, or have a mission there."""


def _places(network: Network, clause: Clause) -> list[Nodes]:
    named = (each.place for each in atoms(clause.formula) if not isinstance(each, Present))
    return [network.stores_of(place) for place in named]


def small_places(network: Network, clause: Clause) -> list[Nodes]:
    """List the places that a clause names and that have few nodes."""
    return [nodes for nodes in _places(network, clause) if 0 < len(nodes) <= _SMALL_PLACE]


def groups_of(
    network: Network,
    snapshot: Snapshot,
    clauses: Mapping[str, Clause],
    screenings: Mapping[str, Screening],
    helpers: Mapping[str, list[str]],
) -> Iterator[Group]:
    """Yield a group for each set of clauses in doubt, with the sure ones that bind its trailers."""
    doubtful = [key for key, each in screenings.items() if not each.sure]
    trailers = {key: [*screenings[key].trailers, *helpers[key]] for key in doubtful}
    if not doubtful:
        return
    for key, each in screenings.items():
        # A sure clause joins in by the trailers that it names, since those may have to help.
        if each.sure:
            named = parts_named(clauses[key].formula)[0]
            trailers[key] = [name for name in named if name in each.trailers]
    joined = _joined(network, snapshot, {key: clauses[key] for key in doubtful}, trailers)
    small = {key: small_places(network, clauses[key]) for key in doubtful}
    members: dict[str, list[str]] = {joined[key]: [] for key in doubtful}
    for key in trailers:
        members.get(joined[key], []).append(key)
    planned = {name for keys in members.values() for key in keys for name in trailers[key]}
    counting = [x for x in trailers if screenings[x].sure and parts_named(clauses[x].formula)[1]]
    for keys in members.values():
        bound = dict.fromkeys(name for key in keys for name in trailers[key])
        keys += [x for x in counting if not bound.keys().isdisjoint(screenings[x].of_its_classes)]
        wanted = frozenset().union(*(nodes for key in keys for nodes in small.get(key, ())))
        unbound = (x for x in snapshot.trailers if x not in planned) if wanted else ()
        rivals = [x for x in unbound if _wants(snapshot, x, wanted)]
        rivals.sort(key=lambda name: urgency(snapshot, name))
        yield Group({key: clauses[key] for key in keys}, tuple(bound), tuple(rivals[:_MOST_RIVALS]))


def _joined(
    network: Network,
    snapshot: Snapshot,
    doubtful: Mapping[str, Clause],
    trailers: Mapping[str, list[str]],
) -> UnionFind:
    """Join the clauses that share a trailer, and while groups are small those that share room."""
    joined, first_with, first_at = UnionFind(trailers), dict[str, str](), dict[str, str]()
    for key, names in trailers.items():
        joined.union(key, *(first_with.setdefault(name, key) for name in names))
    taken = {each.node for each in snapshot.trailers.values()}
    standing = {snapshot.trailers[name].node: key for name, key in first_with.items()}
    for key, clause in doubtful.items():
        small = (node for nodes in small_places(network, clause) for node in nodes)
        others = [first_at.setdefault(node, key) for node in small]
        # A trailer that another clause binds can only be moved out of the way in the same model.
        goals = [x.nodes for name in trailers[key] for x in snapshot.trailers[name].goals[:1]]
        full = (nodes for nodes in (*_places(network, clause), *goals) if nodes <= taken)
        others += [standing[node] for nodes in full for node in sorted(nodes & standing.keys())]
        for other in others:
            if joined.weights[joined[key]] + joined.weights[joined[other]] <= 2 * MOST_TRAILERS:
                joined.union(key, other)
    return joined


def _wants(snapshot: Snapshot, name: str, nodes: Nodes) -> bool:
    state = snapshot.trailers[name]
    return not state.outside and any(goal.nodes <= nodes for goal in state.goals[:2])


def urgency(snapshot: Snapshot, name: str) -> tuple[bool, float, float]:
    """Order trailers: those on a truck, those with nothing to do, and the rest as they fall due."""
    state = snapshot.trailers[name]
    goal = state.goals[0] if state.goals else None
    due_s = goal.ready_s + goal.stay_s * (state.node in goal.nodes) if goal else -inf
    return state.node is not None, max(due_s, snapshot.now_s) if goal else -inf, due_s


def helpers_for(
    network: Network, roads: Roads, snapshot: Snapshot, screen: Screen, clause: Clause
) -> list[str]:
    """List idle trailers that could be brought to make up a count, nearest first."""
    found = []
    for count in (x for x in counts_of(clause) if x.comparison == ">="):
        nodes, states = network.stores_of(count.place), snapshot.trailers
        away_s = {
            name: roads.between_s(state.node, nodes, True) + 1e6 * bool(state.goals)
            for name in screen.of_class(count.selector)
            if (state := states[name]).node and state.node not in nodes and not state.outside
        }
        hitched = [name for name in screen.of_class(count.selector) if states[name].node is None]
        found += hitched + sorted(away_s, key=away_s.__getitem__)[: count.bound + 2]
    return found
