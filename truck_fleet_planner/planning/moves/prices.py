"""What the move-level MILP trades off, all in seconds of one trailer's wait."""

import numpy as np

from truck_fleet_planner.planning.routing.roads import Floats

LOOKAHEAD_JOBS = 2.0
"""Hauls count from this many typical jobs before they can begin."""
LEFT_OUT_JOBS = 3.0
"""A haul that no tour includes is taken to begin this many typical jobs from now."""
LEAST_JOBS = 1.0
"""And at least this many later than it could."""
EMPTY_SECOND = 1.0
"""A second of empty driving, which later trailers pay for."""
LATE_JOBS = 2.0
"""Being late costs as much as waiting for this many typical jobs."""
LATE_SECOND = 0.5
"""And each further second, this much more."""
RISK_JOBS = 0.5
"""That cost builds up over this long before the deadline, as plans slip."""
FIRM = 50.0
"""How many times worse it is to miss a formula's deadline."""
STEADY_JOBS = 0.04
"""What keeping a truck's task is worth, so that near ties do not turn it round."""
PRIORITY_POWER = 0.5
"""Priority weighs on lateness in full, and on waiting by this power."""
CHARGE_SECOND = ((0.0, 0.1, 0.25, 0.5, 0.85, 1.0), (12.0, 4.0, 2.2, 1.4, 0.7, 0.1))
"""A second of charging, by the share of the usable battery that is left."""
CHARGE_JOBS = (0.4, 1.2, 3.0)
"""The lengths of charge that tours may begin with."""
MUST_CHARGE_SHARE = 0.05
"""With only this share of the battery to spare, a charger is worth any drive."""
KEEP_PLUG_SOC = 0.7
"""A truck with less than this does not give up its charger to one that has less still."""
TOP_UP_BELOW_SOC = 0.85
"""A truck that could work is not sent to a charger with more than this."""


def wait_cost(
    served_s: Floats, weight: Floats, latest_s: Floats, firm: Floats, job_s: float
) -> Floats:
    """Price serving stops at these times. Only differences between times mean anything."""
    over_s = served_s - latest_s
    risk = np.clip(1 + over_s / (RISK_JOBS * job_s), 0, 1) * 0.7 + 0.3 * (over_s > 0)
    lateness = LATE_JOBS * job_s * risk + LATE_SECOND * np.maximum(over_s, 0)
    return weight**PRIORITY_POWER * served_s + weight * lateness * (1 + FIRM * firm)


def charge_worth(from_share: float, to_share: float, seconds: float) -> float:
    """Price charging from one share of the usable battery to another."""
    shares = [from_share + part * (to_share - from_share) for part in (1 / 6, 1 / 2, 5 / 6)]
    return sum(np.interp(shares, *CHARGE_SECOND).tolist()) / 3 * seconds
