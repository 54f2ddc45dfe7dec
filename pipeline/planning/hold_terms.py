"""What a run may do about holds, and which it starts with."""

from dataclasses import dataclass

from pipeline.network.holds import HoldRule
from pipeline.settings import HoldSettings


@dataclass(frozen=True)
class HoldTerms:
    """`taken` rules stay whatever they gain. No rule is made for the route, stop and feeder of one that was `left`.

    None has a pair of trips of one that was `rejected`. An `earlier` proposal comes back as it was, if it still pays.
    A `published` rule goes, and a new one comes beside it, only for a gain of `change_minutes` a day.
    Terms that are `closed` allow no rule but those that are taken.
    """

    settings: HoldSettings
    taken: tuple[HoldRule, ...] = ()
    left: tuple[HoldRule, ...] = ()
    published: tuple[HoldRule, ...] = ()
    change_minutes: float = 0
    closed: bool = False
    rejected: tuple[HoldRule, ...] = ()
    earlier: tuple[HoldRule, ...] = ()

    @property
    def relies(self) -> bool:
        return self.settings.mode == "rely"

    @property
    def allows_any(self) -> bool:
        may_add = not self.closed and self.settings.max_holds != 0
        return self.settings.mode != "off" and (may_add or bool(self.taken))


NO_HOLDING = HoldTerms(HoldSettings(mode="off"))
