"""Growth, selectivity, one year's dynamics and the per-recruit equilibrium: arrays in, arrays out."""
