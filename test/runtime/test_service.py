"""The run loop: commands from other threads, views, a full disk and a solver that fails."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from io import BytesIO
from math import inf
from signal import SIGSTOP
from threading import Event

import pytest

from truck_fleet_planner.dispatch.commands import SetPause, SubmitMission
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.views import Level
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.planning.rolling import RollingPlanner
from truck_fleet_planner.runtime.service import COMMANDS_AT_ONCE, YardService
from truck_fleet_planner.runtime.solver import InlineSolver
from truck_fleet_planner.runtime.worker import SolverWorker
from truck_fleet_planner.sim.truck import SimulatedTruck
from yards import mission, scenario

YARD = scenario("P-a-D a-P2", "y1@P2", "T@P")
NEAREST = RollingOptions(policy="nearest")


def start(solver=None, **rest):
    service = YardService(
        YARD, solver or InlineSolver(RollingPlanner(YARD, NEAREST).replan), **rest
    )
    service.hear_status("y1", SimulatedTruck(YARD, "y1").status(0), 0)
    return service


def haul(name="m"):
    return SubmitMission(mission("T", "D", name=name))


def health(service, name, now_s=0):
    return next((each for each in service.publish(now_s).diagnostics if each.name == name), None)


def test_commands_from_many_threads_are_each_answered_and_stored(tmp_path):
    woken, names = Event(), [f"m{n}" for n in range(100)]
    service = start(store=Store(tmp_path / "state.db"), wake=woken.set)
    with ThreadPoolExecutor(8) as callers, closing(service):
        replies = callers.map(lambda name: service.submit(haul(name)).result(30), names)
        while len(service.publish(0).missions) < len(names):
            assert woken.wait(30)
            woken.clear()
            service.tick(0)
        assert all(reply.accepted for reply in replies)
    with closing(start(store=Store(tmp_path / "state.db"))) as again:
        assert {each.id for each in again.publish(0).missions} == set(names)


def test_a_flood_of_commands_is_taken_in_order_and_does_not_hold_routes_back():
    wakes = []
    service = start(wake=lambda: wakes.append(True))
    replies = [service.submit(haul(f"m{n}")) for n in range(COMMANDS_AT_ONCE + 1)]
    wakes.clear()
    assert service.tick(0)["y1"].released
    assert [reply.done() for reply in replies] == [True] * COMMANDS_AT_ONCE + [False]
    assert wakes
    assert service.wake_s == -inf


def test_a_queued_command_may_be_refused_or_withdrawn():
    service = start()
    withdrawn = service.submit(SetPause(True))
    refused = service.submit(SubmitMission(mission("T", "nowhere")))
    assert withdrawn.cancel()
    service.tick(0)
    assert "nowhere" in refused.result(0).reason
    assert not service.yard_view().paused


def test_no_caller_waits_for_a_closed_service():
    service = start()
    before = service.submit(haul())
    service.close()
    for reply in (before, service.submit(haul())):
        assert not reply.result(0).accepted
        assert "stopped" in reply.result(0).reason


def test_views_are_numbered_made_only_on_request_and_never_change():
    service = start()
    service.tick(0)
    assert service.latest is None
    first = service.publish(0)
    service.command(haul(), 1)
    service.tick(1)
    assert service.latest is first
    second = service.publish(2)
    assert (first.number, first.now_s, first.settled, first.missions) == (1, 0, True, ())
    assert (second.number, second.now_s, second.settled) == (2, 2, False)
    assert [each.id for each in service.latest.missions] == ["m"]
    with pytest.raises(TypeError):
        first.diagnostics[0].values["open missions"] = "9"


def test_a_full_disk_refuses_commands_and_holds_routes_until_there_is_room(tmp_path):
    store, errors = Store(tmp_path / "state.db"), []
    with closing(start(store=store, on_error=errors.append)) as service:
        assert service.command(haul(), 0).accepted
        store._database.execute("PRAGMA query_only = ON")
        reply = service.submit(haul("other"))
        assert service.tick(0) == service.tick(1) == {}
        assert "cannot be written" in reply.result(0).reason
        assert errors == [health(service, "storage", 1).message]
        store._database.execute("PRAGMA query_only = OFF")
        assert service.tick(2)["y1"].released
        assert health(service, "storage", 2) is None


def test_a_state_that_does_not_fit_is_given_up(tmp_path):
    with closing(start(store=Store(tmp_path / "state.db"))) as service:
        service.tick(0)
    other = scenario("b-c", "y1@b")
    with pytest.raises(InputError, match=r"y1 is at \w+, which would be gone"):
        YardService(other, InlineSolver(None), store=Store(tmp_path / "state.db"))
    Store(tmp_path / "state.db").close()


def test_a_failed_replan_is_reported_and_tried_again():
    planner, crashes, errors = RollingPlanner(YARD, NEAREST), [MemoryError("no room")], []

    def flaky(snapshot):
        if crashes:
            raise crashes.pop()
        return planner.replan(snapshot)

    service = start(InlineSolver(flaky), on_error=errors.append)
    service.command(haul(), 0)
    assert not service.tick(0)["y1"].released
    assert errors == ["MemoryError: no room; the trucks keep their last plan"]
    assert health(service, "planning").level is Level.ERROR
    assert service.tick(service.wake_s)["y1"].released
    assert health(service, "planning").level is Level.OK


def test_a_yard_can_be_read_while_another_thread_sends_it_to_the_worker():
    yard, sent = replace(YARD.yard), BytesIO()

    class Interrupted(pickle.Pickler):
        def reducer_override(self, part):
            if part is yard.nodes[0]:
                assert yard.dead_ends == {"P", "D", "P2"}
            return NotImplemented

    Interrupted(sent).dump(yard)
    assert pickle.loads(sent.getvalue()).dead_ends == yard.dead_ends


def test_a_worker_that_overruns_is_replaced():
    woken, errors = Event(), []
    worker = SolverWorker(YARD, NEAREST, 0.0, woken.set)

    def tick_until(done, now_s):
        while service.tick(now_s) is not None and not done():
            assert woken.wait(120)
            woken.clear()

    with closing(start(worker, on_error=errors.append)) as service:
        assert service.solver_view() == ("loading", None, 0)
        assert woken.wait(120)
        worker._process.send_signal(SIGSTOP)
        service.command(haul(), 0)
        tick_until(lambda: errors, 0)
        assert "gave no answer" in errors[0]
        worker._deadline_s = 60
        tick_until(lambda: service.route("y1").released, 5)
        assert service.publish(5).solver.restarts == 1
