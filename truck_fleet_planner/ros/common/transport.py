"""Keeps a node that is killed from leaving its successor deaf."""

import os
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
    # Jazzy has the old name, of which later releases warn.
    name = "FASTRTPS" if os.environ.get("ROS_DISTRO") == "jazzy" else "FASTDDS"
    os.environ[f"{name}_DEFAULT_PROFILES_FILE"] = str(_PROFILE)
