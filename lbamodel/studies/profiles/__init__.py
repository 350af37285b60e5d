"""Likelihood profiles, and the search for rival modes."""
