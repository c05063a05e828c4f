"""Puts every plan before the independent checker."""

from collections import defaultdict

from truck_fleet_planner.check.judge import StartState, TrailerStart, TruckStart, window_faults
from truck_fleet_planner.check.verdict import Fault
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.planning.projection import Projection


def vet(scenario: Scenario, plan: Projection) -> tuple[Projection, str]:
    """Return the plan, less the steps of any truck that it has break a rule, and which rule.

    What the committed steps break by themselves is past mending, and is not held against it.
    """
    faults = _faults(scenario, plan) if plan.added else []
    if not faults:
        return plan, ""
    committed = plan.afresh()
    known = {(fault.rule, fault.who) for fault in _faults(scenario, committed)}
    first = ""
    while faults := [fault for fault in faults if (fault.rule, fault.who) not in known]:
        first = first or f"rule {faults[0].rule}"
        blamed = {name for fault in faults for name in fault.who}
        kept = [step for step in plan.added if blamed.isdisjoint((step.truck, step.trailer))]
        if not kept or len(kept) == len(plan.added):
            return committed, first
        plan = plan.afresh()
        plan.extend(kept)
        faults = _faults(scenario, plan)
    return plan, first


def _faults(scenario: Scenario, plan: Projection) -> list[Fault]:
    snapshot, now_s = plan.snapshot, plan.now_s
    actions, visited = defaultdict(list), set()
    for step, *_ in plan.steps:
        # The checker is shown a road truck as a truck that is always loaded.
        if step.do is Do.DRIVE or step.truck in plan.network.trucks:
            actions[step.truck].append(step.action())
        if step.trailer:
            visited.add(step.target)
    trucks = {}
    for name, truck in snapshot.trucks.items():
        since_s = min(now_s, actions[name][0].start_s) if name in actions else now_s
        trucks[name] = TruckStart(
            truck.node,
            since_s,
            name if truck.crew.road_truck else truck.trailer,
            truck.energy_kwh,
            now_s,
            truck.plugging_s,
            truck.on_reserve,
        )
    trailers, leaving = {}, dict[str, float]()
    for name, after in plan.trailers.items():
        before = snapshot.trailers[name]
        if before.self_driven:
            leaving |= {} if after.leaves_s is None else {name: after.leaves_s}
        elif before.node in visited or after.leaves_s is not None:
            node = before.node or next(x.node for x in trucks.values() if x.trailer == name)
            trailers[name] = TrailerStart(node, min(before.since_s, now_s), after.leaves_s)
    return window_faults(scenario, StartState(trucks, trailers), actions, leaving)
