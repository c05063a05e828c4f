"""What the end of a person's step means for the record, the job and the pace."""

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Action, Do

_OF_ROAD_TRUCKS = {Do.HITCH: "set_off", Do.UNHITCH: "arrive"}


def end_step(state: YardState, truck: LiveTruck, step: Step, action: Action) -> None:
    """Take a step of a truck with a driver as done."""
    driver = truck.driver
    assert driver
    _record(state, truck, action)
    if step.do is not Do.CHARGE:
        driver.learn(action.end_s - action.start_s, truck.least_s(step))
    if driver.late:
        driver.late = False
        state.note_change()
    if (job := driver.job) is None or step.do not in (Do.HITCH, Do.UNHITCH):
        return
    if step.do is Do.UNHITCH:
        state.free_nodes(truck)
        driver.job = None
        return
    job.begun = True
    if step.source in job.kept_clear:
        state.keep_clear(truck, step.source, held=False)


def _record(state: YardState, truck: LiveTruck, action: Action) -> None:
    journal = state.journal
    if not state.is_estimated(truck):
        if action.do is Do.DRIVE or not truck.is_road_truck:
            journal.act(truck.id, action)
        return
    journal.remember(truck.id, action)
    if action.do is Do.DRIVE:
        return
    do, start_s, end_s = action.do.value, action.start_s, action.end_s
    if truck.is_road_truck:
        do = _OF_ROAD_TRUCKS[action.do]
        start_s = end_s = start_s if action.do is Do.HITCH else end_s
    details = {"trailer": action.trailer, "at": action.target, "kw": action.kw}
    journal.note("milestones", truck=truck.id, do=do, start_s=start_s, end_s=end_s, **details)
