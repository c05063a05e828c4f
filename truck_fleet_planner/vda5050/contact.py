"""Keeping in touch with a vehicle: its states, its factsheet and its list of instant actions."""

from math import inf

from truck_fleet_planner.vda5050.factsheet import Factsheet
from truck_fleet_planner.vda5050.request import InstantRequest
from truck_fleet_planner.vda5050.state import VehicleState
from truck_fleet_planner.vda5050.writer import MessageWriter

STATE_INTERVAL_S = 30.0
"""The standard has a vehicle send its state at least this often."""
_UNHEARD = "not heard from yet"
_INSTANT_ACTIONS_KEPT = 16


class Contact:
    """Knows whether a vehicle is in reach, and asks for what it has not sent."""

    def __init__(self, writer: MessageWriter) -> None:
        self.state: VehicleState | None = None
        """The last one, however old."""
        self.absence = _UNHEARD
        """Why it is out of reach; empty while it is not."""
        self._writer = writer
        self._heard_s = -inf
        self._has_factsheet = False
        self._factsheet_flaw = ""
        self._ask_state = InstantRequest("stateRequest", writer)
        self._ask_factsheet = InstantRequest("factsheetRequest", writer)
        self._ask_clearing = InstantRequest("clearInstantActions", writer)

    def hear(self, state: VehicleState, wall_s: float) -> None:
        """Take in a state."""
        self.state, self.absence, self._heard_s = state, "", wall_s
        self._ask_state.clear()

    def hear_factsheet(self, factsheet: Factsheet | None, flaw: str = "") -> None:
        """Take in a factsheet, or an empty one and why the real one is unreadable. None forgets."""
        self._writer.factsheet, self._factsheet_flaw = factsheet or Factsheet(), flaw
        self._has_factsheet = factsheet is not None
        self._ask_factsheet.clear()

    def expect(self) -> None:
        """Ask afresh, as the vehicle or the broker has come back."""
        self._ask_state.clear()
        if self.absence:
            self.absence = _UNHEARD
            self._ask_factsheet.clear()

    def is_introduced(self, wall_s: float) -> bool:
        """Whether the factsheet has come, or is not worth keeping an order waiting any longer."""
        return self._has_factsheet or wall_s - self._ask_factsheet.since_s >= self._writer.resend_s

    def warnings(self, wall_s: float) -> list[str]:
        """List what the vehicle warns of, and what is amiss with its factsheet."""
        warnings = self.state.warnings if self.state and not self.absence else []
        if self._factsheet_flaw:
            return [*warnings, f"its factsheet is unreadable and ignored: {self._factsheet_flaw}"]
        if not self._has_factsheet and self._ask_factsheet.expired(wall_s):
            return [*warnings, "sends no factsheet, so its limits are not known"]
        return warnings + self._writer.warnings()

    def advance(self, wall_s: float, eager: bool) -> None:
        """Send what is due. `eager` says that the bridge waits for news."""
        self._poll(wall_s, eager)
        if (state := self.state) and state.automatic and not self.absence:
            if not self._has_factsheet and not self._ask_factsheet.answered(state):
                self._ask_factsheet.press(state, wall_s)
            self._tidy(state, wall_s)

    def _poll(self, wall_s: float, eager: bool) -> None:
        # Vehicles list each request, so one that has nothing to tell is left in peace.
        factsheet, patience_s = self._writer.factsheet, self._writer.resend_s
        may_ask = factsheet.can("stateRequest", "INSTANT")
        if not (may_ask and (eager or self.absence) and (not self.state or self.state.automatic)):
            patience_s += max(STATE_INTERVAL_S, factsheet.limits.timing.default_state_interval)
        if wall_s - self._heard_s < patience_s:
            return
        self._ask_state.wait(wall_s)
        if may_ask:
            self._ask_state.press(self.state, wall_s)
        if self._ask_state.expired(wall_s) and self.absence in ("", _UNHEARD):
            self.absence = "does not answer"

    def _tidy(self, state: VehicleState, wall_s: float) -> None:
        """From 3.0 on, a vehicle lists every instant action until it is told to forget them."""
        factsheet = self._writer.factsheet
        limit = factsheet.limits.arrays.instant_actions or 2 * _INSTANT_ACTIONS_KEPT
        ended = sum(action.ended for action in state.instant_action_states)
        if ended < max(2, min(limit // 2, _INSTANT_ACTIONS_KEPT)):
            self._ask_clearing.clear()
        elif factsheet.can("clearInstantActions", "INSTANT"):
            self._ask_clearing.press(state, wall_s)
