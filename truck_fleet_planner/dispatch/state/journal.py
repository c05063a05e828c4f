"""Everything that has happened in a run, in the order that it became known."""

from collections import defaultdict
from typing import Any

from truck_fleet_planner.dispatch.commands import Command
from truck_fleet_planner.model.plan import Action

Note = dict[str, Any]


class Journal:
    """Holds the completed actions by truck, the commands, and other notes by kind."""

    def __init__(self, durable: bool) -> None:
        self.actions: dict[str, list[Action]] = defaultdict(list)
        self.notes: dict[str, list[Note]] = defaultdict(list)
        self.commands: list[tuple[float, Command]] = []
        """The accepted commands, each with its time."""
        self.unsaved: list[tuple[str, Action | Note]] = []
        """The actions and notes that are not on disk yet, each with its truck or its kind."""
        self._durable = durable

    def act(self, truck: str, action: Action) -> None:
        """Add a completed action."""
        self.actions[truck].append(action)
        if self._durable:
            self.unsaved.append((truck, action))

    def note(self, kind: str, **details: Any) -> None:
        """Add a note of JSON values, leaving out those that are absent."""
        note = {key: value for key, value in details.items() if value is not None}
        self.notes[kind].append(note)
        if self._durable:
            self.unsaved.append((kind, note))
