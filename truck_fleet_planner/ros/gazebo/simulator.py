"""A yard's trucks and trailers in a Gazebo process that advances one tick at a time.

Gazebo stands still between ticks, so a busy machine slows a run but never changes its steering.
"""

import json
import os
import re
import signal
import socket
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import tostring

from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.geometry.poses import GroundPose
from truck_fleet_planner.geometry.yard import YardGeometry
from truck_fleet_planner.ros.gazebo import models, sdf, world
from truck_fleet_planner.ros.gazebo.launcher import SERVER_SCRIPT, require_gazebo
from truck_fleet_planner.ros.gazebo.steering import Motion
from truck_fleet_planner.runtime import processes

TICK_S = 0.1


class Simulator:
    """What Gazebo last reported, by truck and trailer id, and the means to act on it."""

    def __init__(
        self, geometry: YardGeometry, tractors: dict[str, GroundPose], *, gui: bool = False
    ) -> None:
        self.now_s = 0.0
        self.tractors = dict(tractors)
        self.trailers: dict[str, GroundPose] = {}
        self.hauls: dict[str, str] = {}
        """The trailer that each truck is joined to."""
        self._tractor_names = {
            truck: _model_name("truck", index, truck) for index, truck in enumerate(tractors)
        }
        self._trailer_names: dict[str, str] = {}
        self._made = len(tractors)
        fleet = [
            models.tractor(name, index, tractors[truck])
            for index, (truck, name) in enumerate(self._tractor_names.items())
        ]
        self._geometry = geometry
        self._gazebo = require_gazebo()
        self._cleanup = ExitStack()
        try:
            self._folder = Path(self._cleanup.enter_context(TemporaryDirectory()))
            self._start(sdf.document(world.world(geometry, fleet, gui=gui)))
        except BaseException:
            self.close()
            raise

    @property
    def standing(self) -> dict[str, GroundPose]:
        """The trailers that no truck is joined to."""
        hauled = set(self.hauls.values())
        return {name: pose for name, pose in self.trailers.items() if name not in hauled}

    def open_window(self) -> None:
        """Show the world, which must have been made with `gui`."""
        settings = self._folder / "window.config"
        parts = (tostring(part, encoding="unicode") for part in world.window(self._geometry))
        settings.write_text("".join(parts), encoding="utf-8")
        self._run("gz", "sim", "-g", "--gui-config", str(settings))

    def close(self) -> None:
        """End Gazebo and its window."""
        self._cleanup.close()

    def add_trailer(self, trailer: str, pose: GroundPose) -> None:
        """Set a trailer down, on its landing leg."""
        name = self._trailer_names[trailer] = _model_name("trailer", self._made, trailer)
        self.trailers[trailer] = pose
        model = models.trailer(name, self._made, pose)
        self._order("spawn", name, sdf.document(model))
        self._made += 1

    def remove_trailer(self, trailer: str) -> None:
        """Take a standing trailer out of the world."""
        del self.trailers[trailer]
        self._order("remove", self._trailer_names.pop(trailer))

    def couple(self, truck: str, trailer: str, *, joined: bool) -> None:
        """Ask for the joint to be made or broken. `hauls` shows when it has been."""
        self._order("couple", self._tractor_names[truck], self._trailer_names[trailer], joined)

    def tick(self, motions: dict[str, Motion]) -> None:
        """Advance by `TICK_S`. A truck without a motion has its brakes on."""
        rates, positions = {}, {}
        for truck, name in self._tractor_names.items():
            motion = motions.get(truck, Motion())
            rates[name] = models.wheel_speeds(*motion)
            positions[name] = models.steering_angles(motion.curvature)
        for trailer, name in self._trailer_names.items():
            positions[name] = models.leg_position(raised=trailer in self.hauls.values())
        report = self._order("step", round(TICK_S / world.STEP_S), rates, positions)

        self.now_s = report["now_s"]
        poses = {name: GroundPose(*pose) for name, pose in report["poses"].items()}
        self.tractors = {truck: poses[name] for truck, name in self._tractor_names.items()}
        self.trailers = {trailer: poses[name] for trailer, name in self._trailer_names.items()}
        trailer_ids = {name: trailer for trailer, name in self._trailer_names.items()}
        self.hauls = {
            truck: trailer_ids[hauled]
            for truck, name in self._tractor_names.items()
            if (hauled := report["hauls"].get(name))
        }

    def _start(self, description: str) -> None:
        world_file = self._folder / "yard.sdf"
        world_file.write_text(description, encoding="utf-8")
        ours, theirs = socket.socketpair()
        self._line = self._cleanup.enter_context(ours)
        self._replies = self._cleanup.enter_context(ours.makefile())
        with theirs:
            arguments = (str(world_file), world.NAME, str(theirs.fileno()))
            self._run(self._gazebo.python, SERVER_SCRIPT, *arguments, pass_fds=(theirs.fileno(),))
        for name in self._tractor_names.values():
            self._order("watch", name)
        self.tick({})

    def _run(self, *command: str, pass_fds: tuple[int, ...] = ()) -> None:
        private = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"truck_fleet_planner_{os.getpid()}"}
        process = processes.start(
            command, env=private | self._gazebo.environment, pass_fds=pass_fds
        )
        self._cleanup.callback(_kill, process)

    def _order(self, order: str, *arguments: object) -> Any:
        with suppress(ConnectionError):
            self._line.sendall(json.dumps([order, arguments]).encode() + b"\n")
            if reply := self._replies.readline():
                return json.loads(reply)
        raise PlannerError("Gazebo stopped; its own messages above may say why")


def _model_name(kind: str, number: int, identifier: str) -> str:
    """Return a unique name that is legal in Gazebo's topics, as an id need not be."""
    return f"{kind}{number}_{re.sub('[^A-Za-z0-9]', '_', identifier)[:40]}"


def _kill(process: processes.Process) -> None:
    """End a process with its children: Gazebo's window is one."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
