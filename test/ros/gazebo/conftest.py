import pytest

from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.ros.gazebo.launcher import PREFIX_VARIABLE, require_gazebo


@pytest.fixture
def gazebo(monkeypatch):
    """Skip without Gazebo, and keep its traffic on loopback."""
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.delenv("GZ_PARTITION", raising=False)
    try:
        require_gazebo()
    except PlannerError:
        pytest.skip(f"needs Gazebo: set {PREFIX_VARIABLE}, as docs/gazebo.md says")
