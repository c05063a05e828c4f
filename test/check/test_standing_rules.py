import random
from itertools import groupby
from math import inf

import pytest

from formulas import random_formula
from plans import judge
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Constant,
    Count,
    Eventually,
    Not,
    Or,
    Present,
    Until,
)
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Presence, Status
from truck_fleet_planner.model.rules import Breach, SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from yards import mission, scenario, yard

REEFER = {"type": "reefer"}
DOCKED_21_TO_50 = "+T@P1 20 20, P1>D1 20 21, -T@D1 21 21, +T@D1 50 50, D1>P1 50 51, -T@P1 51 51"


def site(always=None, each=None, missions=(), **rest):
    rules = (SiteRule("r", parse_formula(always), each),) if always else ()
    trailers = [Trailer("T", "P1", None, REEFER), Trailer("U", "D2"), Trailer("V", "I", 0, REEFER)]
    return scenario("I-P1-D1-D2", "y@P1", trailers, missions, step_s=10.0, rules=rules, **rest)


def breaches(case, **details):
    verdict = judge(case, y=DOCKED_21_TO_50, **details)
    assert [x.time_s for x in verdict.faults] == [x.from_s for x in verdict.breaches]
    return [(x.trailer, x.from_s, x.until_s) for x in verdict.breaches]


def test_a_breach_has_its_rule_trailer_and_times():
    verdict = judge(site("!at(it, dock)", REEFER), y=DOCKED_21_TO_50)
    assert verdict.breaches == (Breach("r", "T", 30, 50),)
    assert not verdict.ok
    assert "rules at 30 s: r is breached until 50 s, because of T" in verdict.summary()
    assert "Breaches       1 of r" in verdict.summary()


@pytest.mark.parametrize("status", [Status.FINISHED, Status.OPTIMAL])
def test_everything_stands_still_for_ever(status):
    case = site("F[0,1000] (at(it, dock) | !present(it))", REEFER)
    gate = {"V": Presence(15)}
    assert breaches(case, status=status, gate=gate) == [("V", 20, None), ("T", 60, None)]


def test_a_count_names_those_that_it_counted():
    verdict = judge(site("count({}, dock) <= 1"), y=DOCKED_21_TO_50)
    assert verdict.breaches == (Breach("r", None, 30, 50),)
    assert verdict.faults[0].who == ("T", "U")


def test_rules_are_read_after_a_stay_has_set_its_attributes():
    drying = mission("T", Stop("D1", stay_s=19, sets={"type": "dry"}))
    assert breaches(site("!at(it, dock)", REEFER, [drying])) == [("T", 30, 30)]


def added(at_s, always):
    return {"command": "AddRule", "at_s": at_s, "id": "r", "always": always, "each": REEFER}


def withdrawn(at_s):
    return {"command": "WithdrawRule", "at_s": at_s, "id": "r"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([added(31, "!at(it, dock)")], [(40, 50)]),
        ([added(0, "!at(it, dock)"), withdrawn(45)], [(30, 40)]),
        ([added(0, "G[0,1000] !at(it, dock)"), withdrawn(35)], [(0, 30)]),
        ([added(0, "F[0,100] at(it, dock)"), withdrawn(159)], []),
        ([added(0, "F[0,100] at(it, dock)"), withdrawn(175)], [(60, 70)]),
        ([added(0, "false"), withdrawn(5), added(45, "!at(it, D1)")], [(0, 0), (50, 50)]),
    ],
)
def test_a_live_rule_is_judged_while_it_is_in_force(changes, expected):
    assert breaches(site(), extra={"changes": changes}) == [("T", *each) for each in expected]


def test_a_scenarios_rule_can_be_withdrawn():
    assert breaches(site("!at(it, dock)", REEFER), extra={"changes": [withdrawn(29)]}) == []


@pytest.mark.parametrize("always", ["at(it,", "at(it, nowhere)"])
def test_a_malformed_live_rule_is_refused(always):
    with pytest.raises(InputError, match=r"^changes: the rule 'r'"):
        judge(site(), extra={"changes": [added(0, always)]})


@pytest.mark.parametrize(
    ("spec", "time_s", "who"),
    [
        ("G[0,900] (!at(U, P1) & !at(T, D1))", 30, ("T",)),
        ("F[0,300] at(U, P1)", 300, ("U",)),
        ("F[0,100] r(T, 60, D1)", 100, ("T",)),
        ("G[0,900] (at(T, D1) -> F[0,40] at(U, P1))", 70, ("T", "U")),
        ("G[0,900] count({type: reefer}, dock) <= 0", 30, ("T",)),
        ("at(T, P1) U[0,900] at(U, P1)", 30, ("T", "U")),
        ("F[0,1e9] present(V)", 1e9, ("V",)),
        ("false", 0, ()),
    ],
)
def test_a_spec_breaks_when_nothing_can_save_it(spec, time_s, who):
    [fault] = judge(site(spec=parse_formula(spec)), y=DOCKED_21_TO_50).faults
    assert (fault.rule, fault.time_s, fault.who) == ("spec", time_s, who)


