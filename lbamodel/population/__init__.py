"""Many versions of a stock at once: a season, the equilibrium, reference points and recruitment."""
