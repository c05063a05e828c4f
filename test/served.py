"""A real run loop with simulated trucks behind a real HTTP server. Time moves when a test says."""

import json
import socket
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from queue import Empty, SimpleQueue
from threading import Event, Thread

import httpx

from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.storage.tokens import Role, Tokens
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.fleet import Driver, Trailer
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.runtime.solver import InlineSolver
from truck_fleet_planner.sim.truck import SimulatedTruck
from truck_fleet_planner.web.server import WebServer
from truck_fleet_planner.web.settings import HttpSettings, Limits
from yards import scenario

NEAREST = RollingOptions(policy="nearest")
YARD = scenario(
    "I-a-b-c-O a-P1 a-D1 b-P2 b-D2 c-P3 c-C",
    "y1@C",
    [Trailer("T1", "P1", attributes={"load": "full"}), Trailer("T2", "P2")],
    start=datetime(2026, 3, 2, 6, tzinfo=UTC),
)
MIXED = replace(
    YARD, trucks=(replace(YARD.trucks[0], driver=Driver.HUMAN, breaks=(Break(7200, 9000),)),)
)


class Served(ExitStack):
    """Call it like `served("POST /missions", body, role="system")`."""

    def __init__(self, state, yard=YARD, http=None, queue_limit=2000, **limits):
        super().__init__()
        self.state, self.now_s, self.tokens = str(state), 0.0, {}
        self.running, self._woken, self._jobs = Event(), Event(), SimpleQueue()
        self.running.set()
        with Tokens(state) as tokens:
            for role in Role:
                if any(each.name == role for each in tokens.holders()):
                    tokens.revoke(role.value)
                self.tokens[role] = tokens.add(role.value, role, "y1" if role == "driver" else None)
        solver = InlineSolver(RollingPlanner(yard, NEAREST).replan, NEAREST)
        settings = Settings(silence_s=1e9, queue_limit=queue_limit)
        self.service = YardService(yard, solver, settings, Store(state), wake=self._woken.set)
        with ExitStack() as owned:
            owned.enter_context(closing(self.service))
            robots = (each.id for each in yard.trucks if not each.is_human)
            self.trucks = {name: SimulatedTruck(yard, name) for name in robots}
            for name, truck in self.trucks.items():
                self.service.hear_status(name, truck.status(0), 0)
            self._loop = Thread(target=self._run)
            self._loop.start()
            owned.callback(self._stop)
            http = replace(http or HttpSettings(), limits=Limits(**limits))
            self.server = WebServer(self.service, self.state, http, lambda: 0.0)
            owned.callback(self.server.close)
            self.url = self.server.url
            self.http = owned.enter_context(
                httpx.Client(base_url=self.url, trust_env=False, timeout=60)
            )
            self.push(owned.pop_all())

    def __call__(self, route, body=None, role="operator", headers=None, **query):
        method, path = route.split(" ", 1)
        headers = self.headers(role) | (headers or {})
        url = path if path.startswith("/api/") else f"/api/v1{path}"
        content = None if body is None else json.dumps(body)
        return self.http.request(
            method, url, content=content, headers=headers, params=query or None
        )

    def headers(self, role="operator"):
        return {"Authorization": f"Bearer {self.tokens[role]}"} if role else {}

    def items(self, name, **query):
        return {each["id"]: each for each in self(f"GET /{name}", **query).json()["items"]}

    def events(self, after=None, role="viewer", **query):
        """Open a stream, and return an iterator of each event's number, name and data."""
        headers = self.headers(role) | ({} if after is None else {"Last-Event-ID": str(after)})
        stream = self.http.stream("GET", "/api/v1/events", headers=headers, params=query)
        return _parsed(self.enter_context(stream).raise_for_status().iter_lines())

    def pass_time(self, seconds):
        """Let the yard run, and show the result at once."""
        self._jobs.put((seconds, done := Future()))
        self._woken.set()
        done.result(60)

    def _run(self):
        while self.running.wait():
            self._woken.wait(0.05)
            self._woken.clear()
            self._tick()
            try:
                seconds, done = self._jobs.get_nowait()
            except Empty:
                continue
            if done is None:
                return
            for _ in range(seconds):
                self.now_s += 1
                self._tick()
            done.set_result(self.service.publish(self.now_s))

    def _tick(self):
        for name, truck in self.trucks.items():
            if truck.advance(self.now_s):
                self.service.hear_status(name, truck.status(self.now_s), self.now_s)
        for name, route in self.service.tick(self.now_s).items():
            if name in self.trucks and self.trucks[name].accept(route, self.now_s):
                self.service.hear_status(name, self.trucks[name].status(self.now_s), self.now_s)
        self.service.answer_questions(self.now_s)

    def _stop(self):
        self._jobs.put((0, None))
        self.running.set()
        self._loop.join()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def haul(name="m1", trailer="T1", to="D1", **stop):
    return {"id": name, "trailer": trailer, "stops": [{"to": to, **stop}]}


def _parsed(lines):
    fields = {}
    for line in lines:
        if line.startswith(":"):
            yield None, "heartbeat", None
        elif line:
            fields.update([line.split(": ", 1)])
        else:
            if "data" in fields:
                number = int(fields["id"]) if "id" in fields else None
                yield number, fields["event"], json.loads(fields["data"])
            fields = {}
