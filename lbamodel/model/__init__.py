"""Priors and likelihoods as a PyMC model."""
