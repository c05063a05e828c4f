"""The yard's power holds whatever is planned, and sessions go on."""

from math import inf
from random import Random

import pytest

from by_hand import Rig, steps
from truck_fleet_planner import Breakdown, Handling, Stop, check_plan
from truck_fleet_planner.core.snapshot import Schedule
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.sim.run import Simulation
from yards import mission, scenario, truck, yard


def site(power_kw=400, plug_s=0, soc=0.5):
    trucks = [truck(f"y{number}", f"C{number}", soc=soc) for number in (1, 2, 3)]
    layout = yard("C1-a-C2 C3-a-b-P", power_kw=power_kw)
    return scenario(layout, trucks, handling=Handling(plug_s=plug_s))


def obeying(rig, *names):
    for name in names:
        rig.trucks[name].takes_power = True
        rig.report(name)
    return rig


def plan(rig, *lines, **kw):
    rig.coordinator.take_snapshot(rig.now_s)
    planned = tuple(x._replace(kw=kw.get(x.truck)) for x in steps(*lines))
    rig.coordinator.adopt(Schedule(planned, inf, "by hand"), rig.now_s, 0.0)
    rig.deliver()


def told_kw(rig, name):
    return [waypoint.kw for waypoint in rig.trucks[name].cleared()]


def test_a_charge_waits_for_a_late_one_and_says_so():
    rig = Rig(site())
    rig.plan("y1 C1 ~", "y2 C2 ~", "y3 C3 a")
    rig.begin("y1")
    rig.wait(1000)
    assert (rig.cleared("y2"), rig.cleared("y3")) == ([], ["a"])
    reason = "y2 waits at C2 for 360 kW of power: 360 of the yard's 400 kW go to y1"
    rig.coordinator.hear_battery("y2", 0.5, rig.now_s, rig.now_s)
    assert rig.health("truck y2").message == reason
    rig.finish("y1")
    assert rig.cleared("y2") == ["charge"]


def test_a_truck_that_is_not_known_to_obey_counts_and_is_recorded_at_full_power():
    rig = obeying(Rig(site()), "y2", "y3")
    plan(rig, "y1 C1 ~", "y2 C2 ~", "y3 C3 ~", y1=40, y2=40, y3=40)
    assert [told_kw(rig, name) for name in rig.trucks] == [[None], [40], []]
    rig.run("y1")
    rig.run("y2")
    assert [each[0].kw for each in rig.record().trucks.values() if each] == [None, 40]
    assert [each.takes_power for each in rig.peek().trucks.values()] == [False, True, True]


def test_a_charger_above_the_limit_serves_only_a_truck_that_obeys():
    rig = obeying(Rig(site(power_kw=100)), "y2")
    rig.plan("y1 C1 ~", "y2 C2 ~")
    assert (told_kw(rig, "y1"), told_kw(rig, "y2")) == ([], [100])
    rig.coordinator.hear_battery("y1", 0.5, 0, 0)
    assert "not known to obey a lower power" in rig.health("truck y1").message


def test_small_charges_do_not_starve_an_earlier_large_one():
    rig = obeying(Rig(site()), "y1", "y3")
    plan(rig, "y1 C1 ~", "y2 C2 ~", "y3 C3 ~", y1=100, y3=100)
    assert rig.cleared("y3") == []
    rig.begin("y1")
    rig.trucks["y1"].fault = "stuck"
    rig.report("y1")
    assert (rig.cleared("y2"), rig.cleared("y3")) == ([], ["charge"])


@pytest.mark.parametrize(("soc", "cleared"), [(0.5, ["a"]), (0.1, [])])
def test_a_wait_for_power_holds_up_only_drives_that_need_the_energy(soc, cleared):
    rig = Rig(site(soc=soc))
    rig.plan("y1 C1 ~", "y2 C2 ~ ~ a b")
    assert rig.cleared("y2") == cleared


def test_a_charge_without_power_is_not_promised():
    rig = Rig(site(), promise_s=5)
    rig.plan("y1 C1 ~", "y2 C2 ~")
    assert [step.truck for step in rig.peek().committed] == ["y1"]


