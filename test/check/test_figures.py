import csv
import json
from dataclasses import replace
from math import inf

import pytest
from pytest import approx

from plans import judge
from random_yards import disturbed_scenario
from truck_fleet_planner.check.figures import WaitCause
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.check.periods import Periods
from truck_fleet_planner.core.reasons import Cause
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.storage.export import export_runs
from truck_fleet_planner.formats.spreadsheets.results import save_others, save_results
from truck_fleet_planner.model.events import Breakdown, Cancel, CloseLane, HoldDock, Pause
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Presence, Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling, Tariff
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.sim.run import Simulation, simulate
from yards import mission, scenario, truck

NEAREST = RollingOptions(policy="nearest")
# Every lane takes 1 s, so the least haul from P1 to D is 2 + 1 + (1 + 4) + 3 = 11 s.
YARD = scenario(
    "P1-a-D C-a-P2 I-a-O", "y@P1", "T@P1", [mission("T", "D")], handling=Handling(2, 3, 4)
)


def haul(at_s, trailer="T", source="P1", target="D"):
    drive_s = 5 if target == "D" else 1
    return (
        f"+{trailer}@{source} {at_s} {at_s + 2}, {source}>a {at_s + 2} {at_s + 3}, "
        f"a>{target} {at_s + 3} {at_s + 3 + drive_s}, "
        f"-{trailer}@{target} {at_s + 3 + drive_s} {at_s + 6 + drive_s}"
    )


def parts(verdict, index=0):
    assert verdict.ok, verdict.summary()
    return verdict.figures.as_json()["stops"][index]["parts"]


def test_causes_have_the_coordinators_names():
    assert set(map(str, WaitCause)) - {*map(str, Cause), "off_duty"} == {"haul", "earlier"}


def test_periods_are_sets():
    one, other = Periods([(4, 9), (0, 2), (1, 3)]), Periods([(2, 5), (8, inf)])
    assert list(one & other) == [(2, 3), (4, 5), (8, 9)]
    assert list(one - other) == [(0, 2), (5, 8)]
    assert list(one | other) == [(0, inf)]
    assert list(one.last(6)) == [(2, 3), (4, 9)]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Breakdown(0, "y", 6), "fault"),
        (HoldDock(0, "D", 6), "hold"),
        (Pause(0, 6), "hold"),
        (CloseLane(0, ("a", "D"), 6), "closure"),
    ],
)
def test_an_outage_takes_its_time(event, cause):
    verdict = judge(replace(YARD, events=(event,)), y=haul(10))
    assert parts(verdict) == {"haul": 11, "no_truck": 4, cause: 6}
    assert verdict.figures.waits[0].truck == "y"


@pytest.mark.parametrize(
    ("key", "notes", "cause"),
    [
        ("faults", [{"truck": "y", "at_s": 1, "fault": "x"}, {"truck": "y", "at_s": 7}], "fault"),
        ("rule_waits", [{"trailer": "T", "from_s": 1, "until_s": 7}], "rule"),
        ("changes", [{"command": "SetPause", "at_s": x, "paused": x < 7} for x in (1, 7)], "hold"),
    ],
)
def test_a_live_records_notes_count(key, notes, cause):
    verdict = judge(YARD, extra={key: notes}, y=haul(10))
    assert parts(verdict) == {"haul": 11, "no_truck": 4, cause: 6}


def test_charging_halts_and_slow_drives():
    case = replace(YARD, trucks=(truck("y", "C", soc=0.5),))
    moves = "~C 0 20, C>a 20 21, a>P1 24 25, +T@P1 25 27, P1>a 27 30, a>D 32 37, -T@D 37 40"
    expected = {"haul": 11, "no_truck": 2, "traffic": 3 + 2 + 2, "charging": 20}
    assert parts(judge(case, y=moves)) == expected


def test_a_breakdown_in_mid_lane_is_not_traffic():
    case = replace(YARD, events=(Breakdown(2.5, "y", 30),))
    moves = "+T@P1 0 2, P1>a 2 33, a>D 33 38, -T@D 38 41"
    assert parts(judge(case, y=moves)) == {"haul": 11, "fault": 30}


def test_a_door_is_taken_until_its_trailer_drives_off():
    case = replace(YARD, trucks=(truck("y", "D"),), trailers=(*YARD.trailers, Trailer("U", "D")))
    moves = f"{haul(10, 'U', 'D', 'P2')}, P2>a 17 18, a>P1 18 19, {haul(19)}"
    assert parts(judge(case, y=moves)) == {"haul": 11, "door_taken": 12, "no_truck": 7}


