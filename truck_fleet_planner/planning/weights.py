"""What the rolling planners trade off, as parameters that a site can set."""

from dataclasses import dataclass, field, fields
from math import isfinite
from typing import Any

from truck_fleet_planner.errors import InputError

_HAULS = "typical hauls"
_WAITING = "seconds of waiting"
_SHARE = "share of the battery"


def _weight(default: float, unit: str, reason: str, least: float = 0, most: float = 1e4) -> Any:
    return field(default=default, metadata={"unit": unit, "reason": reason, "range": (least, most)})


@dataclass(frozen=True, kw_only=True)
class RollingWeights:
    """Costs are in seconds of one trailer's wait.

    Times are in typical hauls of the yard at hand, the drive to the trailer included, so that the
    same values suit small and large yards. Each field's metadata has its unit, reason and range.
    """

    empty_second: float = _weight(
        0.2, _WAITING, "The cost of a second of empty driving, which later trailers pay for."
    )
    late_hauls: float = _weight(4.0, _HAULS, "Being late costs as much as waiting this long.")
    late_second: float = _weight(1.0, _WAITING, "What each further second of lateness adds.")
    risk_hauls: float = _weight(
        0.8, _HAULS, "Plans slip, so lateness begins to cost this long before the deadline.", 0.01
    )
    starving_hauls: float = _weight(
        2.0, _HAULS, "A wait this long weighs twice as much, so that no stop starves.", 0.1
    )
    firm: float = _weight(
        50.0, "times", "How much worse it is to miss a formula's deadline than a stop's.", 1
    )
    priority_power: float = _weight(
        0.5, "exponent", "Priority weighs on lateness in full, and on waiting by this power.", 0, 2
    )
    road_truck: float = _weight(
        4.0,
        "times",
        "The priority of a road truck's stops, as its carrier charges for the time.",
        1,
    )
    steady_hauls: float = _weight(
        0.04, _HAULS, "What keeping its task is worth, so that near ties do not turn a truck round."
    )
    lookahead_hauls: float = _weight(
        2.0, _HAULS, "A haul counts from this long before it can begin, so a truck can be there."
    )
    left_out_hauls: float = _weight(
        3.0, _HAULS, "A haul that is in no tour is taken to begin this long from now."
    )
    tour_length: int = _weight(
        4, "hauls", "The most hauls in a tour; longer tours see further and cost more time.", 1, 6
    )
    review_hauls: float = _weight(
        0.15, _HAULS, "How often the plan is made again while trucks are at work.", 0.001, 10
    )
    hauls_per_open_stop: float = _weight(
        12.0, "hauls", "The work that trucks charge for, as the yard is taken to stay as busy."
    )
    idle_charge_second: float = _weight(
        0.3, _WAITING, "The most that a second of charging beyond that work is worth."
    )
    shortest_charge_hauls: float = _weight(
        0.4, _HAULS, "The shortest charge that is worth a trip; longer ones are offered too.", 0.01
    )
    keep_plug_soc: float = _weight(
        0.7, _SHARE, "Below this a truck keeps its plug, since taking turns wastes drives.", 0, 1
    )
    top_up_below_soc: float = _weight(
        0.85, _SHARE, "A truck that could work is not sent to a charger with more.", 0, 1
    )
    waiting_minute: float = _weight(
        1.0, "the tariff's money", "What a minute of waiting is worth against energy.", 1e-6, 1e9
    )
    fill_up_s: float = _weight(
        5400.0, "seconds", "How long before the price rises trucks begin to fill up.", 0, 86400
    )
    anticipation_hauls: float = _weight(
        3.0, _HAULS, "How far ahead tours count on missions that have not come yet.", 0, 20
    )
    staging_hauls: float = _weight(
        16.0, _HAULS, "How long before its time a trailer may be brought to its door or near it."
    )
    memory_hauls: float = _weight(
        8.0, _HAULS, "The past from which the rate of new missions is learnt.", 0.1
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            value, (least, most) = getattr(self, each.name), each.metadata["range"]
            kinds = int if each.type is int else int | float
            is_number = isinstance(value, kinds) and not isinstance(value, bool)
            if not (is_number and isfinite(value) and least <= value <= most):
                noun = "a whole number" if each.type is int else "a number"
                bounds = f"from {least:g} to {most:g} ({each.metadata['unit']})"
                raise InputError(f"weights.{each.name} must be {noun} {bounds}, not {value!r}")
