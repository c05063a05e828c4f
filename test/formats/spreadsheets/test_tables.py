import csv
from dataclasses import replace
from datetime import datetime, time, timedelta
from zipfile import ZIP_DEFLATED, ZipFile
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

import yards
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.formats.spreadsheets.results import save_results
from truck_fleet_planner.formats.spreadsheets.tables import load_missions, load_trailers
from truck_fleet_planner.formats.times import read_duration, read_time
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Plan, Status

# The clocks go forward at 02:00 that night.
START = datetime(2026, 3, 28, 22, tzinfo=ZoneInfo("Europe/Berlin"))
TABLE = """\
id,trailer,release,priority,leaves,to,latest,stay
m1,4711,22:30,2.5,yes,Tür,2026-03-28 23:00,30 min
,,,,,parking,,
0007,NO,,,,0042,,1800
"""
MISSIONS = (
    Mission("m1", "4711", (Stop("Tür", 0, 3600, 1800), Stop("parking")), 1800, 2.5, True),
    Mission("0007", "NO", (Stop("0042", stay_s=1800),)),
)


@pytest.fixture
def scenario(save, scenario_text):
    return load_scenario(save(scenario_text))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text,
        lambda text: text.replace(",", ";").replace("2.5", "2,5").encode("cp1252"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: f"sep=,\nNight shift\n\n{text},,,,\n\n".encode("utf-8-sig"),
        lambda text: text.replace(",", " , ").replace("parking", "PARKING"),
        lambda text: text.replace("id,trailer", "Mission ID,TRAILER").replace("latest", "Deadline"),
        lambda text: text.replace("stay", "Stay (min)").replace("1800", "30"),
        lambda text: text.replace("1800", '"1,800.0"').replace("0007", '"=""0007"""'),
        lambda text: text.replace(",,,,,parking", "m1,4711,30min,2.5,TRUE,parking"),
    ],
)
def test_tables_as_people_save_them(save, scenario, resave):
    assert load_missions(save(resave(TABLE), "missions.csv"), scenario) == MISSIONS


def test_a_workbook_gives_the_same_missions(tmp_path, scenario):
    book = Workbook()
    book.active.append(["Notes on the shift"])
    sheet = book.create_sheet("Missions")
    sheet.append(["Night shift"])
    sheet.append(TABLE.split()[0].split(","))
    latest = datetime(2026, 3, 28, 23)
    sheet.append(["m1", 4711, time(22, 30), 2.5, True, "Tür", latest, timedelta(minutes=30)])
    sheet.append({"F": "parking"})
    sheet.append({"A": 7, "B": "NO", "F": 42.0, "H": time(0, 30)})
    sheet["A5"].number_format = sheet["F5"].number_format = "0000"
    book.save(path := tmp_path / "shift.xlsx")
    assert load_missions(path, scenario) == MISSIONS

    sheet.merge_cells("G3:G5")
    book.save(path)
    assert load_missions(path, scenario)[1].stops[0].latest_s == 3600

    sheet["H5"] = "=30*60"
    book.save(path)
    with pytest.raises(
        InputError, match=r"\[Missions\]:5: column 'stay': the formula has no stored"
    ):
        load_missions(path, scenario)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("latest", "lates", ":1: unknown column 'lates' (did you mean 'latest'?)"),
        ("trailer,", "box,", ":1: the header has no column 'trailer'"),
        ("priority", "due", "'due' and 'latest' mean the same"),
        ("4711", "4712", ":2: column 'trailer': there is no trailer '4712' (did you mean '4711'?)"),
        ("parking", "parkin", ":3: column 'to': there is no place 'parkin'"),
        ("0007", "", ":4: column 'trailer': 'NO' differs from an earlier row of mission 'm1'"),
        ("0007", "12:30", "the scenario already has a mission '12:30'"),
        ("2.5", "2,5", ":2: more cells than the header has"),
        ("2.5", "#REF!", "the spreadsheet error #REF!"),
        ("1800", '"1,800"', "'1,800' is ambiguous"),
        ("1800", "-5", ":4: column 'stay': must be 0 or more"),
        ("yes", "maybe", "must be true or false"),
        ("30 min", '"30 min', ":2: not valid CSV: a quotation mark is never closed"),
    ],
)
def test_flaws_name_the_row_and_column(save, scenario, old, new, message):
    with pytest.raises(InputError) as raised:
        load_missions(save(TABLE.replace(old, new), "missions.csv"), scenario)
    assert message in str(raised.value)


