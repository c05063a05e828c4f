"""Named timers for code that is told the time."""

from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf


class Timers:
    """At most one due time for each name."""

    def __init__(self) -> None:
        self._due_s: dict[str, float] = {}
        self._heap: list[tuple[float, str]] = []

    @property
    def next_s(self) -> float:
        """When the first timer is due; infinite if none is set."""
        heap = self._heap
        while heap and self._due_s.get(heap[0][1]) != heap[0][0]:
            heappop(heap)
        return heap[0][0] if heap else inf

    def set(self, name: str, due_s: float) -> None:
        """Set a timer, or clear it with an infinite time."""
        if due_s == inf:
            self._due_s.pop(name, None)
        elif self._due_s.get(name) != due_s:
            self._due_s[name] = due_s
            heappush(self._heap, (due_s, name))

    def due(self, now_s: float) -> Iterator[str]:
        """Clear and yield the timers that are due, also those that are set meanwhile."""
        while self.next_s <= now_s:
            name = heappop(self._heap)[1]
            del self._due_s[name]
            yield name
