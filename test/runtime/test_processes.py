"""Children, which start without a fork of Python and die with their parent."""

import subprocess
import sys

import pytest

from truck_fleet_planner.runtime import processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child's life")

PARENT = """
import os, sys
from truck_fleet_planner.runtime import processes
os.register_at_fork(before=lambda: print("forked", flush=True))
processes.start([sys.executable, "-c", "print('running', flush=True); import time; time.sleep(60)"])
sys.stdin.read()
"""


def test_a_child_starts_without_fork_handlers_and_dies_with_its_parent():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PARENT], text=True, **pipes) as parent:
        first_line = parent.stdout.readline()
        parent.kill()
        # The output ends only when the child, which shares it, has gone.
        assert (first_line, *parent.communicate(timeout=30)) == ("running\n", "", None)


def test_a_missing_program_is_named():
    child = processes.start(["no-such-program"], stderr=subprocess.PIPE)
    assert b"no-such-program cannot be started" in child.communicate()[1]
    assert child.returncode == 1