def test_a_call_waits_for_a_trailer_only_while_none_is_free():
    case = replace(
        YARD, trailers=(Trailer("T", "P1", 5),), missions=(Mission("m", {}, (Stop("D"),)),)
    )
    chosen = {"chosen": {"m": {"trailer": "T", "at_s": 10}}}
    verdict = judge(case, gate={"T": Presence(5)}, extra=chosen, y=haul(10))
    assert parts(verdict) == {"haul": 11, "no_truck": 5, "trailer": 5}


def test_an_unfinished_wait_runs_to_the_end_and_a_cancelled_one_has_no_row():
    missions = (mission("T", "P2", name="gone"), mission("T", "D", "O"))
    case = replace(YARD, missions=missions, events=(Cancel(3, "gone"), HoldDock(8, "D")))
    verdict = judge(case, Status.UNFINISHED, y="P1>a 19 20")
    assert [parts(verdict, n) for n in range(2)] == [{"no_truck": 5, "hold": 12}, {}]
    assert verdict.figures.totals()["mean_wait_s"] is None


def test_the_figures_of_two_visits(tmp_path):
    trailer = Trailer("T", "I", 10, returns=(Return("I", 60),))
    visits = [mission("T", Stop("D", stay_s=9), "O", leaves=True), mission("T", "O", name="back")]
    case = replace(
        YARD,
        trucks=(truck("y", "I", soc=0.5),),
        trailers=(trailer,),
        missions=tuple(visits),
        tariff=(Tariff(0, 0.5),),
    )
    moves = f"{haul(12, 'T', 'I')}, {haul(32, 'T', 'D', 'O')}, O>a 39 40, a>I 40 41, "
    moves += f"{haul(60, 'T', 'I', 'O')}, O>a 67 68, a>C 68 69, ~C 70 90"
    verdict = judge(case, gate={"T": Presence(12, 40, (Presence(60),))}, y=moves)
    assert [parts(verdict, n) for n in range(3)] == [
        {"haul": 11, "door_taken": 2, "trailer": 10},
        {"haul": 7},
        {"haul": 7, "trailer": 21},
    ]
    assert verdict.figures.lines() == {
        "Moves": "3, 120.0 per truck-hour",
        "Door use": "10%, mean turn 9 s",
        "Dwell": "mean 28 s, longest 28 s",
        "Empty": "40% of the distance",
        "Energy": "2.0 kWh, peak 360 kW, cost 1.00",
        "Wait by cause": "no trailer 10.3 s, the haul itself 8.3 s, door taken 0.7 s",
    }
    save_results(case, verdict, tmp_path / "a.csv")
    save_others(verdict, tmp_path / "a.csv")
    first = next(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [first[x] for x in ("wait_s", "truck", "haul_s", "rule_s")] == ["23", "y", "11", "0"]
    assert "door_use,D,0.1\n" in (tmp_path / "a.figures.csv").read_text()


def test_breaches_have_a_table(tmp_path):
    case = replace(YARD, rules=(SiteRule("r", parse_formula("!at(T, P1)")),))
    save_others(judge(case, y=haul(10)), tmp_path / "a.csv")
    assert (tmp_path / "a.breaches.csv").read_text().splitlines()[1:] == ["r,,0,10"]


def test_the_coordinator_says_when_a_rule_kept_a_trailer_back():
    case = replace(YARD, spec=parse_formula("G[0,100] !at(T, D)"))
    found = parts(check(case, simulate(case)))
    assert found["haul"] == 11
    assert found["rule"] > 80


@pytest.mark.parametrize("seed", range(12))
def test_parts_sum_to_the_wait_and_ranges_to_the_run(seed):
    case, history, cut_s = disturbed_scenario(seed), Store(""), 20.0 + seed
    Simulation(
        case, RollingPlanner(case, NEAREST).replan, delay=0.5, seed=seed, store=history
    ).run()
    spans = ((0.0, inf), (0.0, cut_s), (cut_s, inf))
    verdicts = [check(*export_runs(history, *span)[-1]) for span in spans]
    for verdict in verdicts:
        figures = json.loads(json.dumps(verdict.figures.as_json(), allow_nan=False))
        assert all(0 <= door["use"] <= 1 for door in figures["doors"])
        for stop, row in zip(verdict.stops, figures["stops"], strict=True):
            assert all(seconds > 0 for seconds in row["parts"].values())
            assert sum(row["parts"].values()) == approx(row["wait_s"], abs=1e-9)
            if stop.served:
                assert row["wait_s"] == approx(stop.wait_s, abs=0.001)
    whole, *halves = (verdict.figures for verdict in verdicts)
    assert halves[0].until_s == halves[1].from_s == cut_s
    for name in ("moves", "empty_m", "visits"):
        assert sum(half.totals()[name] for half in halves) == approx(whole.totals()[name]), name
    assert sum(halves[0].dwells_s + halves[1].dwells_s) == approx(sum(whole.dwells_s))
