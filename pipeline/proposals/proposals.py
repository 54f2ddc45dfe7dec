"""Moved to planning/."""

from pipeline.planning.listing import Proposal, plan_of, proposal_numbers

__all__ = ["Proposal", "plan_of", "proposal_numbers"]
