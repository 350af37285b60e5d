"""An assessment's parameters: their names, priors and variation in time."""
