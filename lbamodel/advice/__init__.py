"""Draws in, advice out: tiers, OFL, ABC, the state strategy and projections."""