@pytest.mark.parametrize(("plug_s", "next_up"), [(0, "y2"), (20, "y1")])
def test_a_session_keeps_its_power_if_plugging_in_takes_time(plug_s, next_up):
    rig = Rig(site(plug_s=plug_s))
    rig.plan("y1 C1 ~", "y2 C2 ~", "y1 C1 ~")
    rig.run("y1")
    assert [name for name in rig.trucks if rig.cleared(name)] == [next_up]


def test_a_session_goes_on_with_less_power_than_planned_rather_than_end():
    rig = obeying(Rig(site(plug_s=20)), "y1", "y2")
    plan(rig, "y1 C1 ~", "y2 C2 ~", y1=100, y2=250)
    plan(rig, "y1 C1 ~", y1=360)
    rig.run("y1")
    assert told_kw(rig, "y1") == [150]


def test_a_session_goes_on_during_a_slow_replan_and_asks_early_for_more():
    rig = Rig(site(plug_s=20), look_ahead_s=5, promise_s=5)
    rig.plan("y1 C1 ~ ~")
    rig.begin("y1")
    rig.coordinator.take_snapshot(rig.now_s)
    rig.wait(55)
    assert rig.cleared("y1") == ["charge"]
    rig.adopt()
    rig.wait(5)
    rig.trucks["y1"].finish(rig.now_s)
    rig.report("y1")
    assert not rig.coordinator.wants_plan(rig.now_s)
    rig.begin("y1")
    assert rig.coordinator.wants_plan(rig.now_s)


def test_power_sessions_and_levels_outlast_a_restart(tmp_path):
    with Store(tmp_path / "state.db") as store:
        rig = obeying(Rig(site(plug_s=80), store), "y1")
        assert rig.peek().trucks["y1"].plugging_s == 80
        plan(rig, "y1 C1 ~ ~", y1=180)
        rig.run("y1")
        rig.begin("y1")
    with Store(tmp_path / "state.db") as store:
        rig.restart(store)
        for name in rig.trucks:
            rig.report(name)
        rig.plan("y2 C2 ~")
        assert (rig.peek().trucks["y1"].plugging_s, rig.cleared("y2")) == (20, [])
        rig.finish("y1")
        after = rig.peek().trucks["y1"]
        assert (after.energy_kwh, after.plugging_s) == (pytest.approx(52), 0)
        assert [action.kw for action in rig.record().trucks["y1"]] == [180, 180]
        rig.wait(5)
        assert rig.peek().trucks["y1"].plugging_s == 80


def endless_charging(count, power_kw, seed, events=()):
    """Run trucks that a careless planner tells to charge in 30 s steps, for half an hour."""
    random, names = Random(seed), range(count)
    case = scenario(
        yard(" ".join(f"C{n}-a" for n in names) + " a-P", power_kw=power_kw),
        [truck(f"y{n}", f"C{n}", soc=0.2, aux_kw=3, battery_kwh=500) for n in names],
        "T@P",
        [mission("T", Stop("P", stay_s=1800))],
        step_s=5,
        handling=Handling(plug_s=45),
        events=events,
    )

    def replan(snapshot):
        planned = [
            step._replace(end_s=30, kw=random.choice([None, 50, 200, 999]))
            for step in steps(*(f"y{n} C{n} ~ ~" for n in random.sample(names, count)))
        ]
        return Schedule(tuple(planned), inf, "careless")

    run = Simulation(case, replan, delay=0.7, seed=seed)
    run.trucks["y0"].follower.takes_power = False
    return run, check_plan(case, run.run())


@pytest.mark.parametrize("seed", range(5))
def test_the_limit_holds_under_delay_and_trucks_gain_what_the_checker_says(seed):
    run, verdict = endless_charging(4, 500, seed, (Breakdown(200, "y1", 300),))
    assert verdict.passed, verdict.summary()
    assert 360 < verdict.peak_kw <= 500 + 1e-6
    for name, result in verdict.trucks.items():
        assert run.trucks[name].soc(verdict.end_s) == pytest.approx(result.battery[-1][1])


def test_a_big_fleet_plugs_in_once_though_its_replans_are_gathered():
    assert len(endless_charging(12, None, 0)[1].sessions) == 12
