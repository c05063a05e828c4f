"""The coordinator's picture of one truck, and the route that it is sent."""

from collections import deque
from dataclasses import replace
from itertools import chain
from math import inf

from truck_fleet_planner.core.energy import (
    ChargingSession,
    drive_kwh,
    plugging_s,
    session_after,
    use_kwh,
)
from truck_fleet_planner.core.network import HANDOVER_S, Network
from truck_fleet_planner.core.reserve import needs_reserve
from truck_fleet_planner.core.snapshot import ROBOT, Duty, Purpose, Step, TruckCrew, TruckState
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.state.drivers import LiveDriver
from truck_fleet_planner.dispatch.state.gauge import Gauge
from truck_fleet_planner.dispatch.state.locks import Holdings, Locks, Ticket
from truck_fleet_planner.dispatch.state.telemetry import Complaints, Pose
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, Waypoint


class LiveTruck:
    """A truck after its last finished action, with the steps that lie ahead of it."""

    def __init__(self, network: Network, truck: Truck) -> None:
        self.network, self.rating, self.id = network, truck, truck.id
        self.holder = f"truck {truck.id}"
        self.node = truck.at
        self.trailer: str | None = None
        self.idle_since_s = 0.0

        self.released: deque[Ticket] = deque()
        """These steps are numbered from `finished` + 1, and hold their locks until they end."""
        self.planned: deque[Ticket] = deque()
        self.finished = 0
        """The sequence number of the last waypoint that ended."""
        self.withdrawn = 0
        """How many of the last released steps the truck has been told not to begin."""
        self.withdrawn_in = 0
        """The revision of the route that withdrew those steps."""
        self.begun_s: float | None = None
        """When the first released step began, if it has."""
        self.released_s = 0.0
        self.failures = 0

        self.session: str | None = None
        self.past_sessions: list[str] = []
        """The last few, whose statuses may still be on their way."""
        self.counter = 0
        self.revision = 0
        self.route: Route | None = None
        self.heard_s = -inf
        self.pose: Pose | None = None
        self.gauge = Gauge(truck)
        self.on_reserve = needs_reserve(
            network.yard, truck, truck.at, truck.soc * truck.battery_kwh
        )
        """It may spend its reserve to reach a charger."""
        self.driven_kwh = 0.0
        self.charging: ChargingSession | None = None
        """The charging session of its last finished action, if that was a charge."""
        self.takes_power = False
        self.complaints = Complaints()

        self.in_service = True
        self.troubles: dict[str, str] = {
            "silent": f"has not {'signed on' if truck.is_human else 'reported'} yet"
        }
        """The reasons, by kind, for which no step is released to the truck."""
        self.driver = LiveDriver() if truck.is_human else None
        self.is_road_truck = truck.id not in network.trucks
        self.off_duty: Break | None = None
        """The time off that it was told to take."""
        self.time_off: Break | None = None
        """That, or the break under way, or else the next."""
        self.is_resting = False
        """Whether `time_off` has begun."""

    @property
    def problem(self) -> str:
        """Why it takes no work; empty if it does."""
        if self.troubles or not self.in_service:
            return "; ".join(self.troubles.values()) or "is out of service"
        if self.driver and self.driver.absent:
            return self.driver.absent
        if not (self.is_resting and self.time_off):
            return ""
        until_s = self.time_off.until_s
        return f"is off duty until {until_s:.0f} s" if until_s < inf else "is off duty"

    @property
    def by_phone(self) -> bool:
        """Whether a stand-in follows its route, for a driver who only confirms milestones."""
        return self.driver is not None and self.driver.by_phone

    @property
    def awaits_driver(self) -> bool:
        """Whether it has been released to a step whose end only its driver can tell."""
        return self.driver is not None and any(self.is_milestone(x.step) for x in self.released)

    def is_milestone(self, step: Step) -> bool:
        """Whether a step waits for a driver's word, so that nothing beyond it may be held."""
        if self.driver is None or step.do is Do.DRIVE:
            return False
        job = self.driver.job
        return step.do is not Do.CHARGE or (self.by_phone and not (job and job.begun))

    def silence_s(self, settings: Settings) -> float:
        """Return for how long it may say nothing. Where there is no heartbeat, that is for ever."""
        usual_s = settings.driver_silence_s if self.driver else settings.silence_s
        return (
            inf if settings.silence_s == inf or self.by_phone else self.rating.silence_s or usual_s
        )

    def look_ahead_s(self, settings: Settings) -> float:
        """Return how long before it is needed a step is released to it."""
        own_s = self.rating.look_ahead_s
        return settings.look_ahead_s if own_s is None else own_s

    @property
    def active(self) -> Step | None:
        """The step under way."""
        return None if self.begun_s is None else self.released[0].step

    def take_over(self, old: "LiveTruck") -> None:
        """Know all that was known of this truck under the last layout, but for its plan."""
        own = {"network", "rating", "released", "planned"}
        new = self.rating
        if replace(old.rating, at=new.at, soc=new.soc, breaks=new.breaks, shifts=new.shifts) != new:
            own.add("gauge")
        if old.rating.driver != self.rating.driver:
            own |= {"driver", "troubles"}
        vars(self).update({name: x for name, x in vars(old).items() if name not in own})

    def least_s(self, step: Step) -> float:
        """Return a step's least time. Even a lane of no length keeps two visits apart."""
        return max(self.network.least_s(step), HANDOVER_S if step.do is Do.DRIVE else 0.0)

    def busy_until_s(self, now_s: float) -> float:
        """Estimate when the released steps will be done."""
        lengths = [self.least_s(ticket.step) for ticket in self.released]
        if self.begun_s is None:
            return now_s + sum(lengths)
        return max(now_s, self.begun_s + lengths[0]) + sum(lengths[1:])

    def drive_kwh(self, step: Step) -> float:
        """Return the nominal energy of a step, without the auxiliary load."""
        if step.do is not Do.DRIVE:
            return 0.0
        return drive_kwh(self.rating, self.network.way(step).length_m, step.trailer is not None)

    def used_kwh(self, at_s: float) -> float:
        """Return the nominal energy used from the start of the run."""
        used_kwh = self.driven_kwh + use_kwh(self.rating, seconds=at_s)
        if self.begun_s is None or (step := self.released[0].step).do is not Do.DRIVE:
            return used_kwh
        share = min(1.0, max(0.0, at_s - self.begun_s) / self.least_s(step))
        return used_kwh + share * self.drive_kwh(step)

    def level_kwh(self, now_s: float) -> float:
        """Estimate the battery's level."""
        return self.gauge.level_kwh(self.used_kwh(now_s))

    def plugging_s(self, start_s: float) -> float:
        """Return how long its next action, if that is a charge, spends plugging in."""
        return plugging_s(self.network.handling.plug_s, self.charging, self.node, start_s)

    def goes_on(self, step: Step, now_s: float) -> bool:
        """Whether a step, if released next and in time, saves the truck plugging in again."""
        if step.do is not Do.CHARGE or not self.network.handling.plug_s:
            return False
        if self.released:
            return self.released[-1].step.do is Do.CHARGE
        return session_after(self.charging, step.target, now_s, now_s).start_s < now_s

    def holdings(self, locks: Locks) -> Holdings:
        """Return the resources of every place where the truck is or may get to."""
        step = self.active
        departed = step and step.do is Do.DRIVE and not self.network.way(step).keeps_source
        held = {} if departed else locks.footprint(self.node, self.trailer)
        if self.trailer:
            held[self.trailer] = 1
        for ticket in self.released:
            for resource, amount in ticket.claims.items():
                held[resource] = max(amount, held.get(resource, 0))
        return held

    def state(self, now_s: float) -> TruckState:
        """Describe the truck to a planner."""
        is_stopped = self.troubles or (self.driver and self.driver.late)
        duty = Duty.STOPPED if is_stopped else Duty.ON if self.in_service else Duty.OFF
        is_leaving = self.active and self.active.do is not Do.CHARGE
        start_s = now_s if self.begun_s is None else self.begun_s
        return TruckState(
            self.node,
            self.level_kwh(now_s),
            self.trailer,
            duty,
            self.begun_s is not None,
            self.gauge.drain,
            self.network.handling.plug_s if is_leaving else self.plugging_s(start_s),
            self.takes_power,
            self.on_reserve,
            self._crew(),
        )

    def _crew(self) -> TruckCrew:
        if (driver := self.driver) is None:
            return TruckCrew(time_off=self.time_off) if self.time_off else ROBOT
        crew = TruckCrew(driver.pace, self.time_off, absent=bool(driver.absent))
        if (job := driver.job) and job.trailer:
            purpose = Purpose(job.kind, job.target, job.trailer, job.mission)
            crew = crew._replace(job=purpose, insists=job.insisted)
        return crew._replace(road_truck=self.is_road_truck)

    def revise_route(self, now_s: float, preview: bool) -> None:
        """Make a new route if the truck has joined and the last one is out of date."""
        if self.session is None:
            return
        tickets = enumerate(
            chain(self.released, self.planned if preview else ()), self.finished + 1
        )
        waypoints = tuple([self._waypoint(sequence, ticket.step) for sequence, ticket in tickets])
        content = (self.finished + len(self.released) - self.withdrawn, self.finished, waypoints)
        last, has_told = self.route, self.withdrawn_in <= self.revision
        if not (
            last and has_told and content == (last.released, last.acknowledged, last.waypoints)
        ):
            self.revision += 1
            self.route = Route(self.session, self.revision, now_s, *content)

    def _waypoint(self, sequence: int, step: Step) -> Waypoint:
        node = self.network.yard.node[step.target]
        return Waypoint(
            sequence,
            step.do,
            step.source,
            step.target,
            node.x,
            node.y,
            step.start_s,
            step.end_s,
            self.least_s(step),
            step.trailer,
            step.kw,
        )
