"""Fixtures for tests that run real nodes. Each skips where ROS or the messages are missing."""

import gc
import signal
from contextlib import ExitStack

import pytest

from truck_fleet_planner.errors import PlannerError
from truck_fleet_planner.ros.common.availability import require_ros


def pytest_configure():
    # Each full collection walks all that any test has imported.
    gc.set_threshold(20_000)
    # A shell's background job ignores Ctrl-C, and so would the programs that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def ros_node():
    """A node in a private domain on this machine, which the test's child processes share."""
    try:
        require_ros()
    except PlannerError as error:
        pytest.skip(str(error))
    from benchmarks.ros_live import private_node

    with private_node() as node:
        yield node


@pytest.fixture
def live_yard(ros_node, tmp_path):
    """Makes a `LiveYard` for a scenario, and stops its processes after the test."""
    from benchmarks.ros_live import LiveYard

    with ExitStack() as yards:
        yield lambda scenario, **options: yards.enter_context(
            LiveYard(ros_node, scenario, tmp_path, **options)
        )


@pytest.fixture(scope="session")
def postgres():
    """A real server on loopback."""
    pytest.importorskip("psycopg")
    from benchmarks.postgres import PROGRAMS, Postgres

    if PROGRAMS is None:
        pytest.skip("PostgreSQL is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def state(request, tmp_path):
    """The location of an empty state, on each store."""
    if request.param == "sqlite":
        return str(tmp_path / "state.db")
    return request.getfixturevalue("postgres").new_state()
