"""The package's descriptions agree, and it is of use where the messages cannot be built."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest

TOP = Path(__file__).parents[2]
WITHOUT = """
import sys
sys.modules[sys.argv[1]] = None
from truck_fleet_planner.cli.main import main
sys.exit(main(sys.argv[2:]))
"""


def run_without(module, *arguments):
    command = [sys.executable, "-c", WITHOUT, module, *arguments]
    return subprocess.run(command, cwd=TOP, capture_output=True, text=True, timeout=120)


def test_pip_and_colcon_build_the_same_version():
    project = tomllib.loads((TOP / "pyproject.toml").read_text())["project"]
    assert ElementTree.parse(TOP / "package.xml").findtext("version") == project["version"]


def test_every_file_of_the_package_goes_into_a_wheel():
    settings = tomllib.loads((TOP / "pyproject.toml").read_text())["tool"]["setuptools"]
    package = TOP / "truck_fleet_planner"
    patterns = [*settings["package-data"][package.name], "**/*.py"]
    files = {path for path in package.rglob("[!.]*") if path.is_file()}
    files = {path for path in files if path.parent.name != "__pycache__"}
    assert files <= {path for pattern in patterns for path in package.glob(pattern)}


def test_every_field_of_an_interface_is_commented():
    for path in (*TOP.glob("msg/*.msg"), *TOP.glob("srv/*.srv"), *TOP.glob("action/*")):
        fields = [line for line in path.read_text().splitlines() if line[:1].isalpha()]
        assert all("#" in field or "=" in field for field in fields), path


@pytest.mark.parametrize(
    ("wheels", "extras", "library", "complaint"),
    [
        ("humble", "ros", "", "must be kilted or jazzy"),
        ("jazzy", "ros", "libfastdds.so", "holds ROS 2 kilted"),
        ("kilted", "test,ros", "libfastrtps.so", "holds ROS 2 jazzy"),
        ("kilted", "jazzy", "", "ROS_WHEELS=jazzy"),
    ],
)
def test_the_setup_never_mixes_distributions(wheels, extras, library, complaint, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / library).touch()
    chosen = {"ROS_WHEELS": wheels, "VENV": str(tmp_path), "PYTHON": "false"}
    command = [TOP / "scripts/setup", extras]
    ended = subprocess.run(command, env=os.environ | chosen, capture_output=True, text=True)
    assert ended.returncode == 2
    assert complaint in ended.stderr


def test_without_ros_the_demo_says_what_is_missing():
    ended = run_without("rclpy", "demo")
    assert ended.returncode == 1
    assert "[ros] extra" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert run_without("rclpy", "check", "paper_case1").returncode == 0


def test_without_messages_the_demo_asks_for_a_compiler():
    pytest.importorskip("rclpy")
    ended = run_without("truck_fleet_planner.msg", "demo")
    assert ended.returncode == 1
    assert "compiler" in ended.stderr
