"""The planner's paths, driven by Gazebo's steering on ideal kinematics, which needs no Gazebo."""

from math import radians, sin

import pytest

from truck_fleet_planner.formats.bundled import find_scenario
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.geometry.manoeuvre import PathLeg
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.ros.gazebo import steering
from truck_fleet_planner.ros.gazebo.bodies import KINGPIN_TO_AXLE_M, TRACTOR, TRAILER, Body, touch
from truck_fleet_planner.ros.gazebo.steering import Rig

GEOMETRY = YardGeometry(load_scenario(find_scenario("gazebo_yard")).yard)
WAYS = [
    "P1 s1 sw nw n1 D1 n1 D3 n1 D2 n1 n2 D4 n2 D6",
    "D1 n1 n2 ne se s2 out s2 P4 s2 s1 P1 s1 P3",
    "D6 n2 ne se s2 s1 sw nw n1 D3",
]


def play(rig, motions, obstacles=()):
    for tick, motion in enumerate(motions):
        assert tick < 3000, "the manoeuvre does not end"
        rig.throttle(motion.speed_mps, 0.1)
        metres, swing = rig.speed_mps * 0.1, sin(rig.articulation) / KINGPIN_TO_AXLE_M
        rig.tractor = rig.tractor._replace(yaw=rig.tractor.yaw + metres * motion.curvature)
        rig.tractor = rig.tractor.moved(metres)
        own = [Body(TRACTOR, rig.tractor)]
        if rig.trailer:
            rig.trailer = rig.tractor._replace(yaw=rig.trailer.yaw + metres * swing)
            own.append(Body(TRAILER, rig.trailer))
            assert not touch(*own), "the rig jackknifes"
        assert not any(touch(body, other) for body in own for other in obstacles)


def rig_at(pose, loaded):
    return Rig(pose, pose if loaded else None)


@pytest.mark.parametrize(
    ("way", "loaded"),
    [*((way, x) for way in WAYS for x in (False, True)), ("ne se C2 se s2 s1 sw nw C1 nw", False)],
)
def test_every_drive_ends_within_its_tolerance_between_taken_bays(way, loaded):
    nodes = way.split()
    rig = rig_at(GEOMETRY.standing(nodes[0]), loaded)
    for before, source, target in zip([None, *nodes], nodes, nodes[1:], strict=False):
        drive = GEOMETRY.manoeuvre(Do.DRIVE, source, target, loaded, before)
        taken = [GEOMETRY.pose[bay] for bay in GEOMETRY.bays - {source, target}]
        others = [Body(parts, pose) for pose in taken for parts in (TRACTOR, TRAILER)]
        for leg in drive.legs:
            play(rig, steering.follow(rig, leg), others)
        assert steering.is_within(rig.tractor, drive.end, drive), target
        assert not drive.reverse or steering.is_within(rig.trailer or rig.tractor, drive.end, drive)
        assert rig.speed_mps == 0


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("degrees", range(-180, 180, 60))
def test_a_rig_that_stands_askew_pulls_up_and_tries_again(degrees, loaded):
    hitch = GEOMETRY.manoeuvre(Do.HITCH, "D1", "D1")
    rig = rig_at(hitch.end.moved(-2, 1)._replace(yaw=radians(degrees)), loaded)
    play(rig, steering.settle(rig, hitch.end, hitch))
    assert steering.is_within(rig.tractor, hitch.end, hitch)


def test_a_rig_keeps_its_speed_when_the_next_lane_is_released():
    rig = rig_at(GroundPose(0, 0), loaded=True)
    leg = PathLeg((rig.tractor, GroundPose(40, 0)), False, 5.0)
    play(rig, steering.follow(rig, leg, rolls_on=lambda: True))
    assert rig.speed_mps == pytest.approx(5.0)
