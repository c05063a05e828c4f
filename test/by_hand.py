"""A coordinator whose plans, trucks and clock are all worked by the test."""

from math import inf

from truck_fleet_planner.core.snapshot import Schedule, Step
from truck_fleet_planner.dispatch.commands import SubmitMission
from truck_fleet_planner.dispatch.coordinator import Coordinator
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.follower import RouteFollower


def steps(*lines):
    """Read lines such as "y1 a b +T c -T": drive to a node, hitch T, unhitch T, `~` charge.

    A line starts with the truck and where it is; "a/T" is there with T hitched.
    """
    for line in lines:
        truck, start, *words = line.split()
        node, _, trailer = start.partition("/")
        for word in words:
            if word[0] in "+-":
                do = Do.HITCH if word[0] == "+" else Do.UNHITCH
                yield Step(truck, do, node, node, word[1:], 0, 1)
                trailer = word[1:] if do is Do.HITCH else None
            elif word == "~":
                yield Step(truck, Do.CHARGE, node, node, None, 0, 60)
            else:
                yield Step(truck, Do.DRIVE, node, word, trailer or None, 0, 1)
                node = word


def schedule(*lines, purpose=None):
    return Schedule(tuple(x._replace(purpose=purpose) for x in steps(*lines)), inf, "by hand")


class Rig:
    def __init__(self, scenario, store=None, join=True, **settings):
        self.scenario = scenario
        self.settings = Settings(**{"look_ahead_s": 0, "promise_s": 0, "silence_s": inf} | settings)
        self.coordinator = Coordinator(scenario, self.settings, store)
        self.trucks = {truck.id: RouteFollower("first", truck.at) for truck in scenario.trucks}
        self.now_s = 0.0
        for name in self.trucks if join else ():
            self.report(name)
        for mission in scenario.missions:
            assert self.command(SubmitMission(mission)).accepted

    def restart(self, store):
        self.coordinator = Coordinator(self.scenario, self.settings, store)

    def deliver(self):
        for name, route in self.coordinator.advance(self.now_s).items():
            self.trucks[name].accept(route)

    def wait(self, seconds):
        self.now_s += seconds
        self.deliver()

    def report(self, name):
        self.coordinator.hear_status(name, self.trucks[name].status(self.now_s), self.now_s)
        self.deliver()

    def command(self, command):
        reply = self.coordinator.command(command, self.now_s)
        self.deliver()
        return reply

    def plan(self, *lines, purpose=None):
        snapshot = self.coordinator.take_snapshot(self.now_s)
        self.adopt(*lines, purpose=purpose)
        return snapshot

    def adopt(self, *lines, purpose=None):
        self.coordinator.adopt(schedule(*lines, purpose=purpose), self.now_s, 0.0)
        self.deliver()

    def peek(self):
        """Return a snapshot and leave the plan as it is."""
        snapshot = self.coordinator.take_snapshot(self.now_s)
        self.coordinator.adopt(Schedule(snapshot.planned, inf, "by hand"), self.now_s, 0.0)
        self.deliver()
        return snapshot

    def begin(self, name):
        assert self.trucks[name].begin(self.now_s), f"nothing is released to {name}"
        self.report(name)

    def finish(self, name, failure=""):
        self.now_s += self.trucks[name].active.duration_s
        self.trucks[name].finish(self.now_s, failure)
        self.report(name)

    def run(self, name, count=1):
        for _ in range(count):
            self.begin(name)
            self.finish(name)

    def cleared(self, name):
        """List what a truck may begin: the node of each drive, or else the kind of action."""
        ahead = self.trucks[name].cleared()
        return [each.target if each.do is Do.DRIVE else each.do.value for each in ahead]

    def mission(self, name):
        return self.coordinator.mission(name, self.now_s)

    def health(self, name):
        return next(each for each in self.coordinator.diagnostics(self.now_s) if each.name == name)

    def record(self):
        return self.coordinator.record(self.now_s)
