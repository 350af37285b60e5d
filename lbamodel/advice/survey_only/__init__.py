"""Tiers 4 and 5 from a survey and catches alone."""
