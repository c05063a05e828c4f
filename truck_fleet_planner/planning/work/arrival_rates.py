"""Learns where trailers have lately come in, so that an idle truck can wait there."""

from math import exp

from truck_fleet_planner.core.snapshot import Snapshot

_MEMORY_JOBS = 8.0


class ArrivalRates:
    """A fading count of the trailers that have appeared at each node."""

    def __init__(self, typical_haul_s: float) -> None:
        self._memory_s = _MEMORY_JOBS * typical_haul_s
        self._known: set[str] | None = None
        self._seen_s = 0.0
        self.per_second: dict[str, float] = {}

    def observe(self, snapshot: Snapshot) -> None:
        """Count the trailers that are new since the last snapshot."""
        fading = exp(min(0.0, self._seen_s - snapshot.now_s) / self._memory_s)
        self.per_second = {node: rate * fading for node, rate in self.per_second.items()}
        names = set(snapshot.trailers)
        for name in sorted(names - self._known) if self._known is not None else ():
            if node := snapshot.trailers[name].node:
                self.per_second[node] = self.per_second.get(node, 0.0) + 1 / self._memory_s
        self._known, self._seen_s = names, snapshot.now_s
