"""What the checker finds: broken rules, the fate of each stop, and figures."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from statistics import fmean

from truck_fleet_planner.check.figures import Figures
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.model.rules import Breach
from truck_fleet_planner.mtl.signals import Stand
from truck_fleet_planner.mtl.syntax import TOLERANCE_S

__all__ = ["Fault", "Rule", "SessionResult", "Stand", "StopResult", "TruckResult", "Verdict"]

RUNS = (Status.FINISHED, Status.UNFINISHED)
_LINES_SHOWN = 20
_SHORT_SESSION_S = 120.0


class Rule(StrEnum):
    """The seven rules of the yard, then the other things that a plan can get wrong."""

    DRIVING = "driving"
    ROOM = "room"
    LANES = "lanes"
    TRAILERS = "trailers"
    DOCKING = "docking"
    BATTERY = "battery"
    GATE = "gate"
    FORM = "form"
    EVENTS = "events"
    SPEC = "spec"
    RULES = "rules"
    CHOICE = "choice"
    POWER = "power"
    DUTY = "duty"
    RESERVED = "reserved"


def seconds(time_s: float) -> str:
    """Write a time as finely as it is compared."""
    return f"{time_s:.6f}".rstrip("0").rstrip(".") + " s"


@dataclass(frozen=True)
class Fault:
    """One thing that a plan gets wrong."""

    rule: Rule
    who: tuple[str, ...]
    """The trucks and trailers involved."""
    where: tuple[str, ...]
    """A node, the two ends of a lane, or nothing."""
    time_s: float
    message: str

    def __str__(self) -> str:
        place = f", {' -> '.join(self.where)}" if self.where else ""
        return f"{self.rule} at {seconds(self.time_s)}{place}: {self.message}"


@dataclass(frozen=True)
class StopResult:
    """What became of one stop. A time that never came is None."""

    mission: str
    index: int
    """Its position in the mission, from 0."""
    trailer: str
    """The one named or chosen. It is empty if the mission has a selector and took none."""
    place: str
    priority: float
    latest_s: float | None
    ready_s: float | None = None
    served_s: float | None = None
    ends_s: float | None = None
    """When the stay was over."""
    node: str | None = None
    visit: int = 0
    """How often the trailer had returned when it was served."""

    @property
    def served(self) -> bool:
        """Whether the trailer made its stay, late or not."""
        return self.served_s is not None

    @property
    def wait_s(self) -> float | None:
        """Served minus ready."""
        if self.served_s is None or self.ready_s is None:
            return None
        return self.served_s - self.ready_s

    @property
    def on_time(self) -> bool:
        """Whether it was served by its deadline, if it has one."""
        if self.served_s is None:
            return False
        return self.latest_s is None or self.served_s <= self.latest_s + TOLERANCE_S

    @property
    def late(self) -> bool:
        """Whether it was served, but after its deadline."""
        return self.served and not self.on_time


@dataclass(frozen=True)
class TruckResult:
    """One truck's figures."""

    empty_m: float
    loaded_m: float
    battery: tuple[tuple[float, float], ...]
    """(time_s, state of charge from 0 to 1) at the corners of its piecewise linear curve."""

    @property
    def lowest_soc(self) -> float:
        """The lowest state of charge."""
        return min(soc for _, soc in self.battery)


@dataclass(frozen=True)
class SessionResult:
    """One charging session's figures."""

    truck: str
    node: str
    start_s: float
    end_s: float
    kwh: float
    """The energy that entered the battery."""
    peak_kw: float
    cost: float

    @property
    def short(self) -> bool:
        """Whether it lasted under two minutes, plugging in included."""
        return self.end_s - self.start_s < _SHORT_SESSION_S - TOLERANCE_S


