"""Improves the last plan's tours by exchanges, and lists the tours that the MILP chooses from."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from truck_fleet_planner.core.roads import Floats
from truck_fleet_planner.planning.deadline import Deadline
from truck_fleet_planner.planning.tours.exchanges import Exchanges, Neighbourhood
from truck_fleet_planner.planning.tours.table import Ints, TourTable

_ROUNDS = 6
_LEAST_GAIN = 0.01
_RIVALS = 4
"""How many other tours the MILP gets for each truck."""


class TourSearch:
    """Holds a plan: one tour for each truck, which together take no more than there is."""

    def __init__(self, table: TourTable, earlier: Ints) -> None:
        """Begin with what is still possible of the earlier tours."""
        self._table = table
        self.plan = np.full_like(earlier, -1)
        self.plan[:, 0] = table.direct
        self._left = [*table.supply, earlier.size * 3]
        for thing in table.uses(self.plan).ravel().tolist():
            self._left[thing] -= 1
        self._tried: list[tuple[Ints, Floats]] = []
        self._blocked: list[Ints] = []
        self._resume(earlier)

    def improve(self, deadline: Deadline) -> None:
        """Make rounds of exchanges, each truck in at most one a round, until none gains."""
        table, changed = self._table, np.ones(len(self.plan), dtype=bool)
        for _ in range(_ROUNDS):
            timing = table.time(self.plan)
            exchanges = Neighbourhood(table, self.plan, timing).exchanges(changed)
            paired = np.flatnonzero(exchanges.second[:, 0] >= 0)
            tours = np.vstack([exchanges.first, exchanges.second[paired]])
            gains = table.time(tours).gain
            self._tried.append((tours, gains))
            added = gains - timing.gain[table.truck[tours[:, 0]]]
            added[paired] += added[len(exchanges.first) :]
            changed[:] = False
            changed[self._exchange(exchanges, added[: len(exchanges.first)])] = True
            if not changed.any() or deadline.passed:
                break

    def candidates(self, timed: Sequence[int]) -> Ints:
        """List the plan's tours, and those that may gain in a chain of exchanges.

        All that were tried are listed for the `timed` hauls, whose worth lies in the MILP's rows.
        """
        table, plan = self._table, self.plan
        tours, gains = (np.concatenate(each) for each in zip(*self._tried, strict=True))
        tours, gains = tours[gains > 0], gains[gains > 0]
        shortened, prices = self._prices()
        truck, merit = table.truck[tours[:, 0]], gains - prices[tours[:, 1:]].sum(axis=1)
        order = np.argsort(truck * 2 * (np.abs(merit).max(initial=0) + 1) - merit)
        order = order[np.diff(merit[order], prepend=np.inf) != 0]
        rank = np.arange(len(order)) - np.searchsorted(truck[order], truck[order])
        listed = [plan, shortened, tours[order[rank < _RIVALS]], *self._blocked]
        if timed:
            listed.append(tours[np.isin(tours[:, 1:], timed).any(axis=1)])
        return np.array(list(dict.fromkeys(map(tuple, np.vstack(listed).tolist()))))

    def _prices(self) -> tuple[Ints, Floats]:
        """Return the plan's tours less one haul each, and what each haul is worth to it."""
        table, plan = self._table, self.plan
        truck, place = np.nonzero(plan[:, 1:] >= 0)
        places = np.arange(plan.shape[1])
        padded = np.column_stack([plan, np.full(len(plan), -1)])
        shortened = padded[truck[:, None], places + (places > place[:, None])]
        gains = table.time(np.vstack([plan, shortened])).gain
        prices = np.zeros(len(self._left))
        trailer, call = table.haul_uses[plan[truck, place + 1]].T
        losses = gains[truck] - gains[len(plan) :]
        prices[np.where(call >= 0, call, trailer)] = np.where(np.isfinite(losses), losses, 0)
        return shortened, prices[table.haul_uses].sum(axis=1)

    def _resume(self, earlier: Ints) -> None:
        for place in reversed(range(1, earlier.shape[1])):
            if not (impossible := self._table.time(earlier).gain == -np.inf).any():
                break
            earlier[impossible, place] = -1
        for truck, tour in enumerate(earlier):
            self._replace([truck], tour[None])

    def _exchange(self, exchanges: Exchanges, added: Floats) -> list[int]:
        """Make the best exchanges that share no truck, and return the trucks."""
        good = np.flatnonzero(added > _LEAST_GAIN)
        good = good[np.argsort(-added[good], kind="stable")]
        truck = np.append(self._table.truck, -1)
        pairs = np.column_stack([truck[each[good, 0]] for each in exchanges])
        changed: set[int] = set()
        for row, pair in zip(good.tolist(), pairs.tolist(), strict=True):
            if pair[0] in changed or pair[1] in changed:
                continue
            trucks = pair if pair[1] >= 0 else pair[:1]
            tours = np.array([each[row] for each in exchanges[: len(trucks)]])
            if self._replace(trucks, tours):
                changed.update(trucks)
            elif len(self._blocked) < len(self.plan):
                # Another truck has the plug or the trailer, and the MILP will see who should.
                self._blocked.append(tours)
        return sorted(changed)

    def _replace(self, trucks: list[int], tours: Ints) -> bool:
        """Give some trucks other tours, if what those take up is to be had."""
        uses = self._table.uses(np.vstack([tours, self.plan[trucks]])).reshape(2, -1).tolist()
        more = Counter(uses[0])
        more.subtract(uses[1])
        if any(count > self._left[thing] for thing, count in more.items() if thing >= 0):
            return False
        for thing, count in more.items():
            self._left[thing] -= count
        self.plan[trucks] = tours
        return True
