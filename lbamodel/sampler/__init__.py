"""The mode, the chains and the standard of convergence, for any log density."""
