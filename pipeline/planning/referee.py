"""The referee tries plans on routed riders. It keeps the incumbent, and the price that joins minutes and lateness."""

import numpy as np

from pipeline.evaluation.trials import Trial
from pipeline.planning.edit_prices import EditPrices
from pipeline.planning.gate import SURE_ERRORS, Gate
from pipeline.planning.paths import Path
from pipeline.planning.planner import Planner

SAFE_ERRORS, CLEAR_ERRORS = 1, 2
"""In standard errors. An incumbent is safe by the first, and a difference of the second is no noise."""
FIRST_PRICE, PRICE_STEP = 2, 1.5
"""The price of a late rider starts at this many times the surprise, and rises by this factor."""
RAISED_MINUTES = (15, 1440)
"""The least and the most that it rises to."""
IDLE_STRIDES = 2
"""The limit on shifts stops widening once so many strides in a row have left the incumbent as it was."""


class Referee:
    """`incumbent` is the best safe plan so far, and starts as the `origin`. `runner_up` is the best of the rest.

    `reserve` is the best plan that is clearly safe, in case a larger panel finds the incumbent not to be.

    Its own `planner` doubts the waits that only the feed promises. The price must keep riders on time with those too.
    """

    def __init__(self, trusting: Planner) -> None:
        self.planner = planner = trusting.doubting_the_feed()
        self.panel = planner.panel(final=False)
        self._trusting_panels = [] if planner is trusting else [trusting.panel(final=False)]
        self.gate = Gate.of(planner.model, planner.rulebook, planner.search)
        self.surprise = planner.model.surprise_minutes
        self.late_price = self.surprise * (1 if self.gate.accepted_late else FIRST_PRICE)
        self.origin = self._origin()
        self.incumbent = self.reserve = self.latest = self.origin
        self.runner_up: Path | None = None
        self._idle_strides = 0
        self._prices: EditPrices | None = None

    def _origin(self) -> Path:
        """The standing times. Where plans rely on holds, moving trips has to beat what holds alone can do."""
        planner, plan = self.planner, self.planner.anchor.plan
        if not planner.plans_on_holds:
            return Path(plan, self.panel.unchanged(), planner.agents)
        plan = plan.with_holds(planner.holds_for(plan, planner.riders_for_holds(plan), self.surprise).holds)
        return Path(plan, self.panel.try_out(plan), planner.agents)

    def judged(self, paths: list[Path]) -> list[Path]:
        """The paths with their trials and their next steps, the best first."""
        self._prices = self._prices or paths[0].prices
        paths = sorted((self._tried(path) for path in paths), key=lambda path: -self._value(path.trial))
        for path in paths:
            is_safe = not self.gate.risks_lateness(path.trial, SAFE_ERRORS)
            if is_safe and self.beats_incumbent(path):
                self.incumbent = path
                self._idle_strides = 0
            elif not path.plan.has_times_of(self.origin.plan):
                self.runner_up = max(path, self.runner_up or path, key=lambda each: self._value(each.trial))
            if not self.gate.risks_lateness(path.trial, SURE_ERRORS):
                self.reserve = max(self.reserve, path, key=self._worth)
        self.latest = paths[0]
        self._steer(self.best_beside(self.latest).trial)
        return paths

    def finalists(self) -> list[Path]:
        """The plans to offer, the best first. One that seems to make too many riders late comes last."""
        kept = {id(path): path for path in (self.incumbent, self.runner_up, self.reserve) if path}
        paths = [path for path in kept.values() if path is not self.origin]
        return sorted(paths, key=lambda path: (self.gate.risks_lateness(path.trial, 0), -self._worth(path)))

    def beats_incumbent(self, path: Path) -> bool:
        """Bold rounds' plans vary most, so some are lucky with the panel. A later, cooler one may lag by its noise."""
        rival = self.incumbent
        doubt = CLEAR_ERRORS * max(rival.boldness - path.boldness, 0) * path.trial.error_beside(rival.trial)
        return self._worth(path) + doubt > self._worth(rival)

    def _worth(self, path: Path) -> float:
        """With late riders at what lateness costs them, whatever price steers the search."""
        return self._value(path.trial, self.surprise)

    def best_beside(self, path: Path) -> Path:
        """This path or the incumbent's, at the present price. The standing plan has no riders to go back to."""
        is_better = self._value(self.incumbent.trial) > self._value(path.trial)
        return self.incumbent if is_better and self.incumbent is not self.origin else path

    def may_widen(self) -> bool:
        """To be asked once before each wider limit on shifts."""
        self._idle_strides += 1
        return self._idle_strides <= IDLE_STRIDES

    def _tried(self, path: Path) -> Path:
        trial = self.panel.try_out(path.plan, path.trial)
        gained = self._value(trial) > self._value(path.trial)
        return path.after(trial, gained, self._is_clear_loss(path.trial, trial))

    def _steer(self, best: Trial) -> None:
        """Up while more riders may be late than is accepted, and back towards the surprise while clearly fewer are."""
        trials = [best, *(panel.try_out(best.plan) for panel in self._trusting_panels)]
        best = max(trials, key=lambda trial: trial.more_late)
        room = self.gate.accepted_late - best.more_late - SAFE_ERRORS * best.error("more_late")
        if room < 0:
            self.late_price = float(np.clip(PRICE_STEP * self.late_price, *RAISED_MINUTES))
        elif room >= CLEAR_ERRORS * best.error("more_late"):
            self.late_price = max(self.late_price / PRICE_STEP**0.5, self.surprise)

    def _is_clear_loss(self, old: Trial, new: Trial) -> bool:
        return self._value(old) - self._value(new) > CLEAR_ERRORS * old.error_beside(new)

    def _value(self, trial: Trial, late_price: float | None = None) -> float:
        """In minutes a journey. Where delays are only assumed, punctual buses count as much as the usual ones."""
        minutes = trial.minutes
        if self.gate.doubts_delays:
            minutes += (trial.mean("saved_if_punctual") - trial.mean("saved")) / 2
        minutes -= (self.late_price if late_price is None else late_price) * trial.more_late
        return minutes - self.planner.change_minutes(trial.plan, self._prices)
