import json
import os
from math import nan

import numpy as np
import pytest

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.files import check_writable, write_whole
from truck_fleet_planner.formats.plan import load_plan, save_plan
from truck_fleet_planner.model.plan import Action, Do, Plan, Presence, Status

PLAN = """{"version": 1, "status": "finished",
 "trucks": {"idle": [], "y1": [
  {"do": "drive", "from": "a", "to": "0042", "start_s": 0, "end_s": 5.000000123},
  {"do": "hitch", "trailer": "T", "at": "0042", "start_s": 6, "end_s": 7},
  {"do": "unhitch", "trailer": "T", "at": "0042", "start_s": 7, "end_s": 8},
  {"do": "charge", "at": "C", "start_s": 8, "end_s": 9}]},
 "trailers": {"T": {"enters_s": 0, "leaves_s": 9}, "U": {}},
 "stats": {"replan_s": [0.2], "solver": "highs"},
 "weather": {"rain": [1, {"mm": 2.5}], "note": ""}}"""


def test_a_plan_is_read_and_written_whole(save, tmp_path):
    plan = load_plan(save(PLAN))
    assert plan.trucks["y1"][1] == Action(Do.HITCH, "0042", "0042", 6, 7, "T")
    save_plan(plan, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(PLAN)


def test_absent_values_are_left_out(tmp_path):
    stats = {"gap": nan, "bound": None, "replan_s": np.array([0.5])}
    plan = Plan(Status.TIMED_OUT, {}, {"T": Presence(0.0)}, stats, {"why": {"cause": None}})
    save_plan(plan, tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (saved["trailers"], saved["why"]) == ({"T": {"enters_s": 0}}, {})
    assert saved["stats"] == {"replan_s": [0.5]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "newer than this release"),
        ('"finished"', '"done"', "status: must be 'optimal'"),
        ('"do": "charge"', '"do": "fly"', ":6: trucks.y1[3].do: must be"),
        ('"from": "a", ', "", ":3: trucks.y1[0]: a drive action needs 'from'"),
        ('"end_s": 7', '"end_s": NaN', ":4: trucks.y1[1].end_s: must be a finite number"),
        ('"leaves_s"', '"leave_s"', "did you mean 'leaves_s'"),
        ('"idle"', '"y1"', "duplicate key 'y1'"),
        ('""}}', '""', "the file ends too soon"),
    ],
)
def test_flaws_are_named(save, old, new, message):
    with pytest.raises(InputError) as raised:
        load_plan(save(PLAN.replace(old, new)))
    assert message in str(raised.value)


def test_a_failed_write_leaves_the_old_file_and_no_litter(save, tmp_path, monkeypatch):
    def full_disk(_descriptor):
        raise OSError(28, "No space left on device")

    path = save("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="no space left"):
        write_whole(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_write_follows_a_link_and_keeps_the_permissions(save, tmp_path):
    path = save("old")
    path.chmod(0o600)
    (link := tmp_path / "link").symlink_to(path)
    write_whole(link, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


def test_a_bad_output_path_is_known_beforehand(tmp_path):
    with pytest.raises(InputError, match="there is no folder"):
        check_writable(tmp_path / "absent" / "plan.json")
    with pytest.raises(InputError, match="it is a folder"):
        check_writable(tmp_path)
