"""What a policy can ask one truck to do next."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.plan import Do


class Haul(NamedTuple):
    """Fetch a trailer and drop it at one of the nodes where it is wanted, or out of the way."""

    trailer: str
    origin: str
    target: str
    work_s: float
    """From the start of the hitch to the end of the unhitch, without traffic."""
    hitch_from_s: float
    ready_s: float
    """Dropping it sooner gains nothing."""
    latest_s: float = inf
    weight: float = 1.0
    firm: bool = False
    """Being late is failing."""


class Charge(NamedTuple):
    """Go to a charger and charge."""

    target: str
    for_s: float


class StandBy(NamedTuple):
    """Go where work is expected, and wait."""

    target: str


Task = Haul | Charge | StandBy


class Purpose(NamedTuple):
    """What some planned steps are for, in the terms in which tasks are compared."""

    kind: type[Task]
    target: str
    trailer: str | None = None


def purpose_of_task(task: Task) -> Purpose:
    """Reduce a task to what tells it from another."""
    return Purpose(type(task), task.target, task.trailer if isinstance(task, Haul) else None)


def purpose_of_steps(steps: Sequence[Step]) -> Purpose | None:
    """Tell which task a truck's steps carry out."""
    for step in steps:
        if step.do is Do.UNHITCH:
            return Purpose(Haul, step.target, step.trailer)
        if step.do is Do.CHARGE:
            return Purpose(Charge, step.target)
    return Purpose(StandBy, steps[-1].target) if steps else None
