"""A truck's own limits take the place of the planner's."""

from by_hand import Rig
from truck_fleet_planner.dispatch.state.telemetry import Pose
from yards import scenario, truck


def rig(**own):
    trucks = [truck("own", "a", **own), truck("usual", "e")]
    return Rig(scenario("a-b-c-d e-f-g-h", trucks), silence_s=10, look_ahead_s=0, off_route_m=10)


def problems(yard):
    return {each.id: each.problem for each in yard.coordinator.view().trucks if each.problem}


def test_silence():
    yard = rig(silence_s=60.0)
    yard.wait(30)
    assert list(problems(yard)) == ["usual"]
    yard.wait(31)
    assert "is silent" in problems(yard)["own"]


def test_look_ahead():
    yard = rig(look_ahead_s=5.0)
    yard.plan("own a b c d", "usual e f g h")
    assert (yard.cleared("own"), yard.cleared("usual")) == (["b", "c", "d"], ["f"])


def test_distance_from_the_route():
    yard = rig(off_route_m=500.0)
    for name in yard.trucks:
        yard.coordinator.hear_pose(name, Pose(0.0, 0.0, 200.0), 0.0)
    assert list(problems(yard)) == ["usual"]
