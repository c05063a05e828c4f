"""Generated drivers and road trucks, and a fleet with more or fewer drivers."""

from dataclasses import replace

import pytest

from truck_fleet_planner import InputError
from truck_fleet_planner.generator.scenario import generate
from truck_fleet_planner.generator.variants import resized
from truck_fleet_planner.model.events import Decline
from truck_fleet_planner.model.validation import validate

SIZE = {"doors": 8, "trucks": 6, "chargers": 2, "returns": 0.3}
MIXED = generate(**SIZE, drivers=3, road_trucks=1 / 3)


def test_only_who_drives_differs_from_the_autonomous_yard():
    validate(MIXED)
    visitors = [x for x in MIXED.trailers if x.arrives_s is not None]
    assert sum(x.self_driven for x in MIXED.trailers) == round(len(visitors) / 3) > 0
    trailers = tuple(replace(x, self_driven=False) for x in MIXED.trailers)
    assert replace(resized(MIXED, 6, 2, 0), trailers=trailers) == generate(**SIZE)


def test_drivers_take_their_breaks_in_turn():
    breaks = [truck.breaks for truck in MIXED.trucks]
    assert [len(each) for each in breaks] == [0, 0, 0, 2, 2, 2]
    assert {x.until_s - x.from_s for each in breaks for x in each} == {1800}
    assert breaks[3][0].until_s <= breaks[4][0].from_s


def test_a_comparison_adds_drivers_like_those_there_and_drops_what_robots_do_not_do():
    case = replace(MIXED, events=(Decline(5, "y03"),))
    more, fewer = resized(case, 6, 2, 4), resized(case, 6, 2, 1)
    assert [x.is_human for x in more.trucks] == [False, False, True, True, True, True]
    assert (more.trucks[2].breaks, more.events) == (MIXED.trucks[3].breaks, case.events)
    assert ([x.id for x in fewer.trucks if x.is_human], fewer.events) == (["y05"], ())


def test_there_are_no_more_drivers_than_trucks():
    with pytest.raises(InputError, match="drivers must be from 0 to 6"):
        generate(**SIZE, drivers=7)
    with pytest.raises(InputError, match="a fleet of 4 trucks cannot have 5 drivers"):
        resized(MIXED, 4, 2, 5)
