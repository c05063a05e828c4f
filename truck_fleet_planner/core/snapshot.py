"""What a rolling planner is told and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf
from typing import NamedTuple

from truck_fleet_planner.core.reasons import Reason
from truck_fleet_planner.model.attributes import NO_ATTRIBUTES, Attributes, Selector
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.formula import Atom, Formula
from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.yard import LaneKey
from truck_fleet_planner.mtl.ticks import Ticks


class TaskKind(StrEnum):
    """What a truck's steps are for."""

    HAUL = "haul"
    """Bring a trailer to where a goal wants it."""
    SHUNT = "shunt"
    """Take a trailer out of the way."""
    CHARGE = "charge"
    STAND_BY = "stand_by"
    """Wait where work is expected."""
    GIVE_WAY = "give_way"
    """Go to where the truck hinders nobody."""


class Purpose(NamedTuple):
    """The task that a step is part of."""

    kind: TaskKind
    target: str
    trailer: str | None = None
    mission: str | None = None
    """The mission or formula that is served, or for which room is made."""


class Step(NamedTuple):
    """A planned action of one truck."""

    truck: str
    do: Do
    source: str
    target: str
    trailer: str | None
    """The trailer that is hitched, hauled or unhitched."""
    start_s: float
    end_s: float
    not_before_s: float = 0.0
    """A deliberate wait: the step is not released sooner, even when its way is clear."""
    pinned: bool = False
    """Part of a manoeuvre that later replans must leave whole."""
    purpose: Purpose | None = None
    """Unknown only for a step that an earlier release stored."""
    kw: float | None = None
    """The power of a charge, if not its node's `charge_kw`. Its length includes any plugging in."""

    def action(self) -> Action:
        """Return the step as a plan file lists it."""
        handled = None if self.do is Do.DRIVE else self.trailer
        return Action(self.do, self.source, self.target, self.start_s, self.end_s, handled, self.kw)


class Goal(NamedTuple):
    """A stay that a trailer still owes. It also waits for the end of the goal before it."""

    mission: str
    nodes: frozenset[str]
    ready_s: float
    latest_s: float = inf
    stay_s: float = 0.0
    weight: float = 1.0
    leaves: bool = False
    """The trailer leaves the yard when this stay ends."""
    until_released: bool = False
    firm: bool = False
    """It comes from a formula, so being late is failing."""
    released_s: float = -inf
    """When the dock released the stay, which then has no `stay_s` and is not `until_released`."""
    sets: Attributes = NO_ATTRIBUTES
    truck: str | None = None
    """The only truck that may bring the trailer."""


class Ban(NamedTuple):
    """A trailer must not stand at these nodes at any time of the closed interval."""

    nodes: frozenset[str]
    from_s: float
    to_s: float
    owner: str = ""
    """The formula or rule for which the nodes are kept free."""


class Guidance(NamedTuple):
    """What formulas and rules ask of a trailer until it is next put down."""

    off_limits: frozenset[str]
    """The nodes to which it must not be shunted, nor taken for a call."""
    directs: bool = False
    """Its next haul is the one below, or none, whatever its missions want."""
    goal: Goal | None = None
    from_s: float = -inf
    """That haul's hitch is not to begin sooner."""
    owner: str = ""
    """The formula or rule that asks for this."""


class TrailerState(NamedTuple):
    """A trailer before any committed step. A stay under way is still its first goal."""

    node: str | None
    """Where it stands (until a hitch has ended) or waits to enter; None while hitched."""
    since_s: float = 0.0
    """When it began to stand there."""
    goals: tuple[Goal, ...] = ()
    bans: tuple[Ban, ...] = ()
    outside: bool = False
    """It waits at the gate for room at `node`."""
    movable: bool = True
    attributes: Attributes = NO_ATTRIBUTES
    entered_s: float = 0.0
    guidance: Guidance | None = None
    """Added by the planner, like `bans`."""
    trucks: frozenset[str] | None = None
    """Those that may move it, if it is a road truck, is a driver's job or has been declined."""
    self_driven: bool = False
    """It is a road truck. In the yard it is also a truck of the same id, which hitches only it."""


class Call(NamedTuple):
    """A mission whose trailer is still to be chosen. A released hitch for it makes the choice."""

    selector: Selector
    goals: tuple[Goal, ...]


