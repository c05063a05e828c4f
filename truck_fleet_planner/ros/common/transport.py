"""Keeps a node that is killed from leaving its successor deaf."""

import os
from importlib.metadata import distributions
from pathlib import Path

_PROFILE = Path(__file__).with_suffix(".xml")
_NAMES = ("FASTDDS", "FASTRTPS")


def receive_over_udp() -> None:
    """Keep this process's nodes from listening on shared memory, unless the user has a profile.

    If a process is killed while it reads its port, Fast DDS's writers never notice, and send all
    that is meant for any later owner of that port to the dead one's memory.
    """
    for name in _NAMES:
        if (
            os.environ.get(f"{name}_DEFAULT_PROFILES_FILE")
            or Path(f"DEFAULT_{name}_PROFILES.xml").exists()
        ):
            return
    os.environ[profile_variable()] = str(_PROFILE)


def profile_variable() -> str:
    """Name the variable that chooses a profile. Jazzy knows only its old name."""
    # The wheels set no ROS_DISTRO, but every Jazzy has rclpy 7.
    jazzy = any(each.version.startswith("7.") for each in distributions(name="rclpy"))
    return f"{'FASTRTPS' if jazzy else 'FASTDDS'}_DEFAULT_PROFILES_FILE"
