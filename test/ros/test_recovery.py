"""Short versions of the trials in benchmarks/ros_*.py."""

import os
import re
import signal
import subprocess
from itertools import count
from pathlib import Path

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

from rosgraph_msgs.msg import Clock

import ros_checks
from benchmarks import hosts, ros_network
from benchmarks.ros_burst import BurstTrial
from benchmarks.ros_kills import KillTrial
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.ros.common.timeline import stamp_of
from truck_fleet_planner.ros.common.transport import profile_variable


def test_kills_lose_no_mission_and_repeat_no_hitch(ros_node, tmp_path):
    with KillTrial(ros_node, tmp_path, trucks=2) as trial:
        trial.begin(model="move")
        second = trial.planner_command(state=tmp_path / "state.db")
        refused = subprocess.run(second, capture_output=True, text=True, timeout=120)
        assert refused.returncode == 1
        assert "another planner is using this state" in refused.stderr

        trial.kill_planner("mid-hitch")
        trial.kill_worker()
        trial.kill_truck("mid-hitch")
        assert trial.end() >= trial.submitted


def test_a_standby_takes_over_from_a_frozen_leader_which_then_ends(ros_node, tmp_path, postgres):
    with KillTrial(ros_node, tmp_path, trucks=1) as trial:
        trial.begin(policy="nearest", model="move", state=postgres.new_state())
        trial.start_standby()
        trial.fail_over("mid-hitch", freeze=True)
        assert trial.end() >= trial.submitted
        [part] = trial.client.export_range(5, 15)
        assert check(*part).passed


@pytest.mark.parametrize("own_profile", [False, True])
def test_nodes_listen_on_shared_memory_only_by_the_users_profile(
    live_yard, tmp_path, monkeypatch, own_profile
):
    if own_profile:
        profile = tmp_path / "profile.xml"
        profile.write_text('<profiles><participant profile_name="mine"/></profiles>')
        monkeypatch.setenv(profile_variable(), str(profile))
    yard = live_yard(ros_checks.EMPTY_YARD)
    yard.start_planner()
    yard.start_trucks()
    yard.until(lambda: yard.pulse.ready)
    for process in yard.processes.values():
        files = [os.path.realpath(each) for each in Path(f"/proc/{process.pid}/fd").iterdir()]
        # The listener of a port holds its exclusive lock.
        assert any(re.search(r"_port\d+_el$", each) for each in files) == own_profile


def test_services_answer_while_the_solver_hangs_until_it_is_replaced(live_yard):
    yard = live_yard(ros_checks.EMPTY_YARD)
    yard.start_planner(time_limit_s=0.5, overrun_s=3.0, model="move")
    yard.start_trucks()
    yard.until(lambda: yard.player.started and not yard.pulse.solving)
    hung = yard.worker()
    os.kill(hung, signal.SIGSTOP)
    ros_checks.assert_takes_and_cancels_a_mission(yard.client)
    yard.until(lambda: yard.worker() not in (None, hung))
    _, record = yard.client.export()
    assert any("gave no answer in 3.5 s" in cause for cause in record.stats["fallbacks"])


def test_a_run_goes_on_when_simulated_time_jumps_back(live_yard, ros_node):
    yard = live_yard(ros_checks.BUSY_YARD, speed=0)
    clock = ros_node.create_publisher(Clock, "/clock", 1)
    ticks = count()

    def tick():
        clock.publish(Clock(clock=stamp_of(next(ticks) * 200_000_000)))

    ros_node.create_timer(0.02, tick)
    yard.start_planner(model="move", silence_s=200.0)
    yard.start_trucks()
    yard.until(lambda: any(status.trailer for status in yard.statuses.values()))
    before_s = yard.pulse.now_s
    ticks = count()
    yard.until(lambda: yard.player.over)
    _, record = yard.client.export()
    assert record.status == "finished"
    assert record.end_s > before_s
    assert yard.pulse.stamp.sec < yard.pulse.now_s - before_s / 2


def test_each_of_a_burst_is_accepted_or_refused_with_a_reason(ros_node, tmp_path):
    with BurstTrial(ros_node, tmp_path, queue_limit=100, trucks=2) as trial:
        trial.begin(model="move")
        responses = [response for response, _ in trial.submit(300, callers=300)]
        refusals = [response.reason for response in responses if not response.accepted]
        assert 150 < len(refusals) < 210
        assert all("100" in reason for reason in refusals)
        trial.route_lags_s.clear()
        trial.until(lambda: trial.route_lags_s)


def test_a_run_across_a_lossy_partitioned_network_finishes(ros_node, tmp_path):
    if why := hosts.obstacle():
        pytest.skip(why)
    record = ros_network.run_trial(tmp_path, missions=4, partition_s=3.0, silence_s=2.0)
    assert record.status == "finished"