@dataclass(frozen=True)
class Verdict:
    """The judgement of a plan or of the record of a run."""

    status: Status
    end_s: float
    faults: tuple[Fault, ...]
    """In order of time."""
    stops: tuple[StopResult, ...]
    """The stops of every mission that was not cancelled, in file order."""
    cancelled: tuple[str, ...]
    trucks: Mapping[str, TruckResult]
    stands: Mapping[str, tuple[Stand, ...]]
    """Where and when each trailer stood."""
    spec_fraction: float | None = None
    """The share of the scenario's `spec` that is satisfied, if it has one."""
    breaches: tuple[Breach, ...] = ()
    """When the standing rules did not hold, in order of time, like the faults that they are."""
    attributes: Mapping[str, tuple[tuple[float, Attributes], ...]] = field(default_factory=dict)
    """For each trailer that ever has attributes, what they are from each time on."""
    sessions: tuple[SessionResult, ...] = ()
    """The charging sessions, in order of their starts."""
    peak_kw: float = 0.0
    """The most that the chargers drew together."""
    priced: bool = False
    """Whether the scenario has a tariff."""
    shows_charging: bool = False
    """Whether reports show the figures of charging: the scenario has any of the keys for it."""
    is_excerpt: bool = False
    """Whether the record is a part of a longer run, so that work may be open at its end."""
    cancelled_stops: tuple[StopResult, ...] = ()
    """What had become of the stops of cancelled missions, which count for nothing."""
    measure: Callable[["Verdict"], Figures] | None = field(default=None, repr=False, compare=False)
    by_milestones: tuple[str, ...] = ()
    """The people of a live record, whose lanes, speed and batteries are not judged."""

    @cached_property
    def figures(self) -> Figures:
        """The manager's figures, which are worked out only when asked for."""
        return self.measure(self) if self.measure else Figures()

    @property
    def ok(self) -> bool:
        """Whether no rule is broken. Stops may still be unserved."""
        return not self.faults

    @property
    def passed(self) -> bool:
        """Whether it is legal, and is a plan that was found or a run that served every stop."""
        if self.status in RUNS:
            return self.ok and (self.is_excerpt or self.served_stops == len(self.stops))
        return self.ok and self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    def caveat(self) -> str:
        """What was not judged, in a line, or nothing."""
        names = listed(self.by_milestones)
        return names and f"Judged by milestones alone, not by lanes, speed or battery: {names}"

    @property
    def served_stops(self) -> int:
        """How many stops were served, late or not."""
        return sum(stop.served for stop in self.stops)

    @property
    def on_time_stops(self) -> int:
        """How many stops were served on time."""
        return sum(stop.on_time for stop in self.stops)

    @property
    def late_stops(self) -> int:
        """How many stops were served late."""
        return sum(stop.late for stop in self.stops)

    @property
    def on_time_weight(self) -> float:
        """The sum of the priorities of the stops on time, which a one-shot plan maximises."""
        return sum(stop.priority for stop in self.stops if stop.on_time)

    @property
    def mean_wait_s(self) -> float:
        """The mean wait of the served stops, or 0."""
        return fmean(self._waits or [0.0])

    @property
    def longest_wait_s(self) -> float:
        """The longest wait of a served stop, or 0."""
        return max(self._waits, default=0.0)

    @property
    def empty_m(self) -> float:
        """The fleet's distance without a trailer."""
        return sum(truck.empty_m for truck in self.trucks.values())

    @property
    def loaded_m(self) -> float:
        """The fleet's distance with a trailer."""
        return sum(truck.loaded_m for truck in self.trucks.values())

    @property
    def lowest_soc(self) -> float:
        """The lowest state of charge of any truck, from 0 to 1."""
        return min((truck.lowest_soc for truck in self.trucks.values()), default=1.0)

    @property
    def charged_kwh(self) -> float:
        """The energy that entered the batteries."""
        return sum(session.kwh for session in self.sessions)

    @property
    def energy_cost(self) -> float:
        """What that energy cost, which is 0 without a tariff."""
        return sum(session.cost for session in self.sessions)

    @property
    def short_sessions(self) -> int:
        """How many charging sessions lasted under two minutes."""
        return sum(session.short for session in self.sessions)

    def charging_figures(self) -> dict[str, str]:
        """Return the figures of charging as text by their names, if reports show them."""
        figures = {
            "Charged": f"{self.charged_kwh:,.1f} kWh",
            "Peak power": f"{self.peak_kw:,.0f} kW",
            "Sessions": f"{len(self.sessions):,}, {self.short_sessions:,} under 2 min",
        }
        if self.priced:
            figures["Energy cost"] = f"{self.energy_cost:,.2f}"
        return figures if self.shows_charging else {}

    @property
    def _waits(self) -> list[float]:
        return [stop.wait_s for stop in self.stops if stop.wait_s is not None]

    def summary(self) -> str:
        """Return the faults and the figures as a few lines of text."""
        unserved = [
            f"{stop.mission}, stop {stop.index + 1}: "
            f"{stop.trailer or 'no trailer chosen to go'} to {stop.place}"
            for stop in self.stops
            if not stop.served
        ]
        lines = _listing("Broken rules", [str(fault) for fault in self.faults])
        lines = (lines or ["No rule is broken."]) + [self.caveat] * bool(self.by_milestones)
        lines += _listing("Stops not served", unserved)
        figures = {
            "Status": f"{self.status}, ends at {self.end_s:.0f} s",
            "Stops": f"{self.served_stops} of {len(self.stops)} served, "
            f"{self.on_time_stops} on time, {self.late_stops} late",
            "Wait": f"mean {self.mean_wait_s:.1f} s, longest {self.longest_wait_s:.1f} s",
            "Distance": f"{self.loaded_m / 1000:.2f} km loaded, {self.empty_m / 1000:.2f} km empty",
            "Lowest charge": f"{self.lowest_soc:.1%}",
            **self.charging_figures(),
        }
        if self.cancelled:
            figures["Cancelled"] = f"{len(self.cancelled)} of the missions"
        if self.breaches:
            counts = Counter(breach.rule for breach in self.breaches)
            figures["Breaches"] = listed(f"{count} of {rule}" for rule, count in counts.items())
        if self.spec_fraction is not None:
            share = f"does not hold ({self.spec_fraction:.1%} satisfied)"
            figures["Spec"] = "holds" if self.spec_fraction == 1 else share
        return "\n".join(lines + [f"{name:<14} {value}" for name, value in figures.items()])


def _listing(title: str, items: list[str]) -> list[str]:
    if not items:
        return []
    rest = [f"and {len(items) - _LINES_SHOWN} more"] if len(items) > _LINES_SHOWN else []
    return [f"{title}: {len(items)}", *(f"  {item}" for item in items[:_LINES_SHOWN] + rest)]
