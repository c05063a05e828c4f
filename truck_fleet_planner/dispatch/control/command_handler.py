"""Vets commands and carries them out. Vetting changes nothing, so a command can be stored first."""

from dataclasses import replace

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.commands import Code, Command, Reply, UnwantedError, require
from truck_fleet_planner.dispatch.control.corrections import Corrections
from truck_fleet_planner.dispatch.control.edits import vet_edit
from truck_fleet_planner.dispatch.control.feasibility import Feasibility
from truck_fleet_planner.dispatch.control.gate import Gate
from truck_fleet_planner.dispatch.control.mission_commands import MissionCommand, MissionCommands
from truck_fleet_planner.dispatch.control.people.people import People, PeopleCommand
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.trailer_commands import TrailerCommand, TrailerCommands
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.views import Phase
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import FlawedInputError, name_flaws, refuse, under
from truck_fleet_planner.model.formula import Formula
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.validation import validate_mission, validate_rule
from truck_fleet_planner.model.yard import Kind, lane_key
from truck_fleet_planner.mtl.parser import format_formula, parse_formula


class CommandHandler:
    """The one way by which commands change the yard. It sees to new work and switches itself."""

    def __init__(
        self,
        state: YardState,
        releases: Releases,
        gate: Gate,
        formulas: FormulaTracker,
        corrections: Corrections,
        people: People,
    ) -> None:
        self._people = people
        self._state, self._missions, self._yard = state, state.missions, state.network.yard
        self._releases, self._formulas = releases, formulas
        self._submitted, self._rules = formulas.submitted, formulas.rules
        self._feasibility = Feasibility(state)
        self._of_missions = MissionCommands(state, releases, self._feasibility)
        self._of_trailers = TrailerCommands(state, gate, corrections)

    def vet(self, command: Command) -> Reply:
        """Answer a command. It is to be carried out if the answer's code is `DONE`."""
        try:
            if isinstance(command, MissionCommand):
                return Reply(True, self._of_missions.vet(command))
            if isinstance(command, TrailerCommand):
                return Reply(True, self._of_trailers.vet(command))
            if isinstance(command, PeopleCommand):
                return Reply(True, self._people.vet(command))
            if isinstance(command, commands.EditYard):
                return Reply(True, vet_edit(self._state, self._formulas, command.scenario))
            self._vet(command)
        except UnwantedError as error:
            return error.reply
        except FlawedInputError as error:
            return Reply(False, str(error), flaws=error.flaws)
        except InputError as error:
            return Reply(False, str(error))
        return Reply(True)

    def apply(self, command: Command) -> None:
        """Carry out a command that `vet` has let through, other than an edit."""
        state, missions, now_s = self._state, self._missions, self._state.now_s
        match command:
            case commands.SubmitMission(request):
                missions.add(request, now_s)
            case commands.SubmitFormula(name, formula):
                self._formulas.add(name, formula)
            case commands.AddRule(rule):
                self._formulas.add_rule(rule)
            case commands.WithdrawRule(name):
                self._formulas.withdraw_rule(name)
            case commands.CancelMission(name) if name in missions.by_id:
                missions.drop(missions.by_id[name], Phase.CANCELLED, "", now_s)
            case commands.CancelMission(name):
                self._submitted.cancel(name)
            case _ if isinstance(command, MissionCommand):
                self._of_missions.apply(command)
            case _ if isinstance(command, TrailerCommand):
                self._of_trailers.apply(command)
            case _ if isinstance(command, PeopleCommand):
                self._people.apply(command)
            case _:
                self._switch(command)
        state.note_disturbance()
        self._releases.enforce()

    def fail_impossible(self) -> None:
        """Fail each trailer's next mission if it can no longer be done."""
        for mission in list(self._missions.open.values()):
            if mission.outcome or mission.trailer is None:
                continue
            trailer = self._missions.trailer_of(mission)
            if trailer.node is None or trailer.missions[0] is not mission:
                continue
            if reason := self._feasibility.obstacle_to(mission):
                self._missions.drop(mission, Phase.FAILED, reason, self._state.now_s)
                self._state.note_change()

    def _vet(self, command: Command) -> None:
        match command:
            case commands.SubmitMission(mission):
                self._vet_mission(mission)
            case commands.SubmitFormula(name, formula):
                self._vet_formula(name, formula)
            case commands.AddRule(rule):
                self._vet_rule(rule)
            case commands.WithdrawRule(name):
                self._vet_withdrawal(name)
            case commands.CancelMission(name):
                self._vet_cancel(name)
            case _:
                self._vet_switch(command)

    def _vet_id(self, name: str, same: bool) -> None:
        if same:
            raise UnwantedError(Code.REPEATED, f"{name} was accepted before")
        if name in self._missions.by_id or name in self._submitted.by_id:
            raise UnwantedError(Code.CONFLICT, f"the id {name!r} belongs to a different mission")
        limit = self._state.settings.queue_limit
        if len(self._missions.open) + len(self._submitted.open) >= limit:
            raise UnwantedError(Code.QUEUE_FULL, f"the queue is full: {limit} missions are open")

    def _vet_mission(self, mission: Mission) -> None:
        known = self._missions.by_id.get(mission.id)
        # A client that stamps each attempt with the time is still sending the same mission.
        alike = known and replace(known.request, release_s=mission.release_s) == mission
        self._vet_id(mission.id, same=bool(alike))
        validate_mission(mission, self._yard, self._missions.trailers, self._state.network.trucks)
        earlier = []
        if isinstance(mission.trailer, str):
            trailer = self._missions.trailers[mission.trailer]
            if trailer.gone and not trailer.comes_back:
                raise UnwantedError(
                    Code.CONFLICT, f"{trailer.id} has left the yard, and is not expected"
                )
            earlier = self._missions.stops_ahead(trailer)
        if reason := self._feasibility.obstacle(mission, earlier, energy=True):
            raise InputError(reason)

    def _vet_formula(self, name: str, formula: Formula) -> None:
        self._vet_id(name, same=self._submitted.by_id.get(name) == formula)
        if name in self._rules.in_force | self._rules.withdrawn:
            raise UnwantedError(Code.CONFLICT, f"the id {name!r} belongs to a rule")
        refuse(under(("id",), name_flaws(name)))
        self._formulas.vet(name, formula)

    def _vet_rule(self, rule: SiteRule) -> None:
        validate_rule(rule, self._yard, self._missions.trailers)
        text = format_formula(rule.always)
        parse_formula(text)
        if known := self._rules.in_force.get(rule.id):
            if (format_formula(known.always), known.each) == (text, rule.each):
                raise UnwantedError(Code.REPEATED, f"{rule.id} was accepted before")
            raise UnwantedError(
                Code.CONFLICT, f"the id {rule.id!r} belongs to a different rule; withdraw it first"
            )
        if rule.id in self._missions.by_id or rule.id in self._submitted.by_id:
            raise UnwantedError(Code.CONFLICT, f"the id {rule.id!r} belongs to a mission")

    def _vet_withdrawal(self, name: str) -> None:
        require("rule", name, self._rules.in_force, self._rules.withdrawn)
        if name in self._rules.withdrawn:
            raise UnwantedError(Code.REPEATED, f"{name} was withdrawn before")

    def _vet_cancel(self, name: str) -> None:
        if name in self._rules.in_force and name not in self._missions.by_id:
            raise InputError(f"{name} is a rule; withdraw it instead")
        require("mission", name, self._missions.by_id, self._submitted.by_id)
        mission = self._missions.by_id.get(name)
        outcome = mission.outcome if mission else self._submitted.outcome(name)
        if outcome is Phase.CANCELLED:
            raise UnwantedError(Code.REPEATED, f"{name} was cancelled before")
        # The other clauses of a failed formula stay in force until it is cancelled.
        if outcome and (mission or outcome is not Phase.FAILED):
            raise UnwantedError(Code.CONFLICT, f"{name} is already {outcome}")

    def _vet_switch(self, command: Command) -> None:
        match command:
            case commands.SetLane((source, target)):
                require("node", source, self._yard.node)
                require("node", target, self._yard.node)
                if self._yard.lane.keys().isdisjoint([(source, target), (target, source)]):
                    raise UnwantedError(
                        Code.NOT_FOUND, f"there is no lane between {source!r} and {target!r}"
                    )
            case commands.SetDoor(door):
                require("door", door, self._yard.places.get(Kind.DOCK.value, ()))
            case commands.SetService(truck):
                require("truck", truck, self._state.network.trucks)

    def _switch(self, command: Command) -> None:
        state = self._state
        match command:
            case commands.SetLane(lane, closed):
                (state.closed_lanes.add if closed else state.closed_lanes.discard)(lane_key(*lane))
            case commands.SetDoor(door, held):
                (state.held_doors.add if held else state.held_doors.discard)(door)
            case commands.SetService(name, in_service):
                truck = state.trucks[name]
                truck.in_service = in_service
                if in_service:
                    truck.troubles.pop("failure", None)
                state.touch(truck)
            case commands.SetPause(paused):
                state.paused = paused
