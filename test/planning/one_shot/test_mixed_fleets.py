"""What one optimal plan makes of drivers, breaks, reserved lanes and road trucks."""

from dataclasses import replace
from datetime import datetime

import pytest

from truck_fleet_planner import (
    Break,
    Do,
    Driver,
    InputError,
    Only,
    Shift,
    Trailer,
    check_plan,
    plan,
)
from yards import mission, scenario, truck


def site(*trucks, only=None, trailers="T@P"):
    case = scenario("b-a-P a-D a-c-D", trucks, trailers, [mission("T", "D")], step_s=30.0)
    lanes = [replace(x, only=only) if x.source + x.target == "aD" else x for x in case.yard.lanes]
    return replace(case, yard=replace(case.yard, lanes=tuple(lanes)), start=datetime(2026, 3, 2))


def planned(case):
    found = plan(case, method="full", tie_break_s=0)
    assert check_plan(case, found).passed
    return found.trucks


def test_a_hitch_waits_for_the_end_of_a_break_or_goes_to_another_truck():
    resting = truck("h", "b", driver=Driver.HUMAN, breaks=(Break(0, 1500),))
    assert min(x.start_s for x in planned(site(resting))["h"] if x.do is Do.HITCH) >= 1500
    both = planned(site(replace(resting, breaks=(Break(0),)), truck("y", "c")))
    assert [name for name in both if any(x.do is Do.HITCH for x in both[name])] == ["y"]


def test_a_fleet_of_one_kind_goes_round_what_is_reserved_for_the_other():
    assert "c" in [x.target for x in planned(site(truck("y", "b"), only=Only.PEOPLE))["y"]]


@pytest.mark.parametrize(
    ("case", "key"),
    [
        (site(truck("y", "b"), trailers=[Trailer("T", "P", self_driven=True)]), "self_driven"),
        (site(truck("y", "b", shifts=(Shift((0,), 0, 60),))), "shifts"),
        (site(truck("y", "b"), truck("h", "c", driver=Driver.HUMAN), only=Only.ROBOTS), "only"),
    ],
)
def test_the_rest_is_left_to_simulate(case, key):
    with pytest.raises(InputError, match=f"^{key}: .* Use `simulate`"):
        plan(case)
