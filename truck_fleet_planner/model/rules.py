"""What a site demands for ever."""

from dataclasses import dataclass
from typing import NamedTuple

from truck_fleet_planner.model.attributes import Selector, freeze
from truck_fleet_planner.model.formula import Formula

IT = "it"
"""What a rule with `each` calls its trailer."""


@dataclass(frozen=True)
class SiteRule:
    """A formula that must hold at every tick.

    With `each`, it must hold for every trailer, called `it`, while that is in the yard and matches.
    """

    id: str
    always: Formula
    each: Selector | None = None

    def __post_init__(self) -> None:
        freeze(self, "each", Selector)


class Breach(NamedTuple):
    """A run of ticks at which a rule, or the body of a formula's outermost `G`, was false."""

    rule: str
    trailer: str | None
    from_s: float
    until_s: float | None
    """The last such tick; None while the breach lasts."""
