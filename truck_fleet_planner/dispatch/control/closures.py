"""Says what bars a step, whatever its place in the order."""

from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import lane_key


def closure(state: YardState, step: Step) -> Reason | None:
    """Name the pause, closure, truck, person, break, charger or trailer that bars a step."""
    if state.paused:
        return Reason(Cause.HOLD, "the fleet is paused")
    if step.do is Do.DRIVE:
        if state.closed_lanes and lane_key(step.source, step.target) in state.closed_lanes:
            return Reason(Cause.CLOSURE, f"the lane from {step.source} to {step.target} is closed")
        if state.strays and step.target in state.blocked_nodes:
            return Reason(Cause.TRAFFIC, f"a truck that is off its route may be at {step.target}")
    if (state.kept_clear or state.sightings) and (reason := _person_in_the_way(state, step)):
        return reason
    if step.do is Do.HITCH and (truck := state.trucks[step.truck]).is_resting:
        return Reason(Cause.OFF_DUTY, f"{truck.id} {truck.problem}")
    if state.corrections and step.trailer:
        if step.do is Do.HITCH and step.trailer in state.corrections:
            return Reason(Cause.HOLD, f"{step.trailer} is reported not to be at {step.target}")
        if step.do is not Do.HITCH and step.target in state.corrections.values():
            return Reason(Cause.HOLD, f"another trailer is reported to be at {step.target}")
    brings_or_takes = step.do is Do.HITCH or (step.do is Do.DRIVE and step.trailer)
    if brings_or_takes and step.target in state.held_doors:
        return Reason(Cause.HOLD, f"door {step.target} is held")
    if step.do is Do.CHARGE and step.target in state.chargers.avoided:
        return Reason(Cause.CHARGING, f"charger {step.target} is dead")
    misfit = _misfit(state, step) if step.trailer and step.do is not Do.DRIVE else ""
    return Reason(Cause.RULE, misfit) if misfit else None


def _misfit(state: YardState, step: Step) -> str:
    """Say that a truck does not haul the trailer of a step, or a node does not accept it."""
    attributes = state.missions.trailers[step.trailer or ""].attributes
    if step.do is Do.HITCH:
        fits = state.trucks[step.truck].rating.hauls.matches(attributes)
        return "" if fits else f"{step.truck} does not haul {step.trailer}"
    fits = state.network.yard.node[step.target].accepts.matches(attributes)
    return "" if fits else f"{step.target} does not accept {step.trailer}"


def _person_in_the_way(state: YardState, step: Step) -> Reason | None:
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
