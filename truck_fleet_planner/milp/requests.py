"""The stops of missions as rows of a program with one cell for each tick."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import inf

from truck_fleet_planner.milp.formulas import AtomTerms, Counted, Encoder
from truck_fleet_planner.milp.gates import NO, Linear, Span
from truck_fleet_planner.milp.program import Program
from truck_fleet_planner.model.formula import Always, At
from truck_fleet_planner.mtl.missions import Request
from truck_fleet_planner.mtl.syntax import TOLERANCE_S, first_tick, last_tick


class RequestEncoder(Encoder):
    """Adds formulas and requests to a program whose world stands still from tick `horizon` on.

    `resting(atom, k)` says that the atom holds all the way from tick k to k + 1. Without it, that
    is taken from the two ends, which is wrong only if a trailer can be moved and dropped within
    the place in one tick.
    """

    def __init__(
        self,
        program: Program,
        step_s: float,
        horizon: int,
        atom: AtomTerms,
        resting: AtomTerms | None = None,
        counted: Counted = lambda _: (),
    ) -> None:
        super().__init__(program, step_s, range(horizon + 1), atom, counted=counted)
        self._resting = resting
        self._known_service: dict[Request, tuple[list[float], list[Linear]]] = {}

    def on_time(self, request: Request) -> int:
        """Return a binary variable that can be 1 only if the stop is served on time."""
        latest_s = inf if request.latest_s is None else request.latest_s
        return self._variable(self._served_by(request, latest_s))

    def done_by(self, request: Request, tick: int) -> list[tuple[int, float]]:
        """Return terms that can be above 0 only if the stop's stay is over by the tick."""
        return list(self._served_by(request, tick * self._step_s - request.stay_s).terms)

    def _served_by(self, request: Request, time_s: float) -> Linear:
        unknown = []
        earlier: Request | None = request
        while earlier is not None and earlier not in self._known_service:
            unknown.append(earlier)
            earlier = earlier.follows
        for each in reversed(unknown):
            self._known_service[each] = self._serve(each)
        times, served = self._known_service[request]
        return served[index - 1] if (index := bisect_right(times, time_s + TOLERANCE_S)) else NO

    def _serve(self, request: Request) -> tuple[list[float], list[Linear]]:
        """Return each time at which the stay could begin, and whether it has by then.

        It begins when the trailer is dropped, which is at a tick, or when the stop is ready.
        """
        step_s, before = self._step_s, request.follows
        moments = [request.earliest_s, *(tick * step_s for tick in range(self._horizon + 1))]
        if before is not None:
            moments += [time_s + before.stay_s for time_s in self._known_service[before][0]]
        times = distinct_times(time_s for time_s in moments if time_s >= request.earliest_s)
        rests = [self._rest(request.atom, tick) for tick in range(self._horizon + 1)]
        stands = self._series(request.atom, 0, self._horizon)
        served = self._choose(*stay_windows(times, request.stay_s, step_s, stands, rests))
        if before is not None:
            for time_s, by_then in zip(times, served, strict=True):
                if by_then != NO:
                    self._at_most(by_then, self._served_by(before, time_s - before.stay_s))
        return times, served

    def _rest(self, atom: At, tick: int) -> Linear:
        if self._resting is not None:
            return self._read(self._resting, atom, tick)
        return self._at(Always(0, 1, atom), tick)


def stay_windows(
    times: Sequence[float],
    stay_s: float,
    step_s: float,
    stands: Sequence[Linear],
    rests: Sequence[Linear],
) -> tuple[list[Linear], list[Span]]:
    """Return cells, and for a stay from each time the span of them that must all hold.

    `stands` says whether the trailer is there at each tick, and `rests` whether until the next.
    """
    spans = [(last_tick(t, step_s), first_tick(t + stay_s, step_s)) for t in times]
    if stay_s > 2 * TOLERANCE_S:
        return list(rests), [(low, high - 1) for low, high in spans]
    cells = [cell for pair in zip(stands, rests, strict=True) for cell in pair]
    return cells, [(low + high, low + high) for low, high in spans]


def distinct_times(times: Iterable[float]) -> list[float]:
    """Return the times in order, without those that differ only by rounding."""
    kept: list[float] = []
    for time_s in sorted(times):
        if not kept or time_s > kept[-1] + TOLERANCE_S / 100:
            kept.append(time_s)
    return kept
