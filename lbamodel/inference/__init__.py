"""The mode, sampling, convergence and the saved fit."""
