"""Turns what is left of the formulas into firm goals and bans that any planner can follow."""

from dataclasses import replace
from functools import lru_cache

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.snapshot import Snapshot
from truck_fleet_planner.model.formula import Always, Eventually, Formula, Until, atoms, subformulas
from truck_fleet_planner.mtl.syntax import normal_form
from truck_fleet_planner.planning.formulas.itinerary import Itinerary
from truck_fleet_planner.planning.formulas.origin import Distances, Origin
from truck_fleet_planner.planning.formulas.witness import Need, Witness

_CAUTIONS = (2.0, 1.0)
"""Choices are first sought that survive everything taking twice its least time."""

_distances = lru_cache(maxsize=1)(Distances)


def with_obligations(network: Network, snapshot: Snapshot) -> tuple[Snapshot, dict[str, str]]:
    """Return the snapshot with its formulas worked into the trailers, and the refusals by id.

    When formulas conflict, those that only forbid are kept first, and then the older ones.
    """
    if not snapshot.formulas:
        return snapshot, {}
    needs = [
        Need(normal_form(formula, network.step_s), 0, 0, name, lazy=_recurs(formula))
        for name, formula in snapshot.formulas.items()
    ]
    needs.sort(key=lambda need: _asks_for_progress(need.formula))
    starts = [_start(network, snapshot, caution) for caution in _CAUTIONS]

    def meet(wanted: list[Need]) -> Witness | None:
        return next(filter(None, (start.meet(wanted) for start in starts)), None)

    refused = {}
    if (witness := meet(needs)) is None:
        witness, kept = starts[0], list[Need]()
        for need in needs:
            if found := meet([*kept, need]):
                witness, kept = found, [*kept, need]
            elif kept and meet([need]):
                refused[need.clause] = "no way was found to meet it along with the other clauses"
            else:
                refused[need.clause] = "no way was found to meet it in the time left"
    return replace(snapshot, trailers={**snapshot.trailers, **witness.states()}), refused


def _asks_for_progress(formula: Formula) -> bool:
    return any(isinstance(part, Eventually | Until) for part in subformulas(formula))


def _recurs(formula: Formula) -> bool:
    windows = (part for part in subformulas(formula) if isinstance(part, Always))
    return any(isinstance(window.part, Eventually) for window in windows)


def _start(network: Network, snapshot: Snapshot, caution: float) -> Witness:
    """Begin with the trailers that the formulas name, and those that stay where these may go."""
    distances = _distances(network)
    named = [atom for formula in snapshot.formulas.values() for atom in atoms(formula)]
    places = (distances.nodes_for(atom.place) for atom in named)
    scarce = frozenset().union(*(nodes for nodes in places if len(nodes) == 1))
    names = [atom.trailer for atom in named]
    names += [name for name, trailer in snapshot.trailers.items() if trailer.node in scarce]
    itineraries = {
        name: Itinerary(Origin(distances, snapshot, name, caution)) for name in dict.fromkeys(names)
    }
    return Witness(distances, snapshot, itineraries)
