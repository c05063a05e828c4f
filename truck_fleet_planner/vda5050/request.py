"""An instant action that is repeated until it shows, but not for ever."""

from math import inf

from truck_fleet_planner.vda5050.state import VehicleState
from truck_fleet_planner.vda5050.writer import MessageWriter


class InstantRequest:
    """Open from the first `press` until `clear`. It falls silent at its deadline."""

    def __init__(self, action_type: str, writer: MessageWriter) -> None:
        self.action_type = action_type
        self.since_s = inf
        self._writer = writer
        self._ids: list[str] = []
        self._sent_s = -inf

    @property
    def open(self) -> bool:
        """Whether it is waited for."""
        return self.since_s < inf

    def press(self, state: VehicleState | None, wall_s: float) -> None:
        """Send it, if that is due and allowed."""
        self.since_s = min(self.since_s, wall_s)
        due = wall_s - self._sent_s >= self._writer.resend_s and not self.expired(wall_s)
        if due and (state is None or (state.takes(self.action_type) and not self.running(state))):
            self._sent_s = wall_s
            self._ids.append(self._writer.instant(self.action_type))

    def wait(self, wall_s: float) -> None:
        """Start its deadline without sending it."""
        self.since_s = min(self.since_s, wall_s)

    def renew(self, wall_s: float) -> None:
        """Give it its whole time again."""
        if self.open:
            self.since_s = wall_s

    def clear(self) -> None:
        """Stop waiting for it."""
        self.since_s, self._sent_s, self._ids = inf, -inf, []

    def expired(self, wall_s: float) -> bool:
        """Whether its deadline has passed."""
        return wall_s - self.since_s > self._writer.timeout_s

    def running(self, state: VehicleState) -> bool:
        """Whether the vehicle is at work on it."""
        return any(action and not action.ended for action in map(state.action, self._ids))

    def answered(self, state: VehicleState) -> bool:
        """Whether the vehicle has done or refused it."""
        heard = any(state.action(each) or state.failure(each) for each in self._ids)
        return heard and not self.running(state)

    def failure(self, state: VehicleState) -> str:
        """Say why it last failed; empty if it has not."""
        return next(filter(None, map(state.failure, reversed(self._ids))), "")
