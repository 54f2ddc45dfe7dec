"""All that the agency knows of its riders."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.demand.areas import Areas
from pipeline.demand.boardings import BoardingCount
from pipeline.demand.counters import FOLDS
from pipeline.demand.taps import Taps
from pipeline.demand.transfer_counts import TransferCount
from pipeline.demand.travel import Travel

ENOUGH_TAPPED, ENOUGH_COUNTED = 400, 10_000
"""So many taps give the share who transfer to about five points. Counters only imply it, and need far more riders."""


@dataclass(frozen=True)
class Records:
    """`visits` are as `read_counter` gives them. `surveyed` is an origin-destination table."""

    totals: list[BoardingCount] = field(default_factory=list)
    visits: pd.DataFrame | None = None
    taps: Taps | None = None
    surveyed: Travel | None = None
    transferring_share: float | None = None
    areas: Areas | None = None
    transfers: list[TransferCount] = field(default_factory=list)

    @property
    def has_counts(self) -> bool:
        return bool(self.totals) or self.visits is not None

    @property
    def shows_riders(self) -> bool:
        return self.has_counts or self.taps is not None

    @property
    def shows_rides(self) -> bool:
        """Whether they are of single buses or riders, and not only totals."""
        return self.visits is not None or self.taps is not None

    @property
    def shows_days(self) -> bool:
        return self.shows_rides or len({each.days.tobytes() for each in self.totals}) > 1

    @property
    def shows_routes(self) -> bool:
        return self.shows_rides or len({each.routes.tobytes() for each in self.totals}) > 1

    @property
    def shows_hours(self) -> bool:
        timed = (each.period or (each.journeys is not None and len(each.journeys) == 1) for each in self.totals)
        return self.shows_rides or any(timed)

    @property
    def shows_transfers(self) -> bool:
        """Whether they say how many riders transfer. Counters do, by who gets off one line and on another at a hub."""
        is_counted = self.visits is not None and self.visits.boardings.any() and self.visits.alightings.any()
        return bool(is_counted or self.taps or self.transferring_share is not None)

    @property
    def settles_transfers(self) -> bool:
        """Whether they say so with enough riders to do without a range."""
        counted = (
            self.visits is not None and min(self.visits.boardings.sum(), self.visits.alightings.sum()) >= ENOUGH_COUNTED
        )
        tapped = self.taps is not None and self.taps.weight * self.taps.boardings.riders.sum() >= ENOUGH_TAPPED
        return bool(counted or tapped or self.transferring_share is not None)

    def part(self, held: bool) -> "Records":
        """The records that are held out to check the model, or the rest. A stop's ons and offs go together."""
        places = pd.Series(
            [repr((each.stops[:2].tolist(), each.routes[:2].tolist())) for each in self.totals], dtype=str
        )
        is_held = np.random.default_rng(0).permutation(len(places))[pd.factorize(places)[0]] % FOLDS == 0
        return replace(
            self,
            totals=[count for count, own in zip(self.totals, is_held, strict=True) if own == held],
            visits=None if self.visits is None else self.visits[self.visits.held == held],
            taps=self.taps and self.taps.part(held),
        )
