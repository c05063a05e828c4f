"""How quick a simulated driver is."""

from random import Random

_SLOWEST = 1.3
_VARIATION = 0.15
_MEAN_LAG_S, _LONGEST_LAG_S = 6.0, 60.0


class Habits:
    """Each driver has a pace of their own, varies about it, and confirms a little late."""

    def __init__(self, seed: str) -> None:
        self._random = Random(f"habits {seed}")
        self.pace = self._random.uniform(1.0, _SLOWEST)

    def takes_s(self, least_s: float, confirms: bool) -> float:
        """Return how long the next step takes, up to its confirmation if it has one."""
        lag_s = min(self._random.expovariate(1 / _MEAN_LAG_S), _LONGEST_LAG_S) if confirms else 0.0
        return least_s * (self.pace + _VARIATION * self._random.random()) + lag_s
