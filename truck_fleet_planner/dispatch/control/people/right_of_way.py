"""Says where a person has the right of way."""

from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do


def person_in_the_way(state: YardState, step: Step) -> Reason | None:
    """Name the driver who has been sent to a step's target, or has been seen there."""
    node, is_drive = step.target, step.do is Do.DRIVE
    # Barring a node that lanes lead through would let one slow driver cut the yard in two.
    is_barred = not is_drive or node in state.network.yard.dead_ends
    if is_barred and (owner := state.kept_clear.get(node, step.truck)) != step.truck:
        return Reason(Cause.TRAFFIC, f"the driver of {owner} has been sent to {node}")
    if is_drive and not state.trucks[step.truck].by_phone:
        for name, sighting in state.sightings.items():
            if node in sighting.nodes:
                return Reason(Cause.TRAFFIC, f"{name} is reported at {node}")
    return None
