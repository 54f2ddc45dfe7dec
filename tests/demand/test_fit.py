"""The model of demand, fitted to the records of made-up riders."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import syncbus
from pipeline.assignment.weighing import kinds, weigh
from pipeline.demand.evidence import Counts
from pipeline.evaluation.connections import connection_table
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.network.plan import Plan
from tests.demand.made_up import fare_transactions, rides, saved, spokes, stop_visits
from tests.town import SEARCH, Town

COMMUTERS = {("N2", "hub"): 60, ("S1", "hub"): 50, ("E2", "hub"): 30, ("W1", "hub"): 20, ("N1", "E1"): 40}
"""400 journeys a day, of which a fifth have a transfer, all between N and E."""


def today(settings):
    model = spokes().model(settings)
    return model, evaluate_plan(model, Plan.unchanged(model.network), SEARCH.model_copy(update={"effort": 1}))


def share_between_north_and_east(evaluation):
    table = connection_table(evaluation)
    return table.transfers_share_before[(table.from_route_id + table.to_route_id).isin(["NE", "EN"])].sum()


@pytest.mark.parametrize(("riders", "least", "most"), [(1, 0.5, 0.6), (10, 0.7, 0.88), (10_000, 0.89, 0.9)])
def test_a_count_pulls_as_far_as_its_size_allows(riders, least, most):
    both = csr_array(np.eye(2))
    counts = Counts("boardings", riders * np.array([0.9, 0.1]), both, np.full(2, 0.01))
    weights = weigh(np.ones((2, 1)), [kinds(np.arange(2), 0.5)], kinds(np.zeros(2, int), 1), [counts], both)
    assert least < weights[0] / weights.sum() <= most


@pytest.mark.slow
def test_a_counter_on_some_buses_gives_the_boardings_of_a_day_and_their_hours(tmp_path):
    model, found = today({"data": {"boardings": saved(stop_visits(rides(COMMUTERS), 0.6), tmp_path / "apc.csv")}})
    assert found.journeys * (1 + found.before.score.transfers_a_journey) == pytest.approx(480, rel=0.1)
    assert found.by_hour.journeys_share.loc[10:13].sum() < 0.05
    assert 0.12 < found.transferring_share < 0.32
    assert all(each.held_out_share > each.estimate_share + 0.2 for each in model.agreements)
    assert not model.knows_transfers


@pytest.mark.slow
def test_some_boardings_at_a_hub_are_transfers_even_where_a_counter_cannot_tell(tmp_path):
    ends = [f"{way}{step}" for way in "NESW" for step in (1, 2)]
    through = {(home, work): 12 for home in ends for work in ends if home[0] != work[0]}
    _, found = today({"data": {"boardings": saved(stop_visits(rides(through)), tmp_path / "apc.csv")}})
    assert found.transferring_share > 0.35
    assert not any("transfer" in name for name in found.doubt.assumptions)


@pytest.mark.slow
def test_taps_show_the_transfers_and_counters_their_number_and_no_card_is_in_the_results(tmp_path):
    made = rides(COMMUTERS)
    data = {
        "boardings": saved(stop_visits(made, 0.6), tmp_path / "apc.csv"),
        "fare_taps": saved(fare_transactions(made[made.card.str[-1].isin([*"02468"])]), tmp_path / "taps.csv"),
    }
    search = {"processes": 1, "effort": 0.5}
    result = syncbus.evaluate(spokes().save(tmp_path / "town.zip"), tmp_path / "out", {"data": data, "search": search})
    riders = result.summary["riders"]
    assert riders["journeys_a_day"] == pytest.approx(400, rel=0.12)
    assert riders["transferring_share"] == pytest.approx(0.2, abs=0.04)
    assert [each["record"] for each in riders["fit"]] == ["boardings", "alightings", "transfers"]
    assert riders["fit"][2]["held_out_share"] > 0.85
    assert not any(b"SECRET" in file.read_bytes() for file in result.folder.iterdir())


@pytest.mark.slow
def test_one_odd_card_hardly_moves_the_estimate(tmp_path):
    odd = fare_transactions(rides({("N1", "E1"): 9}, days=1).head(4))
    _, found = today({"data": {"fare_taps": saved(odd, tmp_path / "taps.csv")}})
    # With no data, two of the twelve ways between four like routes have a sixth of the transfers.
    assert share_between_north_and_east(found) < 0.3
    assert "few riders who transfer" in found.doubt.assumptions


@pytest.mark.slow
@pytest.mark.parametrize("percent", [10, 70])
def test_the_estimate_meets_a_stated_share_of_riders_who_transfer(percent):
    model, found = today({"demand": {"transferring_percent": percent}})
    assert found.transferring_share == pytest.approx(percent / 100, abs=0.025)
    assert (model.volumes, model.flaws, model.knows_transfers) == ("estimated", [], True)


def test_a_share_that_no_rider_could_make_is_reported():
    town = Town(A=(0, 0), B=(3000, 0)).line("1", "A 08:00, B 08:10", 30, 4)
    (flaw,) = town.model({"demand": {"transferring_percent": 30}}).flaws
    assert flaw.example == "0% transfer, not 30%"


def test_of_two_stops_as_far_away_fewer_riders_come_from_the_one_that_needs_a_transfer():
    town = Town(end=(0, 0), near=(-4000, 0), far=(4000, 0), hub=(2000, 3000))
    for route, calls in enumerate(("near 08:00, end 08:10", "far 08:00, hub 08:10", "hub 08:15, end 08:25")):
        town.line(str(route), calls, 30, 8)
    pattern = town.model().travel.pattern
    _, near, far, _ = pattern.origins(0) / pattern.sent
    assert near == pytest.approx(np.exp(-4 / 4.5), rel=0.02)
    assert far < 0.7 * near
