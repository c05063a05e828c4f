"""The bridge without ROS, against a real broker and somebody else's vehicle."""

import json
from itertools import pairwise
from time import monotonic

import pytest

import yards
from truck_fleet_planner.vda5050.factsheet import Factsheet
from truck_fleet_planner.vda5050.fleet import VehicleFleet
from truck_fleet_planner.vda5050.settings import Address, BrokerSettings, VehicleSettings
from truck_fleet_planner.vda5050.writer import MessageWriter
from vda5050.rig import VIRTUAL, Mosquitto, VirtualVehicles, assert_official, wait_until
from vda5050.routes import YARD, results, send, waypoints
from vda5050.scripted import factsheet

SPEED = 20
ADDRESS = Address("virtual", "y1")
ERRAND = "a P1 b c P2 c b P1 a P1 b c P2"
"""Long enough to be interrupted, even on a busy machine."""


class Bench:
    """One virtual vehicle behind a bridge."""

    def __init__(self, broker):
        self.broker = broker
        self.fleet = self.virtual = None
        self.start_vehicle("a")
        self.start_bridge()

    def start_vehicle(self, at):
        trucks = [yards.truck("y1", at, soc=0.5)]
        self.virtual = VirtualVehicles(self.broker.port, YARD, trucks, SPEED)

    def start_bridge(self, **changes):
        if self.fleet:
            self.fleet.close()
        settings = VehicleSettings(**VIRTUAL | {"resend_s": 0.2, "timeout_s": 1.5} | changes)
        self.fleet = VehicleFleet(
            YARD, {"y1": ADDRESS}, settings, BrokerSettings(port=self.broker.port)
        )
        self.vehicle = self.fleet.vehicles["y1"]
        self.position = self.battery = None
        self.until(lambda: self.follower)

    @property
    def follower(self):
        return self.vehicle.follower

    def until(self, condition):
        wait_until(condition, self._step)

    def finish(self, count):
        self.until(lambda: len(results(self.follower)) == count)
        return results(self.follower)

    def interfere(self, action_type):
        """Send an instant action behind the bridge's back, as an operator might."""

        def publish(subtopic, message):
            self.broker.listener.publish(f"uagv/v2/virtual/y1/{subtopic}", json.dumps(message))

        MessageWriter(YARD, ADDRESS, VehicleSettings(), publish, "2.0.0").instant(action_type)

    def _step(self):
        if news := self.fleet.advance(SPEED * monotonic(), monotonic()).get("y1"):
            self.position = news.position or self.position
            self.battery = news.battery or self.battery


@pytest.fixture
def bench(tmp_path):
    with Mosquitto(tmp_path) as broker:
        bench = Bench(broker)
        yield bench
        bench.fleet.close()
        bench.virtual.kill()


def test_a_haul_released_bit_by_bit_is_done_once_and_never_too_fast(bench):
    path = "a P1 hitch b c P2 unhitch c"
    for released in (1, 3, 4, 7):
        send(bench.follower, path, released)
        done = bench.finish(released)
    assert [(each.sequence, each.failure) for each in done] == [(n, "") for n in range(1, 8)]
    for result, waypoint in zip(done, waypoints(path), strict=True):
        assert result.end_s - result.start_s >= waypoint.duration_s - 1e-6
    assert all(one.end_s <= other.start_s for one, other in pairwise(done))
    assert (bench.follower.node, bench.follower.trailer, bench.position.x) == ("c", None, 80)
    assert any(order["orderUpdateId"] for order in bench.broker.orders())
    assert "cancelOrder" not in bench.broker.instant_actions()
    assert_official(bench.broker.sent)


def test_charges_in_a_row_switch_the_current_on_and_off_once(bench):
    send(bench.follower, "a C charge charge charge a")
    assert not any(result.failure for result in bench.finish(5))
    actions = [a for o in bench.broker.orders() for node in o["nodes"] for a in node["actions"]]
    assert len({action["actionId"] for action in actions}) == 1
    assert "stopCharging" in bench.broker.instant_actions()
    assert bench.battery.battery_charge > 50.5
    assert not bench.battery.charging
    assert_official(bench.broker.sent)


