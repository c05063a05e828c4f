"""Sessions, shared power and the tariff, against figures worked out by hand."""

from dataclasses import replace
from math import nan

import pytest

from plans import actions
from truck_fleet_planner import Breakdown, Handling, Plan, Status, Tariff, check_plan
from truck_fleet_planner.check.advice import advise
from truck_fleet_planner.check.judge import StartState, TruckStart, window_faults
from yards import scenario, truck, yard

# A charger gives 0.1 kWh a second, and the auxiliary load takes 0.001.
TRUCKS = [truck(name, at, soc=0.5, aux_kw=3.6) for name, at in (("y", "C1"), ("z", "C2"))]
SITE = scenario(yard("C1-a-C2", power_kw=400), TRUCKS, handling=Handling(plug_s=60))


def judge(case=SITE, kw=None, **trucks):
    lists = {
        name: tuple(replace(each, kw=(kw or {}).get(name)) for each in actions(text))
        for name, text in trucks.items()
    }
    return check_plan(case, Plan(Status.FINISHED, lists))


@pytest.mark.parametrize(
    ("text", "sessions", "level_kwh"),
    [
        ("~C1 0 50", 1, 50),
        ("~C1 0 100", 1, 54),
        ("~C1 0 30, ~C1 34 100", 1, 54),
        ("~C1 0 58, ~C1 62 100", 1, 53.798),
        ("~C1 0 70, ~C1 74.9 100", 1, 53.51 - 0.0049),
        ("~C1 0 70, ~C1 75 145", 2, 51.995),
        ("~C1 0 70, C1>a 70 71, a>C1 71 72, ~C1 72 142", 2, 51.978),
    ],
)
def test_only_a_new_session_plugs_in(text, sessions, level_kwh):
    verdict = judge(y=text)
    assert verdict.ok
    assert len(verdict.sessions) == sessions
    assert 100 * verdict.trucks["y"].battery[-1][1] == pytest.approx(level_kwh)


@pytest.mark.parametrize(
    ("other", "kw", "peak_kw", "faults_s"),
    [
        ("~C2 40 200", None, 360, []),
        ("~C2 39.9999995 200", None, 360, []),
        ("~C2 39 200", None, 720, [99]),
        ("~C2 0 200", 40, 400, []),
        ("~C2 0 80, ~C2 80 200", 41, 401, [60]),
    ],
)
def test_power_counts_once_plugged_in(other, kw, peak_kw, faults_s):
    verdict = judge(y="~C1 0 100", z=other, kw={"z": kw})
    assert verdict.peak_kw == peak_kw
    assert [(x.rule, x.who, x.time_s) for x in verdict.faults] == [
        ("power", ("y", "z"), time_s) for time_s in faults_s
    ]


@pytest.mark.parametrize("kw", [361, -1, nan])
def test_a_charge_keeps_to_its_charger(kw):
    [fault] = judge(y="~C1 0 100", kw={"y": kw}).faults
    assert "not from 0 to 360 kW" in fault.message


def test_only_energy_that_enters_is_paid_for_at_the_price_of_its_moment():
    tariff = (Tariff(0, 0.1), Tariff(160, 0.4), Tariff(700, 9))
    case = replace(SITE, tariff=tariff, events=(Breakdown(100, "y", 20),))
    verdict = judge(case, y="~C1 0 1000", z="~C2 1000 1030")
    assert verdict.charged_kwh == pytest.approx(50)
    assert verdict.energy_cost == pytest.approx(8 * 0.1 + 42 * 0.4)
    assert "Sessions       2, 1 under 2 min\nEnergy cost    17.60" in verdict.summary()


def test_a_yard_without_the_keys_has_the_figures_but_does_not_print_them():
    verdict = judge(scenario("C1-a-C2", TRUCKS), y="~C1 0 30")
    assert (verdict.charged_kwh, verdict.short_sessions) == (pytest.approx(3), 1)
    assert "Charged" not in verdict.summary()


@pytest.mark.parametrize(("plugging_s", "rules"), [(0.0, []), (None, ["battery"])])
def test_a_window_may_begin_within_a_session(plugging_s, rules):
    start = StartState({"y": TruckStart("C1", 500, None, 10.0, 500, plugging_s)}, {})
    faults = window_faults(SITE, start, {"y": actions("~C1 500 530, C1>a 530 531")})
    assert [fault.rule for fault in faults] == rules


def test_a_charger_above_the_limit_is_warned_of():
    assert not any("power_kw" in each for each in advise(SITE))
    weak = replace(SITE, yard=replace(SITE.yard, power_kw=100))
    assert any("power_kw of 100" in each and "C1" in each for each in advise(weak))
