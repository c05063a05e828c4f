"""Runs a yard whose drivers see only their jobs and answer only by phone, as live ones do."""

import sys
from math import inf
from random import Random

from truck_fleet_planner.dispatch.commands import JobEvent, ReportJob, SetDuty
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.model import events
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.runtime.solver import InlineSolver
from truck_fleet_planner.sim.script import Script
from truck_fleet_planner.sim.truck import SimulatedTruck

_GLANCE_S = 2.0


class PhoneYard:
    """Robots are simulated. A driver takes a time of their own, and may be well ahead or behind."""

    def __init__(self, scenario, options=None, seed=0, state=None, sign_on=True, **settings):
        self.scenario, self._options, self._state = scenario, options, state
        self._settings = Settings(**{"silence_s": inf, "queue_limit": sys.maxsize} | settings)
        self._random, self._script, self.now_s = Random(seed), Script(scenario), 0.0
        robots = (truck.id for truck in scenario.trucks if not truck.is_human)
        self.robots = {name: SimulatedTruck(scenario, name, seed=seed) for name in robots}
        self._mishaps = [
            x for x in scenario.events if isinstance(x, events.Decline | events.Misplace)
        ]
        self._taps = {}
        self.flaws = []
        self.service = None
        self.restart()
        for truck in scenario.trucks:
            if truck.is_human and sign_on:
                self.send(SetDuty(truck.id, True))

    def restart(self):
        if self.service:
            self.service.close()
        solver = InlineSolver(RollingPlanner(self.scenario, self._options).replan, self._options)
        store = Store(str(self._state)) if self._state else None
        self.service = YardService(self.scenario, solver, self._settings, store)
        for name in self.robots:
            self._report(name)

    def send(self, command):
        return self.service.command(command, self.now_s)

    def truck(self, name):
        view = self.service.yard_view()
        return next(each for each in (*view.trucks, *view.road_trucks) if each.id == name)

    def tap(self, name, event, **details):
        reply = self.send(ReportJob(name, self.truck(name).driver.job.number, event, **details))
        self.wait(0)
        return reply

    def wait(self, seconds):
        """Let robots and stand-ins go on, while no driver says anything."""
        until_s = self.now_s + seconds
        while True:
            for name, robot in self.robots.items():
                if robot.advance(self.now_s):
                    self.service.hear_battery(name, robot.soc(self.now_s), self.now_s, self.now_s)
                    self._report(name)
            for command in self._script.due(self.now_s):
                self.send(command)
            for name, route in self.service.tick(self.now_s).items():
                if name in self.robots and self.robots[name].accept(route, self.now_s):
                    self._report(name)
            wakes_s = [self.service.wake_s, self._script.next_s]
            next_s = min(wakes_s + [robot.wake_s for robot in self.robots.values()])
            if next_s > self.now_s >= until_s:
                return
            self.now_s = max(self.now_s, min(next_s, until_s))

    def run(self, most_s=6000.0, restarts=0):
        """Have the drivers work until all is done. Return the scenario as run, and its record."""
        restarts_s = sorted(self._random.uniform(0, 150) for _ in range(restarts))
        self.wait(0)
        while self.service.has_work or self.now_s < self._script.work_until_s or self._taps:
            if self.now_s > most_s:
                self.flaws.append(f"unfinished: {self.service.stall(self.now_s)}")
                break
            if restarts_s and restarts_s[0] <= self.now_s:
                restarts_s.pop(0)
                self.restart()
            self._glance()
            self.wait(_GLANCE_S)
        return self.service.as_run(), self.service.record(self.now_s)

    def _report(self, name):
        self.service.hear_status(name, self.robots[name].status(self.now_s), self.now_s)

    def _glance(self):
        view = self.service.yard_view()
        trucks = (*view.trucks, *view.road_trucks)
        given = [x.driver.job.trailer for x in trucks if x.driver and x.driver.job]
        given += [x.trailer for x in trucks if not x.driver]
        if len(set(given) - {None}) < len(given) - given.count(None):
            self.flaws.append(f"at {self.now_s:.0f} s a trailer is given twice: {given}")
        self._taps = {x.id: self._taps[x.id] for x in trucks if x.id in self._taps}
        for truck in trucks:
            if truck.driver and not self._is_silent(truck.id):
                self._work(truck, view)

    def _is_silent(self, name):
        silences = (x for x in self.scenario.events if isinstance(x, events.Silent))
        return any(x.truck == name and x.at_s <= self.now_s < events.over_s(x) for x in silences)

    def _work(self, truck, view):
        job = truck.driver.job
        if truck.id in self._taps:
            due_s, report = self._taps[truck.id]
            if due_s <= self.now_s:
                del self._taps[truck.id]
                self.send(report)
        elif job and job.awaits and not job.wait:
            takes_s = self._random.uniform(0.3, 2.0) * (len(job.way) + 4)
            self._taps[truck.id] = self.now_s + takes_s, self._next_report(truck.id, job, view)
        elif truck.driver.absent and not job:
            self.send(SetDuty(truck.id, True))

    def _next_report(self, name, job, view):
        kind = {JobEvent.HITCHED: events.Decline, JobEvent.DROPPED: events.Misplace}.get(job.awaits)
        due = (x for x in self._mishaps if type(x) is kind and x.truck == name)
        if mishap := next((x for x in due if x.at_s <= self.now_s), None):
            self._mishaps.remove(mishap)
            taken = {each.node for each in (*view.trailers, *view.trucks)}
            if kind is events.Decline:
                return ReportJob(
                    name, job.number, JobEvent.DECLINED, reason="landing legs are bent"
                )
            if free := sorted(self.scenario.yard.places["parking"] - taken):
                return ReportJob(name, job.number, JobEvent.DROPPED, self._random.choice(free))
        return ReportJob(
            name, job.number, job.awaits, job.target if job.awaits == "dropped" else None
        )
