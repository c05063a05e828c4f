"""Real parts for the bridge's tests: a broker, virtual vehicles and the official schemas."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from functools import cache
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SCHEMAS = HERE.parents[2] / "shared" / "public"
VIRTUAL = {"version": "2.0.0", "load_type": "EPAL", "station_type": "floor"}
"""What the virtual vehicles insist on."""


def wait_until(condition, step=lambda: None, timeout_s=60, pause_s=0.01):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        step()
        time.sleep(pause_s)


def has_schemas():
    return all((SCHEMAS / f"vda5050-{version}").is_dir() for version in ("2.1.0", "3.0.0"))


def assert_official(messages):
    """Validate pairs of subtopic and message. Call it last, as it skips without the schemas."""
    assert messages
    if not has_schemas():
        pytest.skip(f"all else passed, but {SCHEMAS} lacks vda5050-2.1.0 or vda5050-3.0.0")
    for subtopic, message in messages:
        _validator(max(message["version"], "2.1.0"), subtopic).validate(message)


@cache
def _validator(version, subtopic):
    schema = json.loads((SCHEMAS / f"vda5050-{version}" / f"{subtopic}.schema").read_text())
    return pytest.importorskip("jsonschema").Draft202012Validator(schema)


class Mosquitto:
    """A broker on loopback. An open one has a listener that keeps what vehicles are sent."""

    def __init__(self, folder, security=None):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._program:
            pytest.skip("mosquitto is not installed")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._open = security is None
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\nlog_dest none\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{security or 'allow_anonymous true'}\n"
        )
        self.sent = []
        self.listener = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self._config])
        wait_until(self._accepts)
        if self._open:
            self._listen()

    def stop(self):
        if self.listener:
            self.listener.disconnect()
            self.listener.loop_stop()
        self._process.kill()
        self._process.wait()

    def orders(self):
        return [message for subtopic, message in self.sent if subtopic == "order"]

    def instant_actions(self):
        batches = [message["actions"] for subtopic, message in self.sent if subtopic != "order"]
        return [action["actionType"] for batch in batches for action in batch]

    def _accepts(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _listen(self):
        mqtt = pytest.importorskip("paho.mqtt.client")
        subscribed = []
        self.listener = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _client, _data, message: self.sent.append(
            (message.topic.rpartition("/")[2], json.loads(message.payload))
        )
        client.connect("127.0.0.1", self.port)
        client.subscribe([("+/v2/+/+/order", 0), ("+/v2/+/+/instantActions", 0)])
        client.loop_start()
        wait_until(lambda: subscribed)


class VirtualVehicles:
    """The virtual vehicles of vda-5050-lib, each with its truck's id as its serial number."""

    def __init__(self, port, yard, trucks, speed):
        if not (shutil.which("node") and (HERE / "node_modules" / "vda-5050-lib").is_dir()):
            pytest.skip("vda-5050-lib is not installed: npm ci --prefix test/vda5050")
        starts = [
            f"{truck.id},{yard.node[truck.at].x},{yard.node[truck.at].y},{100 * truck.soc}"
            for truck in trucks
        ]
        options = [f"--url=mqtt://127.0.0.1:{port}", f"--speed={speed}"]
        self._process = subprocess.Popen(
            ["node", HERE / "vehicles.js", *options, *starts], stdout=subprocess.PIPE, text=True
        )
        assert self._process.stdout.readline() == "ready\n"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()