def test_other_columns_of_missions_are_ignored_aloud(save, caplog):
    assert len(load_missions(save("id,trailer,to,Carrier\nm1,T1,P1,Acme\n"))) == 1
    assert "ignored the columns Carrier" in caplog.text


def test_spare_columns_of_trailers_become_attributes(save, caplog):
    table = 'Trailer,At,Carrier,Seal No.,attributes\nT1,P1,Acme,007,"wet: no, size: 1.10"\nT2,P2\n'
    one, other = load_trailers(save(table))
    assert one.attributes == {"carrier": "Acme", "seal_no": "007", "wet": "no", "size": "1.10"}
    assert other.attributes == {}
    assert "read as attributes: carrier, seal_no" in caplog.text


def test_an_attribute_is_spelled_as_the_scenario_has_it(save, scenario_text):
    scenario = load_scenario(save(scenario_text.replace("soc: 0.8", "hauls: {loadState: full}")))
    [trailer] = load_trailers(save("id,at,Load state\nT1,0042,full\n"), scenario)
    assert trailer.attributes == {"loadState": "full"}


def test_spare_columns_that_hold_no_attribute_are_left_out_aloud(save, caplog):
    table = f'id,at,Note,note,#,type,memo,story\nT1,P1,a,b,1,#N/A,"two\nlines",{"x" * 201}\n,,end\n'
    [trailer] = load_trailers(save(table))
    assert trailer.attributes == {"memo": "two lines"}
    for warning in ("ignored the columns Note, note, #", "'type': left out", "'story': left out"):
        assert warning in caplog.text


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,at,arives\nT1,P1,60", "unknown column 'arives' (did you mean 'arrives'?)"),
        ("id,at,type,attributes\nT1,P1,a,type: b", "'type' also has a column of its own"),
        ("id,at,attributes\nT1,P1,type: [a]", ":2: column 'attributes': type: must be one value"),
    ],
)
def test_flaws_in_attribute_columns(save, table, message):
    with pytest.raises(InputError) as raised:
        load_trailers(save(table))
    assert message in str(raised.value)


CALLS = """\
id,trailer,truck,to,sets
m1,"{type: [dry, 007], load: empty}",y1,Tür,{load: full}
,,,parking,"sealed: yes, wet: no"
m2,{},,parking,
"""


def test_a_mission_may_have_a_selector_a_truck_and_sets(save, scenario):
    stops = Stop("Tür", sets={"load": "full"}), Stop("parking", sets={"sealed": "yes", "wet": "no"})
    assert load_missions(save(CALLS), scenario) == (
        Mission("m1", {"type": ["dry", "007"], "load": "empty"}, stops, truck="y1"),
        Mission("m2", {}, (Stop("parking"),)),
    )
    assert load_missions(save("id,trailer,to\nm,{12-AB},dock"))[0].trailer == "{12-AB}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[dry, 007]", "[]", ":2: column 'trailer': type: an empty list"),
        ("y1", "y11", ":2: column 'truck': there is no truck 'y11' (did you mean 'y1'?)"),
        ("{load: full}", "full", ":2: column 'sets': the attribute 'full' has no value"),
        ("wet: no", "wet: [no]", ":3: column 'sets': wet: must be one value"),
        ("{},,", "{a: b, c: d},", "(quote a value that holds the separator)"),
    ],
)
def test_flaws_in_selector_cells(save, scenario, old, new, message):
    with pytest.raises(InputError) as raised:
        load_missions(save(CALLS.replace(old, new)), scenario)
    assert message in str(raised.value)


