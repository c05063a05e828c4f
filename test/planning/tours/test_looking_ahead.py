"""A truck is already there when a stay ends."""

import pytest

from truck_fleet_planner import Do, RollingOptions, Stop, check_plan, simulate
from truck_fleet_planner.model.events import ReleaseTrailer
from yards import mission, scenario

FAR_DOOR = "P1-a-b-c-d-e-f-g-h-D1 a-P2"
MOVE = RollingOptions(model="move")


def hitched_s(stop, *events):
    case = scenario(FAR_DOOR, "y1@P1", "T1@D1", [mission("T1", stop, "P2")], events=events)
    record = simulate(case, options=MOVE)
    assert check_plan(case, record).passed
    [hitch] = [action for action in record.trucks["y1"] if action.do is Do.HITCH]
    return hitch.start_s


def test_a_timed_stay_is_met_as_it_ends():
    assert 100 <= hitched_s(Stop("D1", stay_s=100)) <= 102


@pytest.mark.parametrize("release_s", [100, 108])
def test_a_release_near_its_estimate_is_met_at_once(release_s):
    held = Stop("D1", stay_s=100, until_released=True)
    assert release_s <= hitched_s(held, ReleaseTrailer(release_s, "T1")) <= release_s + 2


@pytest.mark.parametrize("release_s", [20, 5000])
def test_a_wrong_estimate_costs_no_more_than_the_drive(release_s):
    held = Stop("D1", stay_s=100, until_released=True)
    assert release_s <= hitched_s(held, ReleaseTrailer(release_s, "T1")) <= release_s + 12
