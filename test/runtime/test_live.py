"""Whole runs over a bad network, with slow solves and restarts of planner and trucks."""

from dataclasses import replace
from itertools import pairwise
from math import inf
from random import Random

import pytest

from benchmarks.disturbances import disturbed
from random_yards import random_scenario
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.check.verdict import Rule
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.storage import persistence
from truck_fleet_planner.dispatch.storage.database import History, Store, open_database
from truck_fleet_planner.dispatch.storage.export import export_runs
from truck_fleet_planner.formats.scenario import parse_scenario, scenario_mapping
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import Breach, SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.protocol.follower import RouteFollower
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.runtime.solver import InlineSolver
from truck_fleet_planner.sim.script import Script
from truck_fleet_planner.sim.truck import SimulatedTruck

TICK_S = 0.5
SETTINGS = Settings(look_ahead_s=1.5, promise_s=1.5, silence_s=4)


class SlowSolver(InlineSolver):
    """Keeps each result back for up to three seconds of yard time."""

    instant = False

    def __init__(self, yard):
        super().__init__(RollingPlanner(yard.scenario, RollingOptions(policy="nearest")).replan)
        self.yard, self.ready_s = yard, 0.0

    def submit(self, snapshot):
        super().submit(snapshot)
        self.ready_s = self.yard.now_s + self.yard.random.uniform(0, 3)

    def collect(self):
        return super().collect() if self.ready_s <= self.yard.now_s else None


class LiveYard:
    """A third of all messages are lost, and the rest come late and out of order."""

    def __init__(self, scenario, seed, path):
        self.scenario, self.path, self.random = scenario, path, Random(seed)
        self.script = Script(scenario)
        self.trucks = {
            t.id: SimulatedTruck(scenario, t.id, delay=1, seed=seed) for t in scenario.trucks
        }
        self.now_s, self.post, self.restarts = 0.0, [], 0
        self.start_planner()

    def start_planner(self):
        store = Store(self.path)
        store._database.execute("PRAGMA synchronous = OFF")
        self.service = YardService(
            self.scenario, SlowSolver(self), SETTINGS, store, on_error=pytest.fail
        )

    @property
    def settled(self):
        return not self.service.has_work and self.service.publish(self.now_s).settled

    def run(self, limit_s=3000):
        while self.now_s < limit_s and (self.script.next_s < 1e9 or not self.settled):
            self.tick()
            self.now_s += TICK_S

    def tick(self):
        now_s = self.now_s
        for command in self.script.due(now_s):
            self.service.command(command, now_s)
        if self.random.random() < 0.01:
            self.service.close()
            self.start_planner()
        for name, truck in self.trucks.items():
            truck.advance(now_s)
            self.maybe_restart(truck)
            self.send(self.hear, name, truck.status(now_s), truck.soc(now_s))
        due = [letter for letter in self.post if letter[0] <= now_s]
        self.post = [letter for letter in self.post if letter[0] > now_s]
        for _, deliver, content in due:
            deliver(*content)
        self.service.tick(now_s)
        for name, truck in self.trucks.items():
            if route := self.service.route(name):
                self.send(lambda to, route: to.accept(route, self.now_s), truck, route)

    def maybe_restart(self, truck):
        old = truck.follower
        if not old.active and not old.fault and self.random.random() < 0.005:
            self.restarts += 1
            truck.follower = RouteFollower(f"boot {self.restarts}", old.node, old.trailer)

    def send(self, deliver, *content):
        if self.random.random() > 1 / 3:
            self.post.append((self.now_s + self.random.choice([0, 0, 0.5, 2]), deliver, content))

    def hear(self, name, status, soc):
        self.service.hear_status(name, status, self.now_s)
        self.service.hear_battery(name, soc, status.stamp_s, self.now_s)


@pytest.fixture(autouse=True)
def frequent_checkpoints(monkeypatch):
    monkeypatch.setattr(persistence, "_CHECKPOINT_S", 25.0)


def assert_every_range_is_legal(yard, breaches=()):
    """Cut the run at random times. The parts make up the whole, and find no fault of their own."""
    cuts = [0.0, *sorted(yard.random.uniform(0, yard.now_s) for _ in range(8)), inf]
    with History(open_database(yard.path, read_only=True)) as history:
        [whole] = export_runs(history)
        parts = [run for ends in pairwise(cuts) for run in export_runs(history, *ends)]
    for name, actions in whole.record.trucks.items():
        assert tuple(x for part in parts for x in part.record.trucks[name]) == actions
    for scenario, record in parts:
        verdict = check(parse_scenario(scenario_mapping(scenario)), record)
        assert {fault.rule for fault in verdict.faults} <= {Rule.RULES}, verdict.summary()
        for rule, trailer, from_s, until_s in verdict.breaches:
            real = [x for x in breaches if (x.rule, x.trailer) == (rule, trailer)]
            assert any(x.from_s <= from_s and until_s <= (x.until_s or inf) for x in real)


@pytest.mark.parametrize("seed", range(12))
def test_nothing_is_lost_and_no_rule_is_broken(seed, tmp_path):
    yard = LiveYard(disturbed(random_scenario(seed), seed, 90, 4), seed, tmp_path / "state.db")
    yard.run()
    verdict = check(yard.service.as_run(), yard.service.record(yard.now_s))
    assert verdict.passed, f"{verdict.summary()}\n{yard.service.stall(yard.now_s)}"
    assert yard.settled
    assert_every_range_is_legal(yard)


def with_rules_and_a_call(seed):
    """All trailers are reefers but one, which a call takes. The first rule cannot be kept."""
    given = random_scenario(seed)
    trailers = [replace(each, attributes={"type": "reefer"}) for each in given.trailers]
    trailers.append(Trailer("V", "I", 20.0, {"type": "dry"}))
    stops = Stop("dock", stay_s=5, sets={"load": "full"}), Stop("departure")
    rules = (
        SiteRule("busy", parse_formula("at(it, arrival) -> F[0,2] !at(it, arrival)"), {}),
        SiteRule("one", parse_formula("count({type: dry}, dock) <= 1")),
    )
    missions = (*given.missions, Mission("call", {"type": "dry"}, stops, 10.0, leaves=True))
    return replace(given, trailers=tuple(trailers), missions=missions, rules=rules)


@pytest.mark.parametrize("seed", range(4))
def test_a_call_is_served_and_the_breaches_are_those_that_the_checker_finds(seed, tmp_path):
    yard = LiveYard(with_rules_and_a_call(seed), seed, tmp_path / "state.db")
    yard.run()
    record = yard.service.record(yard.now_s)
    verdict = check(yard.service.as_run(), record)
    assert record.status == "finished", yard.service.stall(yard.now_s)
    assert record.extra["chosen"]["call"]["trailer"] == "V"
    assert {fault.rule for fault in verdict.faults} == {Rule.RULES}, verdict.summary()
    noted = {Breach(**{"trailer": None, "until_s": None} | x) for x in record.extra["breaches"]}
    assert noted == set(verdict.breaches)
    assert_every_range_is_legal(yard, verdict.breaches)
