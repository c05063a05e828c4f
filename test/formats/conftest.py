import pytest

from truck_fleet_planner.cli.main import main

SCENARIO = """\
version: 1
step_s: 5
start: 2026-03-28 22:00
time_zone: Europe/Berlin
handling: {hitch_s: 45}
yard:
  speed_mps: 5
  nodes:
  - {id: r1, kind: road, x: 0, y: 0}
  - {id: Tür, kind: dock, x: 0, y: 25, labels: [cold_dock]}
  - {id: 0042, kind: parking, x: 30, y: 40, capacity: 3}
  - {id: C, kind: charger, x: -25, y: 0, charge_kw: 120}
  lanes:
  - {from: r1, to: Tür}
  - {from: r1, to: 0042}
  - {from: r1, to: C, length_m: 30, speed_mps: 2.5}
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1, loaded_kwh_per_km: 2.2}
trucks:
- {id: y1, at: r1, soc: 0.8}
- {id: y-2, at: C, battery_kwh: 50}
trailers:
- {id: NO, at: 0042}
- {id: 4711, at: Tür, arrives_s: 300}
missions:
- id: 12:30
  trailer: NO
  stops:
  - {to: cold_dock, latest_s: 900, stay_s: 60}
spec: "F[0,300] at(NO, dock)"
events:
- {at_s: 10, breakdown: y1, for_s: 5}
- {at_s: 10, close_lane: [r1, C]}
- {at_s: 10, hold_dock: Tür}
- {at_s: 10, cancel: 12:30}
- {at_s: 10, release_trailer: NO}
"""


@pytest.fixture
def scenario_text():
    """A scenario that uses every section, with ids that YAML would take for other types."""
    return SCENARIO


@pytest.fixture
def save(tmp_path):
    def save(content, name="file.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, giving its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run
