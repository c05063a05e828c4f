"""What the move-level MILP trades off, all in seconds of one trailer's wait."""

import numpy as np

from truck_fleet_planner.core.roads import Floats

LOOKAHEAD_JOBS = 2.0
"""Hauls count from this many typical jobs before they can begin."""
LEFT_OUT_JOBS = 3.0
"""A haul that no tour includes is taken to begin this many typical jobs from now."""
LEAST_JOBS = 1.0
"""And at least this many later than it could."""
EMPTY_SECOND = 0.5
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
CHARGE_SECOND = ((0.0, 0.1, 0.25, 0.5, 0.85, 1.0), (12.0, 3.8, 1.9, 1.15, 0.6, 0.1))
"""A second of charging, by how much of the energy for the foreseen work a truck has."""
JOBS_PER_OPEN_STOP = 12.0
"""The work that is foreseen, as the yard is taken to stay as busy as it is."""
IDLE_CHARGE_SECOND = 0.6
"""The most that it is worth to charge beyond that."""
CHARGE_JOBS = (0.4, 1.2, 3.0)
"""The lengths of charge that tours may begin with."""
KEEP_PLUG_SOC = 0.7
"""A truck with less than this does not give up its charger to one that has less still."""
TOP_UP_BELOW_SOC = 0.85
"""A truck that could work is not sent to a charger with more than this."""
BUSY_GATE_TRAILERS = 0.2
"""A truck may wait at a gate where more than this many trailers come in during a job."""
STAND_BY_JOBS = (0.5, 1.5)
"""The lengths of such waits that tours may begin with."""
STAND_BY_SAVES_JOBS = 0.5
"""What a trailer gains from a truck that is already there."""


def wait_cost(
    served_s: Floats, weight: Floats, latest_s: Floats, firm: Floats, typical_haul_s: float
) -> Floats:
    """Price serving stops at these times. Only differences between times mean anything."""
    over_s = served_s - latest_s
    risk = np.clip(1 + over_s / (RISK_JOBS * typical_haul_s), 0, 1) * 0.7 + 0.3 * (over_s > 0)
    lateness = LATE_JOBS * typical_haul_s * risk + LATE_SECOND * np.maximum(over_s, 0)
    return weight**PRIORITY_POWER * served_s + weight * lateness * (1 + FIRM * firm)


def charge_second(spare_kwh: float, foreseen_kwh: float, usable_kwh: float) -> float:
    """Price a second of charging for a truck that has so much above its reserve."""
    shares = spare_kwh / max(foreseen_kwh, 1e-9), spare_kwh / max(usable_kwh, 1e-9)
    for_work, for_later = np.interp(shares, *CHARGE_SECOND).tolist()
    return float(max(for_work if foreseen_kwh else 0.0, min(for_later, IDLE_CHARGE_SECOND)))
