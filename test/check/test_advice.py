import pytest

from truck_fleet_planner.check.advice import advise
from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.events import Cancel, ReleaseTrailer
from truck_fleet_planner.model.missions import Stop
from yards import mission, scenario, truck, yard

SOUND = "a>b>c>a a-P1 b-P2 c-D1 c-C1"
HELD = mission("T", Stop("D1", until_released=True))


def site(more_lanes="", *missions, trucks="y1@a y2@b", trailers="T@P1", **rest):
    return scenario(f"{SOUND} {more_lanes}", trucks, trailers, missions, **rest)


@pytest.mark.parametrize(
    "sound",
    [
        site("", mission("T", "dock", "parking")),
        site("", HELD, events=(ReleaseTrailer(9, "T"),)),
        site("", mission("T", "a"), events=(Cancel(9, "mT"),)),
        site(trucks=[truck("y1", "a", soc=0.05)]),
        scenario("P1-a-D1-C1", "y1@a"),
        scenario(yard("P1-a-D1-C1", capacity={"a": 2}), "y1@a y2@P1"),
    ],
)
def test_a_sound_yard_gets_no_warning(sound):
    assert advise(sound) == []


@pytest.mark.parametrize("name", ["paper_case1", "depot", "hub"])
def test_the_examples_get_no_warning(name):
    assert advise(load_scenario(find_scenario(name))) == []


@pytest.mark.parametrize(
    ("flawed", "start", "names"),
    [
        (site("D2>a P8-P9"), "unreachable", "D2, P8, P9"),
        (site("a>d-D2"), "one-way dead ends", "d, D2"),
        (site("a>d-D2"), "no way to a charger from", "d, D2"),
        (site("a>d", trucks="y1@a y2@d"), "trucks with no way to a charger", "y2"),
        (site("C1-P3"), "reached only through a charger", "P3"),
        (site("P3>a", trailers="T@P3"), "trailers that no truck can reach", "T"),
        (site("a-dock"), "ids that are also the kind", "dock"),
        (site(trucks=[truck("y1", "a", soc=0.1001)]), "trucks that start with too little", "y1"),
        (site("", mission("T", "road")), "missions to a place", "mT to road"),
        (site("a>D2", mission("T", "D2", "P1")), "missions to a place", "mT to P1"),
        (
            site("", mission("T", "D1", leaves=True), mission("T", "P1", name="m2")),
            "missions whose",
            "m2",
        ),
        (
            site("", mission("T", Stop("D1", stay_s=9), Stop("P1", latest_s=8))),
            "missions with a stop",
            "mT",
        ),
        (site("", HELD), "trailers that wait for a release", "T"),
        (site(step_s=10), "step_s is 10", "smaller one"),
        (site(trucks=[]), "there are no trucks", ""),
        (scenario("P1-a-D1", "y1@a"), "there is no charger", ""),
        (scenario("a-C1", "y1@a"), "nowhere to set a trailer down", ""),
        (scenario("P1-a-b-D1", "y1@a y2@b"), "nowhere to pass", ""),
        (scenario("a>b>c>a a-D1 b-D2", "y1@a y2@b"), "nowhere to park", ""),
    ],
)
def test_warnings_name_what_they_are_about(flawed, start, names):
    [warning] = [each for each in advise(flawed) if each.startswith(start)]
    assert warning.endswith(names)
