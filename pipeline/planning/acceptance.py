"""The acceptance criterion. It keeps the incumbent, and the price that joins minutes and lateness."""

from dataclasses import replace

import numpy as np

from pipeline.planning.parameters import SEARCH
from pipeline.planning.planner import Planner
from pipeline.planning.states import SearchState
from pipeline.threads import in_order


class Acceptance:
    """`incumbent` is the best safe state so far, and starts as the `origin`. `best` is the best, safe or not."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self.gate = planner, planner.gate
        self.surprise = planner.model.surprise_minutes
        self.late_price = self.surprise * (1 if self.gate.accepted_late else SEARCH.first_late_price)
        self.origin = self.incumbent = self._origin()
        self.best: SearchState | None = None
        self._idle_strides = 0

    def _origin(self) -> SearchState:
        """The reference timetable. Where plans rely on holds, moving trips has to beat what holds alone can do."""
        planner, plan = self.planner, self.planner.reference.plan
        if planner.plans_on_holds:
            plan = plan.with_holds(planner.holds_for(plan, planner.riders_for_holds(plan)).holds)
        return SearchState(plan, planner.measure.of(plan), planner.agents)

    def judged(self, before: list[SearchState], moved: list[SearchState]) -> list[SearchState]:
        """The states that have moved, with their effects and their next trust regions, the best first."""
        states = []
        effects = in_order(self.planner.measure.of, [state.plan for state in moved], self.planner.search.cores)
        for old, new, effect in zip(before, moved, effects, strict=True):
            new = replace(new, effect=effect)
            states.append(new.after_gaining(self._value(new) - self._value(old)))
        states.sort(key=lambda state: -self._value(state))
        for state in states:
            if self._late_room(state) >= 0 and self._worth(state) > self._worth(self.incumbent):
                self.incumbent = state
                self._idle_strides = 0
            self.best = max(state, self.best or state, key=self._worth)
        self._steer(self._late_room(self.best_beside(states[0])))
        return states

    def best_beside(self, state: SearchState) -> SearchState:
        """This state or the incumbent, at the present price. The origin has no riders to go back to."""
        is_better = self._value(self.incumbent) > self._value(state)
        return self.incumbent if is_better and self.incumbent is not self.origin else state

    def may_widen(self) -> bool:
        """To be asked once before each wider limit on shifts."""
        self._idle_strides += 1
        return self._idle_strides <= SEARCH.idle_strides

    def _steer(self, late_room: float) -> None:
        """Up while too many riders are late, and back towards the surprise while clearly fewer are."""
        if late_room < 0:
            raised = SEARCH.late_price_step * self.late_price
            self.late_price = float(np.clip(raised, *SEARCH.raised_late_price_minutes))
        elif late_room >= 3 * SEARCH.late_tolerance:
            self.late_price = max(self.late_price / SEARCH.late_price_step**0.5, self.surprise)

    def _late_room(self, state: SearchState) -> float:
        return self.gate.late_room(state.effect.plus(self.planner.standing_effect, -1))

    def _value(self, state: SearchState) -> float:
        """In minutes a journey, at the price that steers the search."""
        return self._worth(state, self.late_price)

    def _worth(self, state: SearchState, late_price: float | None = None) -> float:
        """With late riders at what lateness costs them, unless a price is given."""
        return self.gate.minutes(state.effect, late_price) - self.planner.change_minutes(state.plan, state.prices)
