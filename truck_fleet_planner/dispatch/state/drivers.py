"""What is known of a truck's human driver, and of the job in hand."""

from dataclasses import dataclass, field

from truck_fleet_planner.core.snapshot import TaskKind

_PACE_MEMORY_S = 600.0
_SLOWEST_PACE = 3.0
_LONGEST_LAPSE_S = 60.0
"""A step counts for at most the slowest pace and this much, so that one silence teaches little."""


@dataclass
class Job:
    """A whole haul or a charge, as a driver is given it."""

    number: int
    """Counts one truck's jobs."""
    kind: TaskKind
    source: str
    target: str
    trailer: str | None
    mission: str | None
    given_s: float
    begun: bool = False
    """The driver has hitched, or plugged in."""
    dropped: bool = False
    insisted: bool = False
    """The driver has put the trailer at `target` instead of where it was to go."""
    kept_clear: list[str] = field(default_factory=list)
    """Those of its two ends to which the driver has been sent, and has yet to work at."""


@dataclass
class LiveDriver:
    """The person in a truck."""

    by_phone: bool = False
    """No software on the truck follows its route, so a stand-in does."""
    pace: float = 1.0
    """How many times as long as the least the driver's steps have lately taken."""
    absent: str = ""
    """Why the driver is given nothing until heard from again."""
    jobs: int = 0
    job: Job | None = None
    lapsed: list[Job] = field(default_factory=list)
    """The last few jobs that were taken back, which a driver without signal may yet have done."""
    declined: dict[str, float] = field(default_factory=dict)
    """Until when each trailer that was declined is left to others."""
    late: bool = False
    """A milestone is overdue, so plans count on nothing that follows it."""

    @property
    def unfinished(self) -> Job | None:
        """The job that was taken back, though the driver has its trailer."""
        return next((x for x in self.lapsed if x.trailer and x.begun and not x.dropped), None)

    def learn(self, took_s: float, least_s: float) -> None:
        """Move the pace towards that of a step, the more the longer it is."""
        took_s = min(took_s, _SLOWEST_PACE * least_s + _LONGEST_LAPSE_S)
        pace = self.pace + (took_s - self.pace * least_s) / max(_PACE_MEMORY_S, least_s)
        self.pace = min(max(pace, 1.0), _SLOWEST_PACE)
