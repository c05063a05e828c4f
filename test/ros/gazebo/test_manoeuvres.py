"""The path follower on ideal kinematics, which needs no Gazebo."""

from math import pi, radians, sin

import pytest

from truck_fleet_planner.geometry.poses import BAY_WIDTH_M, GroundPose
from truck_fleet_planner.ros.gazebo import manoeuvres
from truck_fleet_planner.ros.gazebo.bodies import (
    KINGPIN_TO_AXLE_M,
    TRACTOR,
    TRAILER,
    Body,
    touch,
)
from truck_fleet_planner.ros.gazebo.manoeuvres import Rig

SPOT = GroundPose(0, 0, 0)
HEADINGS = [radians(degrees) for degrees in range(-180, 180, 45)]
NEIGHBOURS = [
    Body(parts, SPOT.moved(0, side * BAY_WIDTH_M))
    for parts in (TRACTOR, TRAILER)
    for side in (-1, 1)
]


def play(rig, manoeuvre, obstacles=()):
    for tick, motion in enumerate(manoeuvre):
        assert tick < 1500, "the manoeuvre does not end"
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


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("heading", HEADINGS)
def test_a_rig_backs_in_between_its_neighbours_from_any_heading(heading, loaded):
    for offset in (-9, -BAY_WIDTH_M, 0, BAY_WIDTH_M):
        rig = rig_at(GroundPose(26.4, offset, heading).moved(-4.4), loaded)
        play(rig, manoeuvres.berth(rig, SPOT, 5.0), NEIGHBOURS)
        assert rig.tractor.distance(SPOT) < 0.2
        assert abs(rig.last_axle.seen_from(SPOT).y) < 0.2
        assert rig.speed_mps == 0


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("heading", HEADINGS)
def test_a_rig_that_stands_across_its_place_lines_up_first(heading, loaded):
    rig = rig_at(GroundPose(-5, 0, heading), loaded)
    play(rig, manoeuvres.berth(rig, SPOT, 2.0))
    assert rig.tractor.distance(SPOT) < 0.3


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("length_m", [1, 10, 40])
@pytest.mark.parametrize("heading", [0, pi / 2, pi])
def test_a_rig_reaches_the_end_of_a_lane_whichever_way_it_faces(heading, length_m, loaded):
    rig, end = rig_at(GroundPose(0, 0, heading), loaded), GroundPose(length_m, 0, 0)
    play(rig, manoeuvres.advance(rig, end, lambda: 5.0, lambda: False))
    assert rig.tractor.distance(end) < (0.3 if length_m == 40 else 16)


def test_a_rig_keeps_its_speed_when_the_next_lane_is_released():
    rig = rig_at(SPOT, loaded=True)
    play(rig, manoeuvres.advance(rig, GroundPose(40, 0), lambda: 5.0, lambda: True))
    assert rig.speed_mps == pytest.approx(5.0)