def test_a_release_is_taken_back_and_the_drive_under_way_is_finished(bench):
    send(bench.follower, ERRAND)
    bench.until(lambda: bench.follower.active)
    bench.interfere("startPause")
    bench.until(lambda: bench.vehicle.trouble == "paused")
    begun = bench.follower.order.begun
    assert not send(bench.follower, ERRAND, released=begun)
    bench.finish(begun)
    assert (bench.follower.route.revision, bench.follower.active) == (2, None)
    assert bench.position.x == waypoints(ERRAND)[begun - 1].x
    assert_official(bench.broker.sent)


def test_a_failed_action_is_reported_and_the_vehicle_stays(bench):
    bench.follower.trailer = "T1"
    send(bench.follower, "a P1 unhitch b")
    assert "no load to drop" in bench.finish(2)[1].failure
    bench.until(lambda: bench.follower.order is None)
    assert bench.position.x == 40
    send(bench.follower, "P1 a", first=4, acknowledged=2, hauling=True)
    assert bench.finish(1)[0].sequence == 4


def test_a_rejected_order_is_a_fault_that_gives_the_reason(bench):
    bench.start_bridge(load_type="semitrailer")
    send(bench.follower, "a P1 hitch")
    bench.until(lambda: "invalid actionParameter" in bench.follower.fault)
    send(bench.follower, "a C")
    bench.finish(1)
    assert (bench.follower.node, bench.follower.fault) == ("C", "")


def test_an_order_cancelled_by_somebody_else_is_a_fault_and_then_resumed(bench):
    send(bench.follower, f"{ERRAND} hitch")
    bench.until(lambda: bench.follower.active)
    bench.interfere("cancelOrder")
    bench.until(lambda: bench.follower.fault == "cancelled its order")
    assert not any(result.failure for result in bench.finish(13))
    assert bench.follower.trailer == "T1"


def test_the_last_will_is_a_fault_and_a_vehicle_that_returns_elsewhere_starts_anew(bench):
    first = bench.follower
    bench.virtual.kill()
    bench.until(lambda: first.fault == "lost its connection")
    send(first, "a P1")
    bench.start_vehicle("P2")
    bench.until(lambda: bench.follower is not first)
    assert (bench.follower.node, bench.follower.fault) == ("P2", "")
    assert bench.follower.route.session != first.route.session
    assert not bench.broker.orders()


def test_it_backs_in_by_way_of_a_cusp_once_it_is_said_to_take_trajectories(bench):
    bench.until(lambda: bench.vehicle.contact.is_introduced(0.0))  # Its own is empty.
    bench.vehicle.contact.hear_factsheet(Factsheet.parse(json.dumps(factsheet()).encode()))
    send(bench.follower, "a P1 b c P2 hitch c")
    assert not any(result.failure for result in bench.finish(6))
    assert "P2.cusp" in bench.broker.orders()[0]["nodes"][-2]["nodeId"]
    assert "cancelOrder" not in bench.broker.instant_actions()
    assert_official(bench.broker.sent)


def test_work_goes_on_through_a_broker_restart(bench):
    send(bench.follower, "a P1 b c P2 hitch c")
    bench.until(lambda: bench.follower.active)
    bench.broker.stop()
    bench.until(lambda: "broker" in bench.follower.fault)
    bench.broker.start()
    assert not any(result.failure for result in bench.finish(6))
    assert_official(bench.broker.sent)


def test_a_restarted_bridge_lets_the_base_run_out_and_knows_the_trailer(bench):
    send(bench.follower, "a P1 hitch b c P2 unhitch", released=4)
    bench.until(lambda: bench.follower.active and bench.follower.active.sequence >= 3)
    bench.start_bridge()
    assert (bench.follower.node, bench.follower.trailer) == ("c", "T1")
    send(bench.follower, "c P2 unhitch")
    assert not any(result.failure for result in bench.finish(2))
