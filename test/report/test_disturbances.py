from dataclasses import fields
from math import inf
from typing import get_args

from truck_fleet_planner.model import events
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.report.disturbances import disturbances

VALUES = {"lane": ("a", "b"), "places": (("T", "P"),), "value": 2.0, "soc": 0.1, "for_s": None}


def test_every_kind_of_event_but_a_docks_release_is_listed():
    for kind in set(get_args(events.Event)) - {events.ReleaseStop, events.ReleaseTrailer}:
        values = (
            VALUES
            | {"at_s": 5.0}
            | ({"rule": SiteRule("r", parse_formula("true"))} if kind is events.Enact else {})
        )
        event = kind(**{x.name: values.get(x.name, "x") for x in fields(kind)})
        assert [each.from_s for each in disturbances((event,), {})] == [5], kind


def test_notes_add_only_what_no_event_says():
    lane = {"command": "SetLane", "lane": ["b", "a"], "closed": True, "at_s": 10.2}
    notes = {
        "changes": [lane, {"command": "SetService", "truck": "y", "in_service": False, "at_s": 20}],
        "failed_missions": [{"id": "m", "at_s": 30, "reason": "no way"}, {"id": "no time"}],
    }
    given = (events.CloseLane(10, ("a", "b")), events.Cancel(30, "m"))
    assert disturbances(given, notes) == [
        ("Lane closed", "lane", ("a", "b"), 10, inf, ""),
        ("Out of service", "truck", "y", 20, inf, ""),
        ("Failed", "mission", "m", 30, 30, "no way"),
    ]


def test_of_what_drivers_say_only_time_off_and_a_refusal_disturb():
    changes = [
        {"command": "SetDuty", "truck": "y1", "on_duty": True, "at_s": 0},
        {"command": "ReportJob", "truck": "y1", "event": "hitched", "at_s": 5},
        {"command": "ReportJob", "truck": "y1", "event": "declined", "reason": "bent", "at_s": 9},
        {"command": "SetDuty", "truck": "y1", "on_duty": False, "until_s": 90, "at_s": 20},
    ]
    assert disturbances((), {"changes": changes}) == [
        ("Declines a job", "truck", "y1", 9, 9, "bent"),
        ("Off duty", "truck", "y1", 20, 90, ""),
    ]
