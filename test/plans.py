"""Plans written in a line, and their verdicts."""

from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.plan import Action, Do, Plan, Status


def actions(text):
    """Read "a>b 0 1, +T@b 1 2, -T@b 2 3, ~C 3 9": a drive, a hitch, an unhitch and a charge."""
    found = []
    for what, start, end in (each.split() for each in text.split(",") if each):
        if what[0] in "+-":
            trailer, node = what[1:].split("@")
            do = Do.HITCH if what[0] == "+" else Do.UNHITCH
            found.append(Action(do, node, node, float(start), float(end), trailer))
        else:
            do, ends = (
                (Do.CHARGE, [what[1:]] * 2) if what[0] == "~" else (Do.DRIVE, what.split(">"))
            )
            found.append(Action(do, *ends, float(start), float(end)))
    return tuple(found)


def judge(case, status=Status.FINISHED, gate=None, extra=None, **trucks):
    lists = {name: actions(text) for name, text in trucks.items()}
    return check(case, Plan(status, lists, gate or {}, extra=extra or {}))
