"""Runs Gazebo a few steps at a time, on orders read from a socket as lines of JSON.

This is a script for the Python that has Gazebo's bindings, which need not be the one that has
ROS. So it imports nothing from the package. Without arguments it only tries the imports.
"""

import json
import socket
import sys
import threading
from importlib import import_module
from importlib.util import find_spec
from math import atan2
from typing import Any
from xml.etree.ElementTree import Element, tostring

_RELEASES = (
    ("gz.sim", "gz.transport", "gz.msgs"),
    ("gz.sim9", "gz.transport14", "gz.msgs11"),
    ("gz.sim8", "gz.transport13", "gz.msgs10"),
)
_PATIENCE_S = 60
_SERVO_RATE = 1.5
"""The fastest that a joint moves to its position, in radians or metres a second."""

_SIM, _TRANSPORT, _MSGS = next(names for names in _RELEASES if find_spec(names[0]))
sim, transport = import_module(_SIM), import_module(_TRANSPORT)
Boolean = import_module(f"{_MSGS}.boolean_pb2").Boolean
Empty = import_module(f"{_MSGS}.empty_pb2").Empty
Entity = import_module(f"{_MSGS}.entity_pb2").Entity
EntityFactory = import_module(f"{_MSGS}.entity_factory_pb2").EntityFactory
EntityPlugins = import_module(f"{_MSGS}.entity_plugin_v_pb2").EntityPlugin_V
Pose = import_module(f"{_MSGS}.pose_pb2").Pose
StringMsg = import_module(f"{_MSGS}.stringmsg_pb2").StringMsg


