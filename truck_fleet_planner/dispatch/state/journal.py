"""What has happened and is not in the store yet, and the little of it that is still needed."""

from collections import deque
from typing import Any

from truck_fleet_planner.model.plan import Action, Do
from truck_fleet_planner.model.rules import Breach

Note = dict[str, Any]

BREACHES_KEPT = 1000
_CHARGES_KEPT = 2000


class Journal:
    """Buffers actions and notes in the order that they became known."""

    def __init__(self) -> None:
        self.unsaved: list[tuple[str, Action | Note]] = []
        """Each action with its truck, and each note with its kind."""
        self.last_action: dict[str, Action] = {}
        self.charges: deque[Action] = deque(maxlen=_CHARGES_KEPT)
        self.breaches: deque[Breach] = deque(maxlen=BREACHES_KEPT)

    def act(self, truck: str, action: Action) -> None:
        """Add a completed action."""
        self.unsaved.append((truck, action))
        self.remember(truck, action)

    def remember(self, truck: str, action: Action) -> None:
        """Keep what is still needed of an action, whether or not it is in the record."""
        self.last_action[truck] = action
        if action.do is Do.CHARGE:
            self.charges.append(action)

    def note(self, kind: str, /, **details: Any) -> None:
        """Add a note of JSON values, leaving out those that are absent."""
        self.unsaved.append((kind, {key: x for key, x in details.items() if x is not None}))

    def note_breach(self, breach: Breach) -> None:
        """Add a breach that is over."""
        self.note("breaches", **breach._asdict())
        self.breaches.append(breach)
