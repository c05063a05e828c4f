"""Settings, TLS and credentials."""

import shutil
import subprocess

import pytest

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.runtime import processes
from truck_fleet_planner.vda5050.settings import (
    Address,
    BrokerSettings,
    VehicleSettings,
    parse_vehicles,
)
from vda5050.rig import HERE, Mosquitto, wait_until

pytest.importorskip("paho.mqtt")

from truck_fleet_planner.vda5050.broker import Broker

USER, PASSWORD = "dispatcher7", "correct horse"


def certify(folder, name):
    """Make a self-signed certificate for 127.0.0.1, and return its files."""
    certificate, key = f"{folder}/{name}.crt", f"{folder}/{name}.key"
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 1"
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run([*command.split(), *subject, *files], check=True, capture_output=True)
    return certificate, key


@pytest.fixture
def guarded(tmp_path):
    """Start a broker that demands TLS, a client certificate and a password; give what it takes."""
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("openssl or mosquitto is not installed")
    server, client = certify(tmp_path, "broker"), certify(tmp_path, "bridge")
    users = tmp_path / "users"
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, USER, PASSWORD], check=True)
    (tmp_path / "login").write_bytes(f"{USER}\r\n{PASSWORD}\r\n".encode())
    security = (
        f"certfile {server[0]}\nkeyfile {server[1]}\n"
        f"cafile {client[0]}\nrequire_certificate true\npassword_file {users}"
    )
    with Mosquitto(tmp_path, security) as broker:
        yield {
            "port": broker.port,
            "tls": True,
            "ca_file": server[0],
            "cert_file": client[0],
            "key_file": client[1],
            "credentials_file": str(tmp_path / "login"),
        }


def trouble_with(settings, expected):
    broker = Broker(BrokerSettings(**settings), {"echo": 0})
    try:
        wait_until(lambda: expected in broker.trouble)
        return broker.trouble
    finally:
        broker.close()


def test_messages_pass_with_tls_and_a_password(guarded):
    broker = Broker(BrokerSettings(**guarded), {"echo": 0})
    heard = []

    def shout():
        broker.publish("echo", {"n": 1})
        heard.extend(broker.received())

    wait_until(lambda: heard, shout)
    broker.close()
    assert heard[0].payload == b'{"n": 1}'


def test_the_node_shows_no_credentials_in_its_log_or_parameters(guarded, ros_node, tmp_path):
    from rclpy.parameter_client import AsyncParameterClient

    from benchmarks.ros_live import wait_for

    log = tmp_path / "log"
    parameters = guarded | {"scenario": HERE / "yard.yaml", "vehicles": "y1=acme/1"}
    with log.open("w") as output:
        command = processes.node_command("vda5050.node", parameters)
        bridge = processes.start(command, stdout=output, stderr=output)
    try:
        client = AsyncParameterClient(ros_node, "vda5050_bridge")
        wait_for(ros_node, client.services_are_ready)
        wait_for(ros_node, lambda: "y1: not heard from yet" in log.read_text())
        names = wait_for(ros_node, client.list_parameters().result).result.names
        dump = str(wait_for(ros_node, client.get_parameters(names).result))
    finally:
        processes.stop([bridge])
    assert bridge.returncode == 0
    assert guarded["credentials_file"] in dump
    for secret in (USER, PASSWORD):
        assert secret not in dump + log.read_text()


def test_a_wrong_password_is_reported_but_not_shown(guarded, tmp_path):
    (tmp_path / "login").write_text(f"{USER}\nbattery staple\n")
    assert "staple" not in trouble_with(guarded, "Not authorized")


def test_a_broker_with_an_untrusted_certificate_is_refused(guarded, tmp_path):
    other, _ = certify(tmp_path, "other")
    assert "cannot reach" in trouble_with(guarded | {"ca_file": other}, "certificate verify failed")


def test_a_misplaced_password_is_not_repeated(tmp_path):
    (tmp_path / "login").write_text("yard:hunter2")
    for settings in (
        {"host": "mqtts://yard:hunter2@127.0.0.1"},
        {"credentials_file": "hunter2"},
        {"credentials_file": str(tmp_path / "login")},
    ):
        with pytest.raises(InputError, match=next(iter(settings))) as refusal:
            Broker(BrokerSettings(**settings), {})
        assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: VehicleSettings(version="1.1.0"), "version: '1.1.0'"),
        (lambda: VehicleSettings(interface="a/#"), "interface"),
        (lambda: VehicleSettings(tolerance_m=float("nan")), "tolerance_m"),
        (lambda: VehicleSettings(stall_s=0), "stall_s"),
        (lambda: VehicleSettings(full_percent=101), "full_percent"),
        (lambda: VehicleSettings(omit="theta, speed"), "omit: 'speed'"),
        (lambda: parse_vehicles(["y1=acme/1@3"], ["y1"]), "'3' is not one of"),
        (lambda: parse_vehicles(["y1=a/1@2.1.0", "y2=a/1@3.0.0"], ["y1", "y2"]), "repeats"),
        (lambda: BrokerSettings(ca_file="ca.crt"), "tls: must be true"),
        (lambda: Broker(BrokerSettings(tls=True, ca_file="none.crt"), {}), "ca_file"),
        (lambda: parse_vehicles(["y1"], ["y1"]), "TRUCK=MANUFACTURER/SERIAL"),
        (lambda: parse_vehicles(["y1=acme/+"], ["y1"]), "TRUCK=MANUFACTURER/SERIAL"),
        (lambda: parse_vehicles(["Y1=acme/1"], ["y1"]), "did you mean 'y1'"),
        (lambda: parse_vehicles(["y1=acme/1", "y2=acme/1"], ["y1", "y2"]), "repeats"),
        (lambda: parse_vehicles([], ["y1"]), "at least one"),
    ],
)
def test_bad_settings_are_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_serial_number_stays_the_text_that_was_typed():
    assert parse_vehicles(["y-1 = Acme Inc/0042"], ["y-1"]) == {"y-1": Address("Acme Inc", "0042")}