def test_results_name_the_chosen_trailer_and_what_it_became(tmp_path):
    calls = [Mission(x, {"load": "empty"}, (Stop("P1", sets={"load": "full"}),)) for x in "ab"]
    case = yards.scenario("P1-a", "y@a", [Trailer("T", "P1", None, {"load": "empty"})], calls)
    plan = Plan(Status.UNFINISHED, extra={"chosen": {"a": {"trailer": "T", "at_s": 5}}})
    save_results(case, check(case, plan), tmp_path / "stops.csv")
    rows = csv.DictReader((tmp_path / "stops.csv").read_text("utf-8-sig").splitlines())
    assert [(row["trailer"], row["selector"], row["attributes"]) for row in rows] == [
        ("T", "{load: empty}", "{load: full}"),
        ("", "{load: empty}", ""),
    ]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path):
    with ZipFile(path := tmp_path / "bomb.xlsx", "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(50_000_001))
    with pytest.raises(InputError, match="limit of 50 MB"):
        load_missions(path)


def test_a_scenario_and_its_tables_may_name_each_other(save, scenario_text, command):
    path = save(scenario_text.replace("cancel: 12:30", "cancel: m1"))
    missions = save("id;trailer;to\nm1;T9;dock", "missions.csv")
    trailers = save("id;at;arrives\nT9;Tür;23:00", "trailers.csv")
    assert load_scenario(path, missions=missions, trailers=trailers).trailers[2].arrives_s == 3600
    status, output = command("check", path, "--missions", missions, "--trailers", trailers)
    assert status == 0
    assert "3 trailers, 2 missions" in output


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("NO,0042", ":2: column 'id': duplicate id 'NO'"),
        ("A,Tür\nB,Tür", ":3: column 'at': 2 trailers start"),
    ],
)
def test_trailers_must_fit_beside_the_scenario_s(save, scenario, rows, message):
    with pytest.raises(InputError, match=message):
        load_trailers(save(f"id,at\n{rows}", "trailers.csv"), scenario)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("5400", 1.5), ("1,5 h", 1.5), ("1h30m", 1.5), ("PT1H30M", 1.5), ("90 Minutes", 1.5),
        ("23:30", 1.5), ("11:30 PM", 1.5), ("1:00", 3), ("06:00:00", 7),
        ("2026-03-29T06:00", 7), ("29.3.2026 6:00", 7), ("29/03/2026 06:00", 7),
        ("3/29/2026 6:00 AM", 7), ("29 Mar 2026 06:00", 7), ("2026-03-29", 2),
        ("2026-03-29T04:00Z", 7), ("2026-03-29 06:00 UTC+2", 7), ("1.4.2026", 73),
    ],
)  # fmt: skip
def test_times(text, hours):
    assert read_time(text, START) == hours * 3600


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        ("03/04/2026", START, "ambiguous, 3 April or 4 March"),
        ("03/04", START, "ambiguous"),
        ("29 March", START, "not a whole date"),
        ("21:00", START, "for a later day, add the date"),
        ("2026-03-27 10:00", START, "before the scenario's start"),
        ("02:30", START, "is skipped"),
        ("2026-10-25 02:30", START, "comes twice"),
        ("46110.25", START, "a spreadsheet stores dates"),
        ("2026-03-29 06:00 XYZ", START, "unknown zone"),
        ("soon", START, "is not a time"),
        ("07:30", None, "needs a `start`"),
        ("2026-03-29T04:00Z", START.replace(tzinfo=None), "needs a `time_zone`"),
    ],
)
def test_times_that_cannot_be_known(text, start, message):
    with pytest.raises(ValueError, match=message):
        read_time(text, start)


def test_in_a_running_yard_clock_times_are_near_the_present():
    noon_s = (13 + 48) * 3600
    assert read_time("13:00", START, now_s=noon_s) == noon_s + 3600
    assert read_time("11:00", START, now_s=noon_s) == noon_s - 3600
    assert read_time("21:00", START, now_s=60) == 0


def test_durations_with_colons():
    assert (read_duration("1:30"), read_duration("26:00:05")) == (5400, 93605)
    with pytest.raises(ValueError, match="ambiguous"):
        read_duration("30:00")


def test_results_hold_no_formula(tmp_path):
    names = ["=1+1", "@x", "-2", "\N{FULLWIDTH PLUS SIGN}1", "a;=b", "Tür-1"]
    missions = [yards.mission("T", Stop("P1", earliest_s=60), name=name) for name in names]
    scenario = yards.scenario("P1-a-D1", "y@a", "T@P1", [*missions, yards.mission("T", "D1")])
    verdict = check(scenario, Plan(Status.UNFINISHED))
    save_results(replace(scenario, start=START), verdict, tmp_path / "stops.csv")
    rows = list(csv.DictReader((tmp_path / "stops.csv").read_text("utf-8-sig").splitlines()))
    expected = [f"'{name}" for name in names[:4]] + ["a;'=b", "Tür-1", "mT"]
    assert [row["mission"] for row in rows] == expected
    assert [(row["result"], row["served_s"], row["served_at"]) for row in rows[-2:]] == [
        ("on time", "60", "2026-03-28 22:01:00"),
        ("not served", "", ""),
    ]