class Clause(NamedTuple):
    """A part of a formula or a rule, which must hold at every tick of a range."""

    owner: str
    """The id of its formula or rule."""
    text: str
    formula: Formula
    """In normal form, so its intervals are in ticks."""
    first: int
    """Counted from time 0. It lies in the past while what was asked then is still undecided."""
    last: float
    past: Mapping[Atom, Ticks]
    """When its atoms held, from `first` until before the snapshot's `tick`."""


class Duty(StrEnum):
    """What may be asked of a truck."""

    ON = "on"
    OFF = "off"
    """It finishes its committed steps and drops its trailer, then stands."""
    STOPPED = "stopped"
    """Broken or silent: it may be anywhere along its committed steps, for an unknown time."""


class TruckCrew(NamedTuple):
    """What sets a truck apart from a robot that is always on duty."""

    pace: float = 1.0
    """How many times as long as the least its driver takes."""
    time_off: Break | None = None
    """The break that is under way, or else the next."""
    job: Purpose | None = None
    """The haul that its driver has been given. A plan keeps to it while it is wanted."""
    insists: bool = False
    """The driver has chosen that haul's target, so no other will do."""
    absent: bool = False
    """Nobody answers for it, so it is only parked."""
    road_truck: bool = False

    def is_off(self, at_s: float) -> bool:
        """Whether it may start no hitch at some time."""
        off = self.time_off
        return self.absent or (off is not None and off.from_s <= at_s < off.until_s)


ROBOT = TruckCrew()


class TruckState(NamedTuple):
    """A truck after its last finished action."""

    node: str
    energy_kwh: float
    """The level now, even if an action is under way."""
    trailer: str | None = None
    duty: Duty = Duty.ON
    under_way: bool = False
    """Its first committed step has begun, at that step's `start_s`."""
    drain: float = 1.0
    """Measured over nominal energy use, at least 1."""
    plugging_s: float = 0.0
    """How long a charge that began here at once, or the one under way, spends plugging in."""
    takes_power: bool = False
    """It is known to obey a power below its charger's."""
    on_reserve: bool = False
    """It may spend its reserve to reach a charger, until a charge lifts it past the reserve."""
    crew: TruckCrew = ROBOT


@dataclass(frozen=True)
class Snapshot:
    """The yard at one instant.

    `committed + planned` is one order over all trucks in which the steps could be run one at a
    time. Committed steps are released or promised and cannot change; planned ones may.
    """

    now_s: float
    trucks: Mapping[str, TruckState]
    trailers: Mapping[str, TrailerState]
    committed: tuple[Step, ...] = ()
    planned: tuple[Step, ...] = ()
    closed_lanes: frozenset[LaneKey] = frozenset()
    held_doors: frozenset[str] = frozenset()
    blocked_nodes: frozenset[str] = frozenset()
    """Nodes where something unplanned may be, such as a truck that is off its route."""
    clauses: Mapping[str, Clause] = field(default_factory=dict)
    """What is left of the formulas and rules, oldest first, by keys that last as they do."""
    tick: int = 0
    """The first tick after `now_s`, which is the first that a plan can change."""
    calls: Mapping[str, Call] = field(default_factory=dict)
    """By mission, in order of release."""
    dead_chargers: frozenset[str] = frozenset()
    kept_clear: Mapping[str, str] = field(default_factory=dict)
    """The truck that has been sent to each of some dead ends. No other goes in before it has."""


@dataclass(frozen=True)
class Schedule:
    """A checked plan: the steps that follow a snapshot's committed ones, in order."""

    steps: tuple[Step, ...]
    replan_at_s: float
    """When to plan again if nothing unforeseen happens; infinite if waiting changes nothing."""
    model: str
    """What made it: lane, move or nearest."""
    waits: Mapping[str, Reason] = field(default_factory=dict)
    """Why a trailer that should move has no haul planned, by trailer id."""
    unserved_calls: Mapping[str, Reason] = field(default_factory=dict)
    """Why no trailer is being fetched for a call, by mission."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """The proof that a clause cannot be met, by its key."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """Why the plan does not meet a clause, though that is not proved impossible, by its key."""
    fallback: str = ""
    """Why the chosen model was not used, if it was not."""
    reviews: bool = False
    """`replan_at_s` is so soon that stays which begin and end as planned need no earlier replan."""
    cut_short: bool = False
    """A time limit ended a solve, so the same state may give another plan."""
    next_jobs: Mapping[str, Purpose] = field(default_factory=dict)
    """What each driver is likely to be given after the steps that are firm."""