class RandomDay:
    """Three trailers that enter, shuttle, are loaded and leave, and what holds at each tick."""

    STEP_S, SETTLED = 2, 40

    def __init__(self, rng):
        self.stands, self.loaded_s, self.gate, self.drives = {}, {}, {}, {}
        self.trailers, self.missions = [], []
        for name in "ABC":
            here, there = f"P{name}", f"D{name}"
            since_s = enters_s = rng.randint(0, 9)
            stands, self.drives[f"y{name}"] = self.stands.setdefault(name, []), ""
            for _ in range(rng.randint(1, 4)):
                lift_s = since_s + rng.randint(3, 9)
                stands.append((here, since_s, lift_s))
                since_s = lift_s + rng.randint(1, 4)
                self.drives[f"y{name}"] += (
                    f"+{name}@{here} {lift_s} {lift_s}, {here}>{there} {lift_s} {since_s},"
                    f"-{name}@{there} {since_s} {since_s},"
                )
                here, there = there, here
            leaves_s = rng.choice([None, since_s + rng.randint(3, 9)])
            stands.append((here, since_s, leaves_s or inf))
            self.gate[name] = Presence(enters_s, leaves_s)
            self.loaded_s[name] = stands[1][1] + (stay_s := rng.randint(0, 3))
            loading = Stop("dock", stay_s=stay_s, sets={"load": "full"})
            self.missions.append(mission(name, loading, here, leaves=True))
            self.trailers.append(Trailer(name, f"P{name}", 0, {"load": "empty"}))

    def verdict(self, rule):
        trucks = "yA@PA yB@PB yC@PC"
        layout = yard("PA-DA PB-DB PC-DC")
        case = scenario(layout, trucks, self.trailers, self.missions, step_s=2.0, rules=(rule,))
        return judge(case, gate=self.gate, **self.drives)

    def holds(self, formula, time_s, it):
        def window(a, b):
            return [time_s + later for later in range(a, b + 1) if later % self.STEP_S == 0]

        match formula:
            case Constant(value):
                return value
            case At(name, place):
                return any(
                    node[0] == place[0].upper() and from_s <= time_s <= to_s
                    for node, from_s, to_s in self.stands[it if name == "it" else name]
                )
            case Present(name, selector):
                stands = self.stands[name := it if name == "it" else name]
                load = "full" if time_s >= self.loaded_s[name] else "empty"
                return stands[0][1] <= time_s <= stands[-1][2] and selector.matches({"load": load})
            case Count(selector, place, comparison, bound):
                both = At("it", place) & Present("it", selector)
                count = sum(self.holds(both, time_s, name) for name in "ABC")
                return count <= bound if comparison == "<=" else count >= bound
            case Not(part):
                return not self.holds(part, time_s, it)
            case And(parts) | Or(parts):
                join = all if isinstance(formula, And) else any
                return join(self.holds(part, time_s, it) for part in parts)
            case Always(a, b, part) | Eventually(a, b, part):
                join = all if isinstance(formula, Always) else any
                return join(self.holds(part, then_s, it) for then_s in window(a, b))
            case Until(a, b, hold, goal):
                return any(
                    self.holds(goal, then_s, it)
                    and all(self.holds(hold, x, it) for x in range(time_s, then_s, self.STEP_S))
                    for then_s in window(a, b)
                )

    def breaches(self, rule):
        times_s = [tick * self.STEP_S for tick in range(self.SETTLED)]
        for it in [None] if rule.each is None else "ABC":
            false = {
                time_s: (it is None or self.holds(Present(it, rule.each), time_s, it))
                and not self.holds(rule.always, time_s, it)
                for time_s in times_s
            }
            for run in (list(run) for broken, run in groupby(times_s, false.get) if broken):
                yield Breach(rule.id, it, run[0], None if run[-1] == times_s[-1] else run[-1])


def test_breaches_agree_with_reading_every_tick():
    rng, counts = random.Random(11), []
    shared = [At("A", "dock"), Present("B"), Count({"load": "full"}, "dock", "<=", 1)]
    shared += [Count({}, "parking", ">=", 2), Count({"load": "empty"}, "dock", "<=", 0)]
    own = [At("it", "dock"), At("it", "parking"), Present("it"), Present("it", {"load": "full"})]
    for _ in range(300):
        day, each = RandomDay(rng), rng.choice([None, {}, {"load": "empty"}, {"load": "full"}])
        atoms = shared if each is None else shared + own * 2
        rule = SiteRule("r", random_formula(rng, 3, 9, atoms), each)
        verdict = day.verdict(rule)
        assert set(verdict.breaches) == set(day.breaches(rule)), rule
        assert [fault.rule for fault in verdict.faults] == ["rules"] * len(verdict.breaches)
        counts.append(len(verdict.breaches))
    assert counts.count(0) > 30 and sum(counts) > 300
