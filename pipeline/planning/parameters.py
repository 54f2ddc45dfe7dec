"""The numbers that steer the search, and those that shape the list of proposals. `docs/search.md` explains both."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    batches: int = 140
    """Of routed riders in a full sample, over all rounds that the agents search together."""
    hold_batches: int = 80
    """In a full sample, to choose holds by, where no search has left its riders."""
    round_size: float = 1.6
    """Rounds and their batches both grow with the root of all batches. A round gets this many times that root."""
    work_a_trip: int = 420_000
    halving_work_trips: int = 1900
    """A city's frequent trips have less to gain each. With this many, each gets half the work."""
    exchanges_a_round: int = 4
    replanning_saving: float = 0.7
    """The share of the effort that a search saves if it keeps all the last plan's undecided proposals."""
    stride_minutes: int = 5
    """The limit on shifts widens by this much at a time."""
    idle_strides: int = 2
    """It stops widening once so many strides in a row have left the incumbent as it was."""
    trust_region_minutes: tuple[int, int] = (3, 10)
    """The least and the most."""
    memory: float = 0.7
    """What is left of earlier rounds' riders after each round. Without it, trips chase the riders to and fro."""

    working_share: tuple[float, float] = (1.0, 0.55)
    """What counts of a working connection's worth and risk: with no cost discount, and with the full one."""
    out_of_reach_share: tuple[float, float] = (0.85, 1.1)
    """Likewise for the others. They compete for the same riders, but also draw some who go another way now."""
    gap_share: tuple[float, float] = (0.75, 0.5)
    """Likewise for uneven gaps at the first stop."""

    perturbations: int = 20
    halving_perturbation_steps: int = 28_000
    """A network with few calls and transfers has few good timetables, far apart, and can afford to look for them."""
    perturbed_share: float = 0.08
    """Of the routes, this share goes later, and as many go earlier."""
    shared_memory: float = 0.3
    """In a perturbation, the riders that the agents had together count as this share of an agent's own."""
    late_price_shares: tuple[float, ...] = (1, 0.5, 0.25)
    """In a perturbation the agents take these shares of the late price in turn. Caution hides the greatest gains."""

    late_tolerance: float = 0.001
    """The share of riders by which a plan may add to the late ones. Hardly any change leaves it exactly as it is."""
    first_late_price: float = 2
    """The price of a late rider starts at this many times the surprise."""
    late_price_step: float = 1.5
    raised_late_price_minutes: tuple[float, float] = (15, 1440)
    """The least and the most that it rises to."""

    edit_price_share: float = 0.7
    """An edit must save this share of what the average trip has to gain."""
    least_gain_minutes: float = 1.2
    """A journey. A feed with less to gain is priced as if it had this, or it would get many edits that nobody feels."""
    edits_share: float = 0.25
    fewest_edits: int = 30
    """A day may have that share of the edits that moving its trips freely takes; or one for each pattern; or these."""
    full_gain_minutes: float = 0.5
    """A journey. Where moving trips freely gains less, the first two shrink in proportion."""
    uneven_price: float = 0.3
    """In edits, for each trip that is no longer evenly spaced."""
    more_edits: float = 1.05
    spare_edits: int = 4
    """The search aims this far beyond a limit on all edits, so that the list has a choice however low it is."""


@dataclass(frozen=True)
class ListParameters:
    most: int = 40
    leading: int = 10
    leading_edits: int = 40
    """The leading proposals are those that a scheduler tries first, so together they fit a page."""
    reserved_edits: int = 1
    """For each leading proposal that is still to be found."""
    overhead_edits: float = 4
    """An idea counts as this many edits more than it has, as it takes one of the leading places."""
    band_hours: tuple[int, ...] = (1000, 4, 1)
    """Where too few ideas of whole edits stand alone, the edits are cut into bands of the day, and then into hours."""
    most_joins: int = 6
    idea_routes: int = 2
    """An idea has at most so many parts, on so many routes, besides those that they need."""
    spare_trials: int = 14
    """Beyond those that fill the leading places, so many ideas are measured, by the network's share of a sample."""
    most_trials: tuple[int, int] = (30, 150)
    """For each size of band: in a large network, and in one that costs next to nothing to measure."""
    folded_share: float = 0.6
    """If fewer than ten ideas cannot hold this share of a plan's gain, the rest follows all the same."""
    corridors: int = 5
    """What is left after the leading proposals comes in about so many, by that same share."""


SEARCH, LIST = SearchParameters(), ListParameters()
