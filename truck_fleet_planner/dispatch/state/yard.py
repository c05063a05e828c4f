"""The live state of the yard, which all parts of the coordinator share."""

from dataclasses import replace

from truck_fleet_planner.core.network import Network
from truck_fleet_planner.core.roads import Roads
from truck_fleet_planner.dispatch.settings import Settings
from truck_fleet_planner.dispatch.state.calls import Calls
from truck_fleet_planner.dispatch.state.chargers import Chargers
from truck_fleet_planner.dispatch.state.drivers import LiveDriver
from truck_fleet_planner.dispatch.state.journal import Journal
from truck_fleet_planner.dispatch.state.keys import Keys
from truck_fleet_planner.dispatch.state.live import LiveTrailer
from truck_fleet_planner.dispatch.state.locks import Locks
from truck_fleet_planner.dispatch.state.missions import Missions
from truck_fleet_planner.dispatch.state.telemetry import Sighting
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import LaneKey


class YardState:
    """The yard as the coordinator knows it, starting from a scenario's trucks and trailers."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        self.scenario, self.settings = scenario, settings
        self.network = Network(scenario)
        self.roads = Roads(self.network)
        """The shortest ways when nothing is closed."""
        self.now_s = 0.0
        self.start = scenario.start
        """The date of second 0."""
        self.locks = Locks(self.network)
        self.journal = Journal()
        self.missions = Missions(self.network, self.locks, self.journal)
        self.calls = Calls(self.network, self.missions)
        self.trucks = {truck.id: LiveTruck(self.network, truck) for truck in scenario.trucks}
        """The fleet, and each road truck while it is in the yard."""
        self.missions.observers.append(self._follow_road_truck)

        self.closed_lanes: set[LaneKey] = set()
        self.held_doors: set[str] = set()
        self.chargers = Chargers()
        self.strays: dict[tuple[str, str], frozenset[str]] = {}
        """The nodes obstructed by each truck that is off its route, by its pose or by its word."""
        self.kept_clear: dict[str, str] = {}
        """The truck whose driver has been sent to each of some nodes."""
        self.sightings: dict[str, Sighting] = {}
        """Where each driver who follows no route has lately been reported."""
        self.paused = False
        self.corrections: dict[str, str | None] = {}
        """Where trailers really are, None being nowhere, while a truck has yet to keep clear."""
        self.keys = Keys()
        self.replaced_layouts: list[str] = []
        """The digests of the last layouts that live edits have replaced."""

        self.changed = True
        """Whether something has happened that the last plan did not know."""
        self.progressed = False
        """Whether a stay has begun or ended since the last plan, as that foresaw."""
        self.disturbed_s = 0.0
        """When the last command came, or a truck stopped or recovered."""
        self.touched: dict[str, LiveTruck] = {}
        """The trucks whose route may be out of date."""

        for truck in self.trucks.values():
            self.touch(truck)
        for given in scenario.trailers:
            trailer = self.missions.trailer(given.id)
            self.missions.given.add(given.id)
            trailer.attributes, trailer.expected = given.attributes, len(given.returns)
            trailer.self_driven = given.self_driven
            if given.arrives_s is None:
                self.missions.stand(trailer, given.at, 0.0, 0.0)

    @property
    def blocked_nodes(self) -> frozenset[str]:
        """Nodes where a stray truck may be."""
        return frozenset().union(*self.strays.values())

    @property
    def fleet(self) -> list[LiveTruck]:
        """The yard's own trucks."""
        return [self.trucks[name] for name in self.network.trucks]

    def haulers(self, trailer: LiveTrailer) -> frozenset[str]:
        """Return the trucks that could move a trailer."""
        own = frozenset([trailer.id])
        return own if trailer.self_driven else self.network.haulers(trailer.attributes)

    def add_road_truck(self, name: str, node: str) -> LiveTruck:
        """Make the truck that a self-driven trailer is while in the yard."""
        rating = replace(self.network.trucks[name], at=node)
        truck = self.trucks[name] = LiveTruck(self.network, rating)
        truck.troubles, truck.driver = {}, LiveDriver(by_phone=True)
        truck.idle_since_s = self.now_s
        return truck

    def touch(self, truck: LiveTruck) -> None:
        """Bring a truck's locks up to date after its place or its released steps changed."""
        self.locks.hold(truck.holder, truck.holdings(self.locks), self.now_s)
        self.locks.stirred[truck.id] = None
        self.touched[truck.id] = truck

    def note_change(self) -> None:
        """Ask for a replan, as something has happened that the last plan did not know."""
        self.changed = True

    def note_disturbance(self) -> None:
        """Ask for a replan, and allow time for the work to recover."""
        self.changed, self.disturbed_s = True, self.now_s

    def mark_planned(self) -> None:
        """Record that a planner has been told of every change so far."""
        self.changed = self.progressed = False

    def mark_saved(self) -> None:
        """Record that every change to missions, trailers and the journal is on disk."""
        self.missions.unsaved.clear()
        self.journal.unsaved.clear()
        self.keys.unsaved.clear()

    def stir_all(self) -> None:
        """Have every truck's next step looked at again."""
        self.locks.stirred.update(dict.fromkeys(self.trucks))

    def keep_clear(self, truck: LiveTruck, node: str, held: bool) -> None:
        """Keep other trucks from a node to which a driver is sent, or let them back."""
        assert truck.driver and truck.driver.job
        job = truck.driver.job
        if held:
            self.kept_clear[node] = truck.id
            job.kept_clear.append(node)
        else:
            del self.kept_clear[node]
            job.kept_clear.remove(node)
            self.stir_all()
        if self.is_estimated(truck):
            why = "seen" if job.insisted else "sent"
            self.journal.note(
                "kept_clear", truck=truck.id, at=node, why=why, at_s=self.now_s, held=held
            )

    def free_nodes(self, truck: LiveTruck) -> None:
        """Stop keeping anything clear for a truck."""
        for node in [node for node, owner in self.kept_clear.items() if owner == truck.id]:
            self.keep_clear(truck, node, held=False)

    def is_estimated(self, truck: LiveTruck) -> bool:
        """Whether a truck's drives are only guessed from what its driver confirms."""
        return truck.by_phone and (self.settings.road_trucks_confirm or not truck.is_road_truck)

    def _follow_road_truck(self, trailer: LiveTrailer) -> None:
        if not trailer.self_driven:
            return
        truck = self.trucks.get(trailer.id)
        if trailer.inside and trailer.node and not (truck and truck.node == trailer.node):
            truck = truck or self.add_road_truck(trailer.id, trailer.node)
            truck.node = trailer.node
            self.touch(truck)
        elif truck and not trailer.inside:
            self.free_nodes(truck)
            self.locks.hold(truck.holder, {}, self.now_s)
            self.locks.forget(truck.holder, "")
            self.journal.last_action.pop(truck.id, None)
            self.touched.pop(truck.id, None)
            del self.trucks[truck.id]