class Server:
    """One world. Each public method is an order."""

    def __init__(self, world_file: str, world_name: str) -> None:
        self._world_name = world_name
        self._node = transport.Node()
        self._heard = threading.Condition()
        self._poses: dict[str, bytes] = {}
        self._entities: dict[str, int] = {}
        self._joints: dict[tuple[str, str], Any] = {}
        self._couplers: dict[str, dict[str, Any]] = {}
        self._hauls: dict[str, str] = {}
        self._order: tuple[dict[str, Any], dict[str, Any], int] | None = None
        self._rates: list[tuple[Any, list[float]]] = []
        self._now_s = 0.0
        self._fixture = sim.TestFixture(world_file)
        self._fixture.on_pre_update(self._before_step)
        self._fixture.finalize()

    def watch(self, model: str) -> None:
        """Report a model's pose from now on."""

        def keep(data: bytes, _info: Any) -> None:
            with self._heard:
                if model in self._poses:
                    self._poses[model] = data
                    self._heard.notify()

        self._poses[model] = b""
        options = transport.SubscribeOptions()
        # Gazebo 10 leaves the prefix off for a model that is added while the world runs.
        for topic in (f"/model/{model}/pose", f"/{model}/pose"):
            self._node.subscribe_raw(topic, keep, Pose.DESCRIPTOR.full_name, options)

    def spawn(self, model: str, description: str) -> None:
        """Add a model."""
        self.watch(model)
        self._request("create", EntityFactory(sdf=description))

    def remove(self, model: str) -> None:
        """Take a model away."""
        with self._heard:
            del self._poses[model]
        self._request("remove", Entity(name=model, type=Entity.MODEL))

    def couple(self, tractor: str, trailer: str, joined: bool) -> None:
        """Make or break the joint between a tractor and a trailer's kingpin."""
        topic = f"/coupler/{tractor}/{trailer}"
        if topic in self._couplers:
            self._couplers[topic]["attach" if joined else "detach"].publish(Empty())
            return

        def note(state: Any) -> None:
            with self._heard:
                self._hauls[tractor] = trailer if state.data == "attached" else ""

        self._node.subscribe(StringMsg, f"{topic}/output", note)
        self._couplers[topic] = {
            verb: self._node.advertise(f"{topic}/{verb}", Empty) for verb in ("attach", "detach")
        }
        # This system joins its two models as soon as it is loaded, so it is loaded on first use.
        settings = {"parent_link": "body", "child_model": trailer, "child_link": "kingpin"}
        settings |= {f"{verb}_topic": f"{topic}/{verb}" for verb in ("attach", "detach", "output")}
        request = EntityPlugins(entity=Entity(id=self._entities[tractor]))
        request.plugins.add(
            name="gz::sim::systems::DetachableJoint",
            filename="gz-sim-detachable-joint-system",
            innerxml="".join(_xml(tag, text) for tag, text in settings.items()),
        )
        self._request("entity/system/add", request)

    def step(self, steps: int, rates: dict[str, Any], positions: dict[str, Any]) -> dict[str, Any]:
        """Run with joints, given by model and name, turning at rates or moving to positions."""
        self._order = (rates, positions, steps)
        if not self._fixture.server().run(True, steps, False):
            raise RuntimeError("the world does not run")
        with self._heard:
            if not self._heard.wait_for(self._poses_are_fresh, _PATIENCE_S):
                raise RuntimeError("a model does not report its pose")
            poses = {name: _flat(Pose.FromString(data)) for name, data in self._poses.items()}
            return {"now_s": self._now_s, "poses": poses, "hauls": dict(self._hauls)}

    def _poses_are_fresh(self) -> bool:
        stamps = (Pose.FromString(data).header.stamp for data in self._poses.values())
        return all(stamp.sec + stamp.nsec * 1e-9 > self._now_s - 1e-6 for stamp in stamps)

    def _before_step(self, info: Any, ecm: Any) -> None:
        self._now_s = info.sim_time.total_seconds()
        if self._order:
            rates, positions, steps = self._order
            self._order = None
            self._rates = [(joint, [rate]) for joint, rate in self._resolve(ecm, rates)]
            for joint, position in self._resolve(ecm, positions):
                error = position - (joint.position(ecm) or [0.0])[0]
                rate = error / (steps * info.dt.total_seconds())
                self._rates.append((joint, [max(-_SERVO_RATE, min(_SERVO_RATE, rate))]))
        for joint, command in self._rates:
            joint.set_velocity(ecm, command)

    def _resolve(self, ecm: Any, values: dict[str, dict[str, float]]) -> list[tuple[Any, float]]:
        world = sim.World(sim.world_entity(ecm))
        found = []
        for model, by_joint in values.items():
            entity = self._entities[model] = world.model_by_name(ecm, model)
            for name, value in by_joint.items() if entity != sim.K_NULL_ENTITY else ():
                if (model, name) not in self._joints:
                    joint = sim.Joint(sim.Model(entity).joint_by_name(ecm, name))
                    joint.enable_position_check(ecm, True)
                    self._joints[model, name] = joint
                found.append((self._joints[model, name], value))
        return found

    def _request(self, service: str, request: Any) -> None:
        name = f"/world/{self._world_name}/{service}"
        heard, reply = self._node.request(name, request, type(request), Boolean, _PATIENCE_S * 1000)
        if not (heard and reply.data):
            raise RuntimeError(f"{name} failed")


def _xml(tag: str, text: str) -> str:
    element = Element(tag)
    element.text = text
    return tostring(element, encoding="unicode")


def _flat(pose: Any) -> tuple[float, float, float]:
    q = pose.orientation
    yaw = atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return pose.position.x, pose.position.y, yaw


def serve(world_file: str, world_name: str, descriptor: str) -> None:
    """Obey orders until the socket closes."""
    server = Server(world_file, world_name)
    with socket.socket(fileno=int(descriptor)) as line:
        for text in line.makefile():
            order, arguments = json.loads(text)
            line.sendall(json.dumps(getattr(server, order)(*arguments)).encode() + b"\n")


if __name__ == "__main__" and sys.argv[1:]:
    serve(*sys.argv[1:])
