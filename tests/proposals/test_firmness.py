import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.network.plan import Plan
from pipeline.proposals.firmness import Worth, adding_up, measure, worth_of_proposals
from pipeline.proposals.offers import Offer
from pipeline.proposals.proposals import Proposal
from pipeline.proposals.revision import Revision
from tests.planning.solving import bus_and_train
from tests.town import SEARCH

TENTHS = st.lists(st.integers(-50, 50).map(lambda tenths: tenths / 10), max_size=6)


def test_a_proposal_is_worth_what_riders_gain_by_it_whatever_the_search_believed():
    town = (
        bus_and_train(25).stop("far", 50_000, 0).stop("near", 50_100, 0).trip("idle", "idle", "far 08:00, near 08:01")
    )
    model = town.model()
    is_bus, is_idle = (model.network.trips.trip_id.str.startswith(name).to_numpy() for name in ("bus", "idle"))
    plan = Plan((5 * is_bus + is_idle).astype(np.int32))
    proposals = [Proposal(np.flatnonzero(trips), 1, 100.0, (), False) for trips in (is_bus, is_idle)]
    revision = Revision(plan, evaluation := evaluate_plan(model, plan, SEARCH), None, Offer(plan, proposals))
    bus, idle = worth_of_proposals(model, revision, SEARCH)
    assert (bus.firmness, idle.firmness) == ("firm", "unsure")
    assert bus.minutes == pytest.approx(evaluation.gain.minutes_saved_a_journey, abs=0.05)
    assert idle.minutes == pytest.approx(0, abs=0.05)


def test_a_steady_gain_on_one_day_type_is_firm_and_an_erratic_one_is_not():
    days, journeys = np.repeat([0, 1], [9, 3]), np.ones(12)
    steady, erratic = (measure(np.append(np.zeros(9), each), journeys, days) for each in ([1, 1, 1], [4, -1, 0]))
    assert (steady.minutes, steady.margin, steady.firmness) == (0.25, 0, "firm")
    assert (erratic.minutes, erratic.firmness) == (0.25, "unsure")


def test_the_less_sure_a_figure_the_more_of_the_difference_it_bears():
    found = adding_up(1.5, [Worth(0.6, 0.1), Worth(0.4, 0.2)], np.zeros(0))
    assert [each.minutes for each in found] == pytest.approx([0.7, 0.8])


@given(st.floats(-5, 5), TENTHS.filter(len), TENTHS)
def test_the_figures_add_up_to_the_total_and_only_measured_ones_are_firm(total, measured, estimates):
    found = adding_up(total, [Worth(each, abs(each) / 3, "firm") for each in measured], np.array(estimates))
    assert sum(each.minutes for each in found) == pytest.approx(total, abs=1e-9)
    assert [each.firmness == "estimated" for each in found] == [False] * len(measured) + [True] * len(estimates)
