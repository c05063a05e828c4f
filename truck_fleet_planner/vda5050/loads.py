"""What a vehicle says that it carries, held against what it should."""

from truck_fleet_planner.vda5050.order import trailer_in_ids
from truck_fleet_planner.vda5050.state import VehicleState


class Loads:
    """Reads `loads`. An id that is no trailer's is a tag, unless the vehicle names trailers."""

    def __init__(self) -> None:
        self.trailers: set[str] = set()
        """The ids of the yard's trailers."""
        self.assigned: str | None = None
        """The trailer that the planner takes to be on this vehicle."""
        self._names_trailers = False

    def hear(self, state: VehicleState) -> None:
        """Learn whether the vehicle knows trailers by the yard's ids."""
        self._names_trailers |= any(load.load_id in self.trailers for load in state.loads or ())

    def doubt(self, state: VehicleState, trailer: str | None) -> str:
        """Say how the state belies that `trailer`, or none, is hauled; empty if it does not."""
        if state.loads is None or not (state.loads or trailer):
            return ""
        if not state.loads:
            return f"carries nothing, but should haul {trailer}"
        due = f"should haul {trailer}" if trailer else "should be empty"
        if len(state.loads) > 1:
            return f"carries {len(state.loads)} loads, but {due}"
        name = state.loads[0].load_id
        if trailer and (name in ("", trailer) or not self._is_trailer(name)):
            return ""
        return f"carries {name or 'a load with no id'}, but {due}"

    def warnings(self, state: VehicleState, trailer: str | None) -> list[str]:
        """Say so if a load is taken for `trailer` on trust."""
        if not (trailer and state.loads) or self.doubt(state, trailer):
            return []
        name = state.loads[0].load_id
        return [] if name == trailer else [f"takes {name or 'a load with no id'} to be {trailer}"]

    def hauled(self, state: VehicleState, believed: str | None) -> str | None:
        """Tell the trailer as well as can be, given what was last believed."""
        if state.loads == ():
            return None
        name = state.loads[0].load_id if state.loads else ""
        return name if name in self.trailers else believed

    def recall(self, state: VehicleState) -> str | None:
        """Guess the trailer of a vehicle that is met for the first time."""
        if (named := trailer_in_ids(state)) is None:
            named = self.assigned
        return named or (state.loads[0].load_id if state.loads else "") or None

    def _is_trailer(self, name: str) -> bool:
        return self._names_trailers or name in self.trailers
