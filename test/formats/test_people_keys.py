"""Drivers, calendars, road trucks and reserved lanes, in files and tables."""

from dataclasses import replace
from datetime import datetime
from itertools import islice
from math import inf
from zoneinfo import ZoneInfo

import pytest

from truck_fleet_planner import Break, InputError, Shift, load_scenario, save_scenario
from truck_fleet_planner.model.duty import time_off
from truck_fleet_planner.model.layout import differences

HOUR = 3600
TEXT = """\
version: 1
step_s: 5
start: 2026-03-02 06:00
yard:
  speed_mps: 5
  nodes:
  - {id: a, kind: road, x: 0, y: 0}
  - {id: I, kind: arrival, x: 9, y: 0, only: People}
  - {id: P, kind: parking, x: 0, y: 9, only: robots}
  lanes: [{from: a, to: I}, {from: a, to: P, only: robots}]
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1, loaded_kwh_per_km: 2}
trucks:
- {id: y, at: P}
- id: h
  at: a
  driver: human
  silence_s: 600
  breaks: [{from_s: 09:00, until_s: 09:30}, {from_s: 11000, until_s: 4 h}, {from_s: 90000}]
  shifts:
  - {days: mon-fri, from: 06:00, until: 14:00}
  - {days: [Saturday, sun-mon], from: "10 pm", until: "5:30:15"}
trailers: [{id: R, at: I, arrives_s: 5, self_driven: yes}]
missions: [{id: m, trailer: R, stops: [{to: I}]}]
events:
- {at_s: 1, off_duty: y, for_s: 5}
- {at_s: 2, decline: h}
- {at_s: 3, misplace: h}
- {at_s: 4, silent: h, for_s: 9}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.yaml").write_text(TEXT)
    return tmp_path / "site.yaml"


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json"])
def test_the_keys_are_read_and_written(path, name):
    scenario = load_scenario(path)
    driven = scenario.trucks[1]
    assert (driven.is_human, driven.silence_s) == (True, 600)
    assert driven.breaks == (Break(10800, 12600), Break(11000, 14400), Break(90000))
    assert driven.shifts == (
        Shift((0, 1, 2, 3, 4), 6 * HOUR, 14 * HOUR),
        Shift((0, 5, 6), 22 * HOUR, 5.5 * HOUR + 15),
    )
    assert (scenario.yard.node["I"].only, scenario.yard.lanes[1].only) == ("people", "robots")
    assert scenario.trailers[0].self_driven
    alone = replace(scenario, trucks=(driven,), events=())  # Its keys become the defaults.
    for each in (scenario, alone):
        save_scenario(each, path.with_name(name))
        assert load_scenario(path.with_name(name)) == each


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("09:30", "08:30", ":18: trucks[1].breaks[0].until_s: the break ends at 9000 s, before"),
        ("mon-fri", "mon-fry", ":20: trucks[1].shifts[0].days: there is no day 'fry' (did you"),
        ("mon-fri", "[]", "days: must be days such as"),
        ("14:00", "840", "until: must be a time of day"),
        ("14:00", "24:30", "until: must be a time of day"),
        ("from: 06:00", "from: 24:00", "shifts[0].from: must be from 00:00 to before 24:00"),
        ("start: 2026-03-02 06:00", "", "breaks[0].from_s: '09:00' is a clock time or date, so"),
        ("driver: human", "driver: humn", "(did you mean 'human'?)"),
        ("only: People", "only: robots", "trailers[0].at: 'R' is driven by a person, and 'I' is"),
        ("y, at: P", "y, at: I", "trucks[0].at: 'y' is a robot, and 'I' is only for people"),
        ("id: y,", "id: R,", "trucks[0].id: 'R' is also a self-driven trailer"),
        ("trailer: R,", "trailer: R, truck: y,", "missions[0].truck: 'R' is self-driven"),
        ("decline: h", "decline: y", "events[1].decline: only a person does this"),
        ("off_duty: y", "off_duty: R", "events[0].off_duty: there is no truck 'R'"),
    ],
)
def test_what_cannot_be_is_refused_with_place_and_cause(path, old, new, complaint):
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(InputError) as refusal:
        load_scenario(path)
    assert complaint in str(refusal.value)


def test_shifts_need_a_start(path):
    lines = (x for x in TEXT.splitlines() if not x.strip().startswith(("start", "breaks")))
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"trucks\[1\].shifts: go by the clock"):
        load_scenario(path)


def test_an_edit_lists_a_changed_calendar(path):
    old = load_scenario(path)
    robot = replace(old.trucks[0], breaks=(Break(5, 9),), shifts=old.trucks[1].shifts[:1])
    assert list(map(str, differences(old, replace(old, trucks=(robot, old.trucks[1]))))) == [
        "change truck y: breaks [] -> [from 5 s until 9 s], "
        "shifts [] -> [mon tue wed thu fri 06:00-14:00]"
    ]


def test_a_table_names_road_trucks(path):
    table = path.with_name("table.csv")
    table.write_text("id,at,arrives,Road truck\nA,I,9,yes\nA,I,99,\nB,I,9,\n")
    trailers = load_scenario(path, trailers=table).trailers
    assert [(x.self_driven, len(x.returns)) for x in trailers[1:]] == [(True, 1), (False, 0)]
    table.write_text("id,at,arrives,self-driven\nR,I,99,no\n")
    with pytest.raises(InputError, match="column 'self-driven': differs from the first visit"):
        load_scenario(path, trailers=table)
    table.write_text("id,trailer,truck,to\nn,R,h,I\n")
    with pytest.raises(InputError, match="column 'truck': 'R' is self-driven"):
        load_scenario(path, missions=table)


def hours_off(count, shifts, start, breaks=(), after_s=0):
    found = islice(time_off(breaks, shifts, start, after_s), count)
    return [(each.from_s / HOUR, each.until_s / HOUR) for each in found]


def daily(from_h, until_h):
    return Shift(tuple(range(7)), from_h * HOUR, until_h * HOUR)


def test_time_off_joins_breaks_and_the_gaps_between_shifts():
    friday, week = datetime(2026, 3, 6), [Shift((0, 1, 2, 3, 4), 6 * HOUR, 14 * HOUR)]
    assert hours_off(3, week, friday) == [(-10, 6), (14, 78), (86, 102)]
    breaks = [
        Break(a * HOUR, b * HOUR) for a, b in ((13, 15), (8, 9), (7, 7), (8.5, 10), (80, inf))
    ]
    assert hours_off(9, week, friday, breaks, 6 * HOUR) == [(8, 10), (13, 78), (80, inf)]
    assert hours_off(1, [Shift((4,), 0, HOUR)], friday, after_s=167 * HOUR) == [(1, 168)]
    assert hours_off(1, [daily(6, 18), daily(18, 6)], friday) == []
    assert hours_off(1, week, friday, after_s=1e12) == []


@pytest.mark.parametrize(("day", "night_h"), [((3, 28), 7), ((10, 24), 9)])
def test_a_night_on_which_the_clocks_change_has_its_true_length(day, night_h):
    start = datetime(2026, *day, 22, tzinfo=ZoneInfo("Europe/Berlin"))
    assert hours_off(1, [daily(22, 6)], start) == [(night_h, night_h + 16)]
    assert hours_off(1, [daily(6, 22)], start) == [(0, night_h)]
    for change_h in (2, 2.5, 3):
        assert hours_off(1, [daily(change_h, 14), daily(14, change_h)], start) == []
